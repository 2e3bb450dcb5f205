"""The few units that measurements come in, and the size of a pixel."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

SAME = "same"  # as the `units` of a node: those of its first port
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_SIZES = {
    "a length": METRES | {"pm": 1e-12, "in": 0.0254},
    "an angle": {"rad": 1.0, "mrad": 1e-3, "degree": math.pi / 180},
    "a slope or strain": {f"{top}/{bottom}": METRES[top] / METRES[bottom] for top in METRES for bottom in METRES},
    "a curvature": {f"1/{unit}": 1 / size for unit, size in METRES.items()},
    "a plain number": {"1": 1.0},
}
_SPELLINGS = {
    "[\u00b5\u03bc]|micro(?=met)": "u", "milli(?=met)": "m", "nano(?=met)": "n", "centi(?=met)": "c",
    "met(er|re)s?": "m", "microns?": "um", "radians?": "rad", "deg(rees?)?|\u00b0": "degree", "inch(es)?": "in",
    r"\s": "",
}  # fmt: skip
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)(.*)")
_ALIKE = 1e-3  # the share by which two sizes of a pixel may differ


def symbol(unit: object) -> str:
    """Our spelling of a unit; any other text stays as it is."""
    text = str(unit)[:100].lower()
    for pattern, ours in _SPELLINGS.items():
        text = re.sub(pattern, ours, text)
    return text if dimension(text) else str(unit).strip()


def dimension(unit: str) -> str | None:
    return next((name for name, sizes in _SIZES.items() if unit in sizes), None)


def factor(source: str, target: str) -> float:
    """From one unit to the other. Raises ValueError if they do not measure the same."""
    if (kind := dimension(target)) is None or dimension(source) != kind:
        raise ValueError(f"'{source}' cannot be converted to {target}")
    return _SIZES[kind][source] / _SIZES[kind][target]


def quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit, perhaps empty, in a text such as `532nm`."""
    return (float(found[1]), symbol(found[2])) if (found := _QUANTITY.fullmatch(text)) else None


def in_unit(value: Any, unit: str) -> Any:
    """A parameter's value, with each quantity in it as a number of this unit."""
    if isinstance(value, list):
        return [in_unit(item, unit) for item in value]
    if isinstance(value, str) and (found := quantity(value)) and found[1]:
        return float(f"{found[0] * factor(found[1], unit):.12g}")
    return value


class Spacing(NamedTuple):
    """From one pixel to the next, y changes by `down` times `size`, and x by `across` times `size`."""

    size: float
    unit: str  # empty if it is not known
    down: float = 1
    across: float = 1

    @classmethod
    def of_steps(cls, down: float, across: float, unit: str) -> "Spacing":
        return cls(float(f"{abs(across):.7g}"), unit, float(f"{down / abs(across):.5g}"), math.copysign(1, across))

    @classmethod
    def of_coordinates(cls, axes: Sequence[tuple[Any, object]]) -> "Spacing | None":
        """From the values and units of y and x. None unless both are lengths, evenly spaced."""
        units, steps = [symbol(unit) for _, unit in axes], []
        for (values, _), unit in zip(axes, units, strict=True):
            values = np.asarray(values)
            if unit not in METRES or values.dtype.kind not in "iuf" or values.ndim != 1 or len(values) < 2:
                return None
            even, step = np.linspace(float(values[0]), float(values[-1]), len(values), retstep=True)
            if not np.abs(values - even).max() < 0.1 * abs(step):
                return None
            steps.append(float(step) * METRES[unit])
        return cls.of_steps(steps[0] / METRES[units[1]], steps[1] / METRES[units[1]], units[1])

    @property
    def is_plain(self) -> bool:
        return (self.down, self.across) == (1, 1)

    def steps(self, unit: str | None = None) -> tuple[float, float]:
        """Of y and of x, with their signs."""
        size = self.size * (factor(self.unit, unit) if unit else 1)
        return float(f"{self.down * size:.12g}"), float(f"{self.across * size:.12g}")

    def is_as_large_as(self, other: "Spacing") -> bool:
        return np.allclose(np.abs(self.steps(other.unit)), np.abs(other.steps()), rtol=_ALIKE, atol=0)

    def along(self, stored: "Spacing | None") -> "Spacing":
        """This size, in the directions of the stored coordinates."""
        if stored is None or min(self.down, self.across) < 0:
            return self
        return self._replace(down=math.copysign(self.down, stored.down), across=stored.across)

    def __str__(self) -> str:
        return " by ".join(dict.fromkeys(f"{abs(step):g}{self.unit}" for step in self.steps()))
