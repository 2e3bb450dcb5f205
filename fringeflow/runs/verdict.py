"""What a run comes to: how much of the part is reliable, the range of the result, and why if it is unusable."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from fringeflow.graph.model import Graph
from fringeflow.graph.ports import IMAGE, PHASE, STACK
from fringeflow.io.outgoing import Band, bands
from fringeflow.io.preview import last_frame, reduced
from fringeflow.report.colours import RELIABLE, kind_of
from fringeflow.units import METRES

PART = "[part]"  # an output name that no pipeline can have
COLUMNS = ("reliable share of part", "reliable share of frame", "least", "greatest", "units")
_LEAST_OF_PART, _LEAST_OF_FRAME = 0.25, 0.02  # reliable shares, below which a result is unusable
_CLIPPED = 0.5  # the share of pixels at the darkest or the brightest level that blames the exposure
_SIGN_HINTS = ("rises_at", "rises_towards", "degrees", "frequency")
ARBITRARY_SIGN = (
    "the sign is arbitrary: a bulge and a dent look alike. To fix it, name a place that rose, as in "
    '--set "rises_at=[row, column]", or a side, as in --set rises_towards=left.'
)


@dataclass
class Verdict:
    of_part: float  # the share whose confidence is over a half
    of_frame: float  # and that of all pixels with data
    result: str | None = None
    least: float = math.nan  # where it is reliable
    greatest: float = math.nan
    units: str = ""
    is_doubted_input: bool = False
    cause: str | None = None  # if it is unusable

    def __str__(self) -> str:
        text = f"reliable on {_percent(self.of_part)} of the part"
        text += f" ({_percent(self.of_frame)} of the frame)" * (_percent(self.of_frame) != _percent(self.of_part))
        if math.isfinite(self.least):
            text += f"; {self.result} from {self.least:.3g} to {self.greatest:.3g} {self.units}"
        if self.cause:
            return f"unusable, {text}."
        return f"{text}{'; but only if the input is of the right kind' * self.is_doubted_input}."

    def as_record(self) -> dict[str, Any]:
        return {"text": str(self), **asdict(self)}


def _percent(share: float) -> str:
    return f"{math.floor(100 * share + 1e-9)}%"


def table_row(recorded: Mapping[str, Any]) -> dict[str, Any]:
    keys = ("of_part", "of_frame", "least", "greatest", "units")
    return {
        column: math.nan if recorded[key] is None else recorded[key] for column, key in zip(COLUMNS, keys, strict=True)
    }


def has_verdict(graph: Graph) -> bool:
    return "confidence" in graph.outputs and graph.type_of(graph.outputs["confidence"]).has_pixels


def with_part(graph: Graph) -> Graph:
    """With the part as a further output, if the run finds it anyway."""
    if has_verdict(graph) and graph.part and any(step.name == graph.part.step for step in graph.needed_steps()):
        return replace(graph, outputs=graph.outputs | {PART: graph.part})
    return graph


def main_result(graph: Graph) -> str | None:
    """The first output that is a length; else the first that has units and is not wrapped."""
    measured = [
        name
        for name, ref in graph.outputs.items()
        if graph.type_of(ref) in (IMAGE, PHASE) and graph.units_of(ref) and kind_of(name, "", "") == ""
    ]
    return min(measured, key=lambda name: graph.units_of(graph.outputs[name]) not in METRES, default=None)


def takes_wrapped(graph: Graph) -> bool:
    return any("wrapped" in kinds for kinds in graph.takes.values())


def has_arbitrary_sign(graph: Graph) -> bool:
    """A wrapped map has its instrument's sign. Otherwise only a hint, the steps or the carrier give one."""
    has_no_hint = all(graph.params.get(each) is None for each in _SIGN_HINTS)
    return "rises_at" in graph.params and not takes_wrapped(graph) and has_no_hint


def _pixels(image: Any, band: Band) -> Any:
    """A result for the whole series serves every frame."""
    return band._replace(frame=(*band.frame, 0)[: len(image.shape) - 2]).of(image)


def verdict_on(graph: Graph, images: Mapping[str, Any], source: Any, is_doubted_input: bool) -> Verdict:
    """`source` is the last input, if there is one. The results are read band by band."""
    name, confidence = main_result(graph), images["confidence"]
    reliable = on_part = present = 0
    least, greatest = math.nan, math.nan
    for band in bands(max(confidence.shape, images[name].shape if name else (), key=len)):
        chance = np.asarray(_pixels(confidence, band), np.float32)
        is_reliable, has_data = chance > RELIABLE, np.isfinite(chance)
        is_part = has_data & (is_reliable | (_pixels(images[PART], band) > 0.5)) if PART in images else has_data
        reliable, on_part, present = reliable + is_reliable.sum(), on_part + is_part.sum(), present + has_data.sum()
        if name and (values := _pixels(images[name], band)[is_reliable]).size:
            least, greatest = np.fmin.reduce(values, initial=least), np.fmax.reduce(values, initial=greatest)
    units = graph.units_of(graph.outputs[name]) if name else ""
    shares = (float(reliable / max(count, 1)) for count in (on_part, present))
    found = Verdict(next(shares), next(shares), name, float(least) + 0, float(greatest) + 0, units, is_doubted_input)
    if found.of_frame < _LEAST_OF_FRAME:  # what little was taken for a part is then no measure
        found.of_part = found.of_frame
    if found.of_part < _LEAST_OF_PART:
        is_picture = source is not None and source.dtype.kind != "c" and next(reversed(graph.inputs.values())) != STACK
        found.cause = _cause(found, source if is_picture else None, present > 0, on_part / max(present, 1))
    return found


def _cause(verdict: Verdict, source: Any, has_data: bool, part_share: float) -> str:
    if not has_data:
        return "the input has no data, or the mask leaves none"
    if source is not None:
        values = reduced(source, last_frame(source), 512, "wrapped phase")
        values = values[np.isfinite(values)]
        if values.size and not np.ptp(values):
            return "the input is blank"
        for level, fault in ((np.max, "overexposed"), (np.min, "underexposed")) if values.size else ():
            if (values == level(values)).mean() > _CLIPPED:
                return f"the input is {fault}"
    if verdict.is_doubted_input:
        return "the input is not of a kind that this pipeline takes"
    if part_share < _LEAST_OF_PART:
        return "no fringes were found: the speckle has decorrelated, or the load was too small or too large"
    return (
        "the fringes are too noisy or too dense to follow, or they lie in separate areas whose order is unknown. "
        "See `confidence`, and try a smaller load, or --crop"
    )
