"""The score by which `sweep`, `compare` and `tune` rank filters, and how it is added to a graph."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fringeflow.engine.cache import Cache
from fringeflow.engine.execute import Results, execute
from fringeflow.engine.planner import plan_for
from fringeflow.engine.schedulers import Scheduler, connect
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.snapshots import hash_by_bands
from fringeflow.errors import InputError
from fringeflow.graph.catalog import built_in_document
from fringeflow.graph.model import Graph, Ref, inline
from fringeflow.graph.outline import RECORDINGS
from fringeflow.graph.ports import ANY_MAP, COMPLEX, IMAGE, STACK, WRAPPED_PHASE
from fringeflow.graph.resolve import resolve
from fringeflow.identification import kinds_of, likeliest

TRUTH = "--truth"  # an input name that no pipeline can have
BLIND = "blind_snr"
_PROBED = "--probed"
_PLAINLY = 0.9  # the probability from which an input's kind is taken as known


def attach(graph: Graph, pipeline: str, settings: Mapping[str, Any] | None = None, /, **inputs: Ref) -> None:
    """Feed a built-in pipeline from `graph`, and add those of its outputs whose names are free."""
    outputs = inline(resolve(built_in_document(pipeline), settings), f"[{pipeline}]", inputs, graph)
    graph.outputs = graph.outputs | {name: ref for name, ref in outputs.items() if name not in graph.outputs}


@contextmanager
def executed(
    graph: Graph, sources: Mapping[str, Any], scheduler: Scheduler, cache: Cache | None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Iterator[Results]:  # fmt: skip
    """The results, whose images can be read until the block ends."""
    sources, scratch = {name: each for name, each in sources.items() if name in graph.inputs}, Scratch.temporary(cache)
    try:
        plan = plan_for(graph, sources, None, scheduler.workers, for_cache=bool(cache))
        if plan.frames:
            raise InputError("this command takes a single frame, but the input is a stack. Use `run` for stacks.")
        yield execute(plan, sources, scheduler, scratch, on_progress=on_progress)
    finally:
        scratch.remove()


@contextmanager
def tried(
    graph: Graph, sources: Mapping[str, Any], workers: int | None, cache: Cache | None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Iterator[Results]:  # fmt: skip
    """As `executed`, on threads of its own."""
    with connect(None, workers) as scheduler, executed(graph, sources, scheduler, cache, on_progress) as results:
        yield results


def noisy_input(graph: Graph) -> str | None:
    """The one that the output `filtered` is made from. None if the pipeline is no filter."""
    name = "image" if "image" in graph.inputs else next(iter(graph.inputs), None)
    if name is None or "filtered" not in graph.outputs or not graph.type_of(graph.outputs["filtered"]).has_pixels:
        return None
    return name if graph.inputs[name].has_pixels and graph.inputs[name] != STACK else None


@dataclass(frozen=True)
class Score:
    """An SNR of the output `filtered`, in dB."""

    noisy: str | None
    has_truth: bool
    scale: Mapping[str, Any] | None = None  # how the input is stored, if it is a wrapped map
    doubt: str | None = None  # why its ranking may mislead

    @classmethod
    def choose(cls, graph: Graph, sources: Mapping[str, Any]) -> "Score | None":
        noisy, has_truth = noisy_input(graph), TRUTH in sources
        if has_truth and "filtered" not in graph.outputs:
            raise InputError(f"--truth scores the output 'filtered', which '{graph.name}' does not have.")
        if noisy is None or noisy not in sources:
            return cls(None, True) if has_truth else None
        kinds, port, source = kinds_of(sources[noisy]), graph.inputs[noisy], sources[noisy]
        is_declared = WRAPPED_PHASE in (port, graph.type_of(graph.outputs["filtered"]))
        if is_declared or (kinds["wrapped"] > _PLAINLY and "wrapped" in graph.takes.get(noisy, ["wrapped"])):
            scale: dict[str, Any] = {
                key: graph.params[key] for key in ("full_scale", "modulo_pi") if key in graph.params
            }
            is_in_radians = port == WRAPPED_PHASE or source.dtype.kind == "c"
            return cls(noisy, has_truth, {"full_scale": 2 * np.pi} if is_in_radians else scale)
        doubt = f"the input looks like {RECORDINGS[likeliest(kinds)]}, and without a truth only fringes can be scored."
        return cls(
            noisy, has_truth, None, doubt if not has_truth and kinds["speckle"] + kinds["none"] > _PLAINLY else None
        )

    @property
    def name(self) -> str:
        return BLIND if not self.has_truth else "fringe_snr" if self.scale is None else "phase_snr"

    @property
    def meaning(self) -> str:
        what = "fringe SNR" if self.scale is None else "SNR of the phase"
        how = "against the truth" if self.has_truth else "estimated without a truth"
        return f"{self.name}, the {what} in dB, {how}"

    def reference_graph(self) -> Graph:
        return resolve(built_in_document("_fringe-reference" if self.scale is None else "_phase-reference"), self.scale)

    @contextmanager
    def references(
        self, sources: Mapping[str, Any], scheduler: Scheduler, cache: Cache | None
    ) -> Iterator[dict[str, Any]]:
        """The inputs that `attach` adds. They are the same for every filter, and so are computed once."""
        if self.has_truth or self.noisy is None:
            yield {}
            return
        graph, noisy = self.reference_graph(), sources[self.noisy]
        if field := graph.outputs.pop("probed_field", None):
            graph.outputs["probed"] = field if noisy.dtype.kind == "c" else graph.outputs["probed"]
        with executed(graph, {"image": noisy}, scheduler, cache) as results:
            found = {name: _Computed(image) for name, image in results.images.items()}
            found_numbers = {name: np.array(number) for name, number in results.numbers.items()}
            yield {f"--{name}": each for name, each in (found | found_numbers).items()}

    def attach(self, graph: Graph) -> None:
        filtered, noisy = graph.outputs["filtered"], Ref("", self.noisy or "")
        if self.has_truth:
            graph.inputs[TRUTH] = IMAGE
            attach(graph, "truth-scores", image=filtered, truth=Ref("", TRUTH))
            if self.scale is not None:
                attach(graph, "_phase-truth-score", self.scale, image=filtered, truth=Ref("", TRUTH), noisy=noisy)
            return
        again, own = replace(graph.select(["filtered"]), sealed={}), {name: Ref("", name) for name in graph.inputs}
        probed = inline(again, "[probed]", own | {noisy.output: Ref("", _PROBED)}, graph)["filtered"]
        step = resolve(built_in_document("blind-snr" if self.scale is None else "blind-phase-snr")).steps["_snr"]
        (first, _), (second, _), *others = step.spec.ports.items()
        graph.inputs |= {f"--{port}": ANY_MAP if kind.has_pixels else kind for port, kind in others}
        graph.inputs[_PROBED] = COMPLEX if graph.inputs[noisy.output] == COMPLEX else ANY_MAP
        inputs = {first: filtered, second: probed} | {port: Ref("", f"--{port}") for port, _ in others}
        graph.steps["[score]"] = replace(step, name="[score]", inputs=inputs)
        graph.outputs = graph.outputs | {BLIND: Ref("[score]", "out")}


class _Computed:
    """One run's result as the input of another."""

    def __init__(self, image: Any) -> None:
        self._image, self._hash = image, ""
        self.shape, self.dtype, self.ndim = image.shape, image.dtype, len(image.shape)

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        return self._image[index]

    def content_hash(self) -> str:
        self._hash = self._hash or hash_by_bands(self)
        return self._hash
