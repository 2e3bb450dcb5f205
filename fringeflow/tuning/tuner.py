"""Tuning a pipeline: its trials on the crops, within a budget."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from fringeflow.engine.cache import Cache
from fringeflow.engine.schedulers import Scheduler
from fringeflow.errors import FringeflowError, InputError, collecting_notes, warn
from fringeflow.graph.fitting import fitted
from fringeflow.graph.model import Graph
from fringeflow.graph.resolve import resolve
from fringeflow.graph.yaml_io import Document
from fringeflow.tuning.crops import Crop, Recording, choose_crops
from fringeflow.tuning.outcome import Tuning
from fringeflow.tuning.scoring import Score, noisy_input, tried
from fringeflow.tuning.search import batches, best_point, expected_trials
from fringeflow.tuning.space import Point, dimensions_of, is_number, settings_at

OnTrial = Callable[[int, float, float], None]  # the trials so far, the best score, and the share of the work done


@dataclass
class Tuner:
    document: Document
    fixed: Mapping[str, Any] = field(default_factory=dict)  # settings that are not searched
    vary: Mapping[str, Any] = field(default_factory=dict)
    seconds: float | None = None
    trials: int | None = None
    cache: Cache | None = None
    start: Mapping[str, Any] = field(default_factory=dict)  # settings from which the search starts

    def __post_init__(self) -> None:
        for name, limit in (("seconds", self.seconds), ("trials", self.trials)):
            if limit is not None and not (is_number(limit) and limit > 0):
                raise InputError(f"{name} is {limit!r}, but it should be a number above 0.")
        self._settings = {**self.start, **self.fixed}
        self.graph = resolve(self.document, self._settings)
        if noisy_input(self.graph) is None:
            raise InputError(
                f"'{self.graph.name}' is no filter: tuning needs one image as input, and the output 'filtered'. "
                "`sweep --maximise` goes by any other score."
            )
        self._dimensions = dimensions_of(self.document, self._settings, self.fixed, self.vary)

    def run(
        self, recordings: Sequence[Recording], units: Mapping[str, str], scheduler: Scheduler, on_trial: OnTrial
    ) -> Tuning:
        """`units` has an entry for each input that is there."""
        started, dimensions = time.monotonic(), self._dimensions
        score = Score.choose(self.graph, recordings[0].sources)
        assert score
        if score.doubt:
            warn(score.doubt)
        scheduler.verify(self.graph, [])
        crops = choose_crops(recordings, score, scheduler, self.cache)
        scores, faults = dict[Point, float](), dict[Point, str]()

        def graph_at(point: Point) -> Graph:
            graph = resolve(self.document, self._settings | settings_at(dimensions, point)).select(["filtered"])
            with collecting_notes([]):
                return fitted(graph, units, None, [])

        def evaluate(points: Sequence[Point]) -> None:
            graphs, is_first = {}, not scores
            for point in points:
                scores[point] = -math.inf
                try:
                    graphs[point] = _scored(graph_at(point), score)
                except InputError as error:
                    faults[point] = str(error)
            trial = _score_on if is_first else _score_or_fault  # a fault at the defaults is the user's to see
            works = [partial(trial, graph, crop, self.cache) for graph in graphs.values() for crop in crops]
            found = iter(scheduler.call_all(works))
            for point in graphs:
                values: list[Any] = [next(found) for _ in crops]
                faults.update((point, value) for value in values if isinstance(value, str))
                if point not in faults and math.isfinite(mean := sum(values) / len(values)):
                    scores[point] = round(mean, 4)  # so that a last bit, which may differ by machine, steers nothing

        def spent() -> float:
            return max(
                len(scores) / (self.trials or math.inf), (time.monotonic() - started) / (self.seconds or math.inf)
            )

        def search() -> bool:
            at_once = scheduler.workers // math.gcd(scheduler.workers, len(crops))
            for batch in batches(dimensions, scores):
                while waiting := [point for point in dict.fromkeys(batch) if point not in scores]:
                    if scores and spent() >= 1:
                        return False
                    evaluate(waiting[: min(at_once, math.ceil(self.trials or 1e9) - len(scores))])
                    share = max(spent(), 1 - math.exp(-2 * len(scores) / expected_trials(dimensions)))
                    on_trial(len(scores), max(scores.values()), min(share, 1))
            return True

        is_complete = search()
        if not any(each > 0 for each in scores.values()):
            raise InputError(
                "no setting scores above 0 dB: no fringes were found in the input, or none in the results."
            )
        shown = (graph_at(next(iter(scores))), graph_at(best_point(dimensions, scores)))
        works = [partial(_filtered, graph, crop, self.cache) for crop in crops for graph in shown]
        kind = self.graph.type_of(self.graph.outputs["filtered"]).name
        return Tuning(
            self.graph.name, score, dimensions, scores, faults, is_complete, crops, scheduler.call_all(works), kind
        )


def _scored(graph: Graph, score: Score) -> Graph:
    score.attach(graph)
    return graph.select([score.name])


def _score_on(graph: Graph, crop: Crop, cache: Cache | None) -> float:
    with tried(graph, crop.arrays, 1, cache) as results:
        return next(iter(results.numbers.values()))


def _score_or_fault(graph: Graph, crop: Crop, cache: Cache | None) -> float | str:
    try:
        return _score_on(graph, crop, cache)
    except FringeflowError as error:
        return str(error)


def _filtered(graph: Graph, crop: Crop, cache: Cache | None) -> Any:
    with tried(graph, crop.arrays, 1, cache) as results:
        return results.images["filtered"][:, :].copy()
