"""A table with one row for each point, x y z, as profilometers and Zygo's programs export."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError

_WIDEST = 8  # columns
_TALLEST_PICTURE = 64  # rows; a matrix of so few columns and more rows than this is no image
_LEAST_COVER = 0.1  # of the grid, since a mask may leave points out


def _places(values: NDArray[Any]) -> NDArray[np.intp] | None:
    """Each value's number on an even axis, which may have gaps. Text rounds them, so the steps are not exact."""
    distinct, which = np.unique(values, return_inverse=True)
    if len(distinct) < 2 or not np.isfinite(distinct).all() or len(distinct) > len(values) / 2:
        return None
    with np.errstate(all="ignore"):
        steps = np.diff(distinct) / np.quantile(np.diff(distinct), 0.5, method="lower")
        is_even = (np.abs(steps - np.rint(steps)) < 0.3).all() and steps.min() > 0.5 and steps.sum() < len(values)
    return np.append(0, np.cumsum(np.rint(steps))).astype(np.intp)[which] if is_even else None


def gridded(table: NDArray[Any], variable: str | None, may_be_picture: bool) -> NDArray[Any] | None:
    """The map, with x and y rising. None if the table is a matrix of pixels."""
    count, width = table.shape
    if not 3 <= width <= _WIDEST:
        return None
    x, y = _places(table[:, 0]), _places(table[:, 1])
    if x is not None and y is not None:
        shape = int(y.max()) + 1, int(x.max()) + 1
        if count >= _LEAST_COVER * shape[0] * shape[1] and len(np.unique(y * shape[1] + x)) == count:
            if (variable or width > 3) and variable not in [str(n) for n in range(3, width + 1)]:
                raise InputError(f"it lists points as x, y and values. Choose a column, 3 to {width}, with --variable.")
            grid = np.full(shape, np.nan, table.dtype)
            grid[y, x] = table[:, int(variable or 3) - 1]
            return grid
    if width == 3 and count > _TALLEST_PICTURE and not may_be_picture:
        raise InputError(
            "its three columns look like points x, y, z, but these lie on no even grid. Export a matrix; or, if it is "
            "an image three pixels wide, give --crop :,:"
        )
    return None
