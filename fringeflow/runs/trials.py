"""What `compare`, `sweep` and `tune` share: opening the frames, and a run whose pixels are only looked at."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fringeflow.engine.cache import Cache
from fringeflow.engine.schedulers import connect
from fringeflow.errors import note, warn
from fringeflow.graph.model import Graph
from fringeflow.io.image_file import open_files, refuse_idle_options
from fringeflow.io.options import ReadOptions
from fringeflow.runs.sources import fitted_to_files, mismatches
from fringeflow.tuning.scoring import TRUTH, Score


def open_frames(inputs: dict[str, list[Path]], truth: Path | None, read: ReadOptions) -> dict[str, Any]:
    sources = {name: open_files(paths, read) for name, paths in (inputs | ({TRUTH: [truth]} if truth else {})).items()}
    refuse_idle_options(read, sources.values())
    for name, source in sources.items():
        for text in source.notes:
            note(f"{name}: {text}")
    return sources


@contextmanager
def with_references(
    score: Score | None, sources: dict[str, Any], workers: int | None, cache: Cache | None
) -> Iterator[dict[str, Any]]:
    """The sources, and those that the score adds."""
    if score is None:
        yield sources
        return
    if score.doubt:
        warn(score.doubt)
    with connect(None, workers) as scheduler, score.references(sources, scheduler, cache) as references:
        yield sources | references


def fitted_to_frames(graph: Graph, sources: dict[str, Any]) -> Graph:
    for text in mismatches(graph, sources):
        warn(text)
    return fitted_to_files(graph, sources, None)
