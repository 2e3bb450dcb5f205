"""Gabor filtering along the local frequency and orientation."""

from typing import Annotated, NamedTuple

from pydantic import Field

from fringeflow import Frequency, Image, Orientation, Region, node
from fringeflow.nodes._shared import LI_2009, QIAN_2004, MaxPeriod, Odd
from fringeflow.numerics.filters import gabor, ridge
from fringeflow.numerics.kernels.smoothing import keep_missing


class Ridge(NamedTuple):
    frequency: Frequency
    orientation: Orientation


def _ridge_halo(window: int | None, min_period: float, max_period: float) -> int:
    return ridge.windows_for(window, min_period, max_period)[-1].reach


def _periods_in_order(min_period: float, max_period: float) -> None:
    if min_period >= max_period:
        raise ValueError(f"min_period ({min_period}) should be less than max_period ({max_period})")


@node(halo=_ridge_halo, check=_periods_in_order, bytes_per_pixel=80, cite=[LI_2009, QIAN_2004])
def fourier_ridge(
    image: Image,
    *,
    window: Annotated[
        Annotated[int, Field(ge=5, le=201), Odd] | None,
        Field(description="Side of one square window (the paper's is 21); null: windows that suit the local period."),
    ] = None,
    min_period: Annotated[float, Field(ge=2, description="The shortest fringe period, in pixels.")] = 4,
    max_period: MaxPeriod = 100,
    region: Region,
) -> Ridge:
    """The local frequency and orientation, from the peak of a windowed Fourier transform.

    The image should have a mean near zero (see `remove_dc`). Unless `window` is given it should also be roughly
    clean, or speckle passes for narrow fringes; the pipeline `fringe-geometry` does both.
    """
    found = ridge.find_ridge(image, ridge.windows_for(window, min_period, max_period), region.origin, region.keep)
    return Ridge(*(keep_missing(values, image) for values in found))


class Gabor(NamedTuple):
    filtered: Image
    fringes: Image


@node(halo=gabor.reach, bytes_per_pixel=48, cite=[LI_2009])
def gabor_filter(
    image: Image,
    frequency: Frequency,
    orientation: Orientation,
    *,
    across: Annotated[float, Field(ge=0.75, le=8, description="Kernel size across the fringe, in periods.")] = 1,
    along: Annotated[float, Field(ge=0.25, le=8, description="Kernel size along the fringe, in periods.")] = 2,
    max_period: MaxPeriod = 100,
    printed: Annotated[
        bool, Field(description="Give `filtered` by the paper's kernel, with its gain as printed.")
    ] = False,
    region: Region,
) -> Gabor:
    """Filter each pixel with a Gabor kernel of its own frequency and orientation.

    Each kernel sums to zero and passes its own fringe unchanged, so `fringes` swings about zero. `filtered` adds the
    background under the same window, which keeps the input's grey levels.
    """
    filtered, fringes = gabor.gabor(image, frequency, orientation, across, along, max_period, region.keep)
    if printed:
        filtered = gabor.as_printed(fringes, filtered - fringes, frequency, across, along, max_period)
    return Gabor(filtered, fringes)
