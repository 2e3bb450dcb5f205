"""Telling the user that a plugin's node lets the tiles show."""

import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np

from fringeflow.engine.node_trial import NodeTrial, TilesShow
from fringeflow.errors import WARNING, collecting_notes
from fringeflow.graph.model import Step
from fringeflow.graph.registry import BUILT_IN

_LARGEST_TRIED = 1024  # pixels a side
_SAMPLES = 2048  # pixels of each tile that are looked at
_MOST_VARIATION = 2.1  # in ranges: a function of one value that rises and falls just once has 2


@dataclass
class _Findings:
    is_tried: bool = False
    fault: str | None = None
    is_told: bool = False
    sample: Any = None  # of its latest tile: the first input, then each output


_findings: dict[Any, _Findings] = {}
_lock = threading.RLock()


def _findings_on(step: Step) -> _Findings:
    spec = step.spec
    if spec.package == BUILT_IN or spec.half_of or spec.kind not in ("local", "source", "reduction"):
        return _Findings(is_tried=True)
    # By its code, since a node from a notebook arrives anew with each task on a cluster.
    key = spec.package, getattr(spec.function, "__code__", spec), repr(step.params), step.halo
    return _findings.setdefault(key, _Findings())


def tiling_fault(step: Step) -> str | None:
    """Why tiles change the node's result, if they do. Each node and setting is tried once."""
    with _lock:
        found, spec = _findings_on(step), step.spec
        if not found.is_tried and max(*spec.shape(step.params) or (0,), 4 * step.halo) <= _LARGEST_TRIED:
            # A node may rightly refuse made-up data, and then nothing is known.
            with suppress(Exception, SystemExit), collecting_notes([]), np.errstate(all="ignore"):
                with suppress(Exception):  # a copy, so that a node which keeps a list of what it saw is not disturbed
                    spec = replace(spec, function=cloudpickle.loads(cloudpickle.dumps(spec.function)))
                try:
                    NodeTrial(spec, step.params, {}, spec.optional_ports - step.inputs.keys(), is_strict=False).check()
                except TilesShow as fault:
                    found.fault = str(fault)
        found.is_tried = True
        return found.fault


def _is_pointwise(step: Step) -> bool:
    return step.spec.kind == "local" and not step.halo


def _warning(fault: str) -> str:
    return f"{WARNING}tiles show in the result: {fault}"


def warnings_after_run(steps: Iterable[Step]) -> list[str]:
    """For the nodes whose faults `warning_from_tile` cannot see."""
    return [_warning(fault) for step in steps if not _is_pointwise(step) and (fault := tiling_fault(step))]


def warning_from_tile(step: Step, inputs: Mapping[str, Any], outputs: Mapping[str, Any], once: bool) -> str | None:
    """A node without a halo is tried only once pixels of like values have come out unlike, in one tile or in two."""
    if step.spec.package == BUILT_IN or not _is_pointwise(step):
        return None
    with _lock:
        found = _findings_on(step)
        if not found.is_tried and not _is_one_function(found, [*step.spec.pixels_in(inputs).values()][:1], outputs):
            tiling_fault(step)
        if not found.fault or (once and found.is_told):
            return None
        found.is_told = once
        return _warning(found.fault)


def _is_one_function(found: _Findings, given: list[Any], outputs: Mapping[str, Any]) -> bool:
    arrays = [*given, *outputs.values()]
    if len({np.shape(each) for each in arrays}) > 1:
        return False
    own = np.array([np.real(each.flat[:: 1 + each.size // _SAMPLES]) for each in arrays], float)
    both, found.sample = own if found.sample is None else np.hstack([own, found.sample]), own
    both = both[:, np.isfinite(both).all(axis=0)]
    in_order = both[1:, np.argsort(both[0])]
    return not both.size or all(np.abs(np.diff(each)).sum() <= _MOST_VARIATION * np.ptp(each) for each in in_order)
