"""What `compare` and `sweep` share: scoring a filter, and a run whose pixels are only looked at."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fringeflow.engine.cache import Cache
from fringeflow.engine.execute import Results, execute
from fringeflow.engine.planner import plan_for
from fringeflow.engine.schedulers import Threads
from fringeflow.engine.scratch import Scratch
from fringeflow.errors import InputError, note, warn
from fringeflow.graph.catalog import find_pipeline
from fringeflow.graph.model import Graph, Ref, inline
from fringeflow.graph.ports import IMAGE
from fringeflow.graph.resolve import resolve
from fringeflow.io.image_file import open_files, refuse_idle_options
from fringeflow.io.options import ReadOptions
from fringeflow.machine import core_count
from fringeflow.runs.sources import fitted_to_files, mismatches

TRUTH = "--truth"  # an input name that no pipeline can have


def attach(graph: Graph, pipeline: str, **inputs: Ref) -> None:
    """Feed a built-in pipeline from `graph`, and add those of its outputs whose names are free."""
    outputs = inline(resolve(find_pipeline(f"fringeflow:{pipeline}")), f"[{pipeline}]", inputs, graph)
    graph.outputs = graph.outputs | {name: ref for name, ref in outputs.items() if name not in graph.outputs}


def attach_truth_scores(graph: Graph) -> None:
    if "filtered" not in graph.outputs:
        raise InputError(f"--truth scores the output 'filtered', which '{graph.name}' does not have.")
    graph.inputs[TRUTH] = IMAGE
    attach(graph, "truth-scores", image=graph.outputs["filtered"], truth=Ref("", TRUTH))


def open_frames(inputs: dict[str, list[Path]], truth: Path | None, read: ReadOptions) -> dict[str, Any]:
    sources = {name: open_files(paths, read) for name, paths in (inputs | ({TRUTH: [truth]} if truth else {})).items()}
    refuse_idle_options(read, sources.values())
    for name, source in sources.items():
        for text in source.notes:
            note(f"{name}: {text}")
    return sources


@contextmanager
def tried(
    graph: Graph, sources: dict[str, Any], workers: int | None, on_progress: Any, cache: Cache | None = None
) -> Iterator[Results]:
    """The results, whose images can be read until the block ends."""
    scheduler, scratch = Threads(workers or core_count()), Scratch.temporary(cache)
    try:
        if all(hasattr(source, "labels") for source in sources.values()):  # and not a corner, to warm up on
            for text in mismatches(graph, sources):
                warn(text)
            graph = fitted_to_files(graph, sources, None)
        plan = plan_for(graph, sources, None, scheduler.workers, for_cache=bool(cache))
        if plan.frames:
            raise InputError("this command takes a single frame, but the input is a stack. Use `run` for stacks.")
        yield execute(plan, sources, scheduler, scratch, on_progress=on_progress)
    finally:
        scheduler.close()
        scratch.remove()
