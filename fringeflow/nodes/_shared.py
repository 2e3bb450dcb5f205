"""Parameter types, references and helpers that several nodes use."""

from typing import Annotated, Any, cast

import numpy as np
from pydantic import AfterValidator, Field

from fringeflow import InputError, Region
from fringeflow.numerics.kernels.compiling import Array


def _odd(value: int) -> int:
    if value % 2 == 0:
        raise ValueError("it should be odd")
    return value


def _point_or_box(place: list[int] | None) -> list[int] | None:
    if place is not None and (len(place) not in (2, 4) or min(place) < 0):
        raise ValueError("it should be [row, column] or [top, bottom, left, right], in pixels from 0")
    if place and len(place) == 4 and (place[0] >= place[1] or place[2] >= place[3]):
        raise ValueError("[top, bottom, left, right] should enclose some pixels")
    return place


Place = Annotated[
    list[int] | None,
    AfterValidator(_point_or_box),
    Field(description="Where the part stayed still, and the phase is 0: [row, column] or [top, bottom, left, right]."),
]


def each_place(places: list[int] | list[list[int]] | None) -> list[list[int]]:
    if places is None:
        return []
    return cast(list[list[int]], places if places and isinstance(places[0], list) else [places])


def _points_or_boxes(places: list[int] | list[list[int]] | None) -> list[int] | list[list[int]] | None:
    for place in each_place(places):
        _point_or_box(place)
    return places


Places = Annotated[
    list[int] | list[list[int]] | None,
    AfterValidator(_points_or_boxes),
    Field(description="Where the part rose, which gives the phase's sign: a point or box, or one for each region."),
]
IN_MILLIMETRES: dict[str, Any] = {"unit": "mm"}
IN_DEGREES: dict[str, Any] = {"unit": "degree"}


def _size_or_steps(size: float | list[float] | None) -> float | list[float] | None:
    if not (len(size) == 2 and all(size) if isinstance(size, list) else size is None or size > 0):
        raise ValueError("it should be greater than 0, or the two steps [down, across], of either sign")
    return size


PixelSize = Annotated[
    float | list[float] | None,
    AfterValidator(_size_or_steps),
    Field(
        description="On the part, in millimetres; or the steps of y and x. By default, that of the input.",
        json_schema_extra=IN_MILLIMETRES,
    ),
]
Odd = AfterValidator(_odd)
Seed = Annotated[int, Field(ge=0, lt=2**63, description="Selects the random numbers.")]
Border = Annotated[int, Field(ge=0, description="Pixels left out at each edge of the image.")]
MaxPeriod = Annotated[float, Field(ge=4, le=1000, description="The longest fringe period, in pixels.")]
Iterations = Annotated[int, Field(ge=0, le=10_000, description="Number of time steps.")]
TimeStep = Annotated[float, Field(gt=0, description="The time step; it has a stability limit.")]

LI_2009 = (
    "Li and Zhang (2009), Speckle fringe pattern smoothing method based on Gabor filtering, Acta Opt. Sin. 29, 2751"
)
ZHANG_2009 = (
    "Zhang et al. (2009), Homomorphic partial differential equation filtering method for electronic speckle pattern "
    "interferometry fringes based on fringe density, Chin. Opt. Lett. 7, 210"
)
XU_2018 = (
    "Xu et al. (2018), A shape-preserving oriented partial differential equation based on a new fidelity term for "
    "electronic speckle pattern interferometry fringe patterns denoising, Opt. Laser Technol. 103, 279"
)
JIA_2015 = (
    "Jia et al. (2015), Combined denoising filter for fringe pattern in electronic speckle shearing pattern "
    "interferometry, Opt. Eng. 54, 043105"
)
QIAN_2004 = "Qian (2004), Windowed Fourier transform for fringe pattern analysis, Appl. Opt. 43, 2695"
DEMANET_2007 = (
    "Demanet and Ying (2007), Wave atoms and sparsity of oscillatory patterns, Appl. Comput. Harmon. Anal. 23, 368"
)
YANG_2007 = "Yang, Yu and Fu (2007), Opt. Commun. 274, 286"


def covered(place: list[int] | None, name: str, region: Region) -> Array:
    """True on the pixels of the parameter `name`."""
    if place is None:
        return np.zeros(region.shape, bool)
    top, bottom, left, right = place if len(place) == 4 else (place[0], place[0] + 1, place[1], place[1] + 1)
    (height, width), (y, x) = region.image_shape, region.coordinates()
    if bottom > height or right > width:
        raise InputError(f"{name}={place} lies outside the {height} rows and {width} columns of the image.")
    return (top <= y) & (y < bottom) & (left <= x) & (x < right)
