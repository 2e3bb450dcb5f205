"""The order in which settings are tried: one parameter at a time, then all numbers together by CMA-ES.

That order depends only on the scores so far. A budget cuts it short, and workers do not change it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fringeflow.tuning.space import Dimension, Point

Scores = Mapping[Point, float]  # in dB; minus infinity where a setting could not run
_STEP = 0.5  # octaves, to a number's neighbours
_NEGLIGIBLE = 0.01  # dB
_POPULATION, _PATIENCE, _MOST_GENERATIONS = 8, 3, 30
_MOST_ROUNDS = 3


def expected_trials(dimensions: Sequence[Dimension]) -> int:
    return 6 * len(dimensions) + _POPULATION * (_PATIENCE + 2 * len(dimensions))


def _with(point: Point, index: int, value: object) -> Point:
    return (*point[:index], value, *point[index + 1 :])


def best_point(dimensions: Sequence[Dimension], scores: Scores) -> Point:
    """A parameter leaves its default only for a gain."""

    def merit(point: Point) -> tuple[bool, float]:
        pairs = list(zip(dimensions, point, strict=True))
        changes = sum(value != dimension.start for dimension, value in pairs)
        is_wanted = all(dimension.holds(value) for dimension, value in pairs) and scores[point] > -math.inf
        return is_wanted, scores[point] - _NEGLIGIBLE * changes

    return max(scores, key=merit)


def batches(dimensions: Sequence[Dimension], scores: Scores) -> Iterator[list[Point]]:
    """The caller adds each batch to `scores` before it asks for the next."""
    defaults = tuple(each.start for each in dimensions)
    yield [defaults]
    start = tuple(each.start if each.holds(each.start) else each.neighbours(None, 0)[0] for each in dimensions)
    yield [start, *(point for profile in _profiles(dimensions, start) for point in profile)]
    for number in range(_MOST_ROUNDS):
        centre, profiles = start, _profiles(dimensions, start)
        yield [
            tuple(best_point(dimensions, {p: scores[p] for p in (centre, *each)})[n] for n, each in enumerate(profiles))
        ]
        slopes = [_mean_change(each, n, centre, profiles[n], scores) for n, each in enumerate(dimensions)]
        yield from _generations(dimensions, scores, slopes, number)
        start = best_point(dimensions, scores)
        yield [point for profile in _profiles(dimensions, start) for point in profile]
        if scores[best_point(dimensions, scores)] < scores[start] + 5 * _NEGLIGIBLE:
            break
    for _ in dimensions:  # each may yet go back to its default
        start = best_point(dimensions, scores)
        yield [point for profile in _profiles(dimensions, start) for point in profile]
        if best_point(dimensions, scores) == start:
            break


def _profiles(dimensions: Sequence[Dimension], centre: Point) -> list[list[Point]]:
    """For each dimension, the points that differ from `centre` in it alone: at its neighbours, and its default."""
    return [
        [_with(centre, index, value) for value in (*each.neighbours(centre[index], _STEP), each.start)]
        for index, each in enumerate(dimensions)
    ]


def _mean_change(dimension: Dimension, index: int, centre: Point, profile: Sequence[Point], scores: Scores) -> float:
    values = (scores[point] for point in profile[:-1] if dimension.interval and dimension.interval.holds(point[index]))
    changes = [abs(value - scores[centre]) for value in values if math.isfinite(value + scores[centre])]
    return float(np.mean(changes)) if changes else math.nan


def _generations(
    dimensions: Sequence[Dimension], scores: Scores, slopes: Sequence[float], seed: int
) -> Iterator[list[Point]]:
    """Hansen's (2016) CMA-ES. Each number starts with a spread that should cost about half a decibel."""
    from cmaes import CMA

    centre = best_point(dimensions, scores)
    free = {
        index: each.interval
        for index, each in enumerate(dimensions)
        if each.interval and each.interval.holds(centre[index]) and slopes[index] != 0
    }
    if not free:
        return
    spread = np.clip(_STEP * np.sqrt(0.5 / np.nan_to_num([slopes[index] for index in free], nan=0.5)), 0.1, 1)
    mean = np.array([interval.coordinate(centre[index]) for index, interval in free.items()])
    bounds = np.array([[each.coordinate(each.low), each.coordinate(each.high)] for each in free.values()])
    optimiser = CMA(mean / spread, 1, bounds / spread[:, None], seed=seed, population_size=_POPULATION)

    def point_at(coordinates: np.ndarray) -> Point:
        moved = {index: dimensions[index].value_at(float(at)) for index, at in zip(free, coordinates, strict=True)}
        return tuple(moved.get(index, value) for index, value in enumerate(centre))

    history = [scores[centre]]
    for _ in range(_MOST_GENERATIONS):
        drawn = [optimiser.ask() for _ in range(_POPULATION)]
        yield (points := [point_at(each * spread) for each in drawn])
        optimiser.tell([(each, -max(scores[point], -1)) for each, point in zip(drawn, points, strict=True)])
        history.append(max(history[-1], *(scores[point] for point in points)))
        patience = _PATIENCE + len(free) // 2
        if len(history) > patience and history[-1] < history[-1 - patience] + 2 * _NEGLIGIBLE:
            return


class Influence(NamedTuple):
    """Of one parameter, in dB; NaN where the budget left it untried."""

    sensitivity: float  # the most that is lost at a neighbouring value
    gain: float  # what is lost at its default


def influences(dimensions: Sequence[Dimension], scores: Scores) -> list[Influence]:
    """About the best setting, or about the defaults if the search was cut short."""
    best, found = best_point(dimensions, scores), []
    for index, each in enumerate(dimensions):
        sensitivity = math.nan
        for centre in (next(iter(scores)), best):
            near = (
                scores.get(_with(centre, index, value), -math.inf) for value in each.neighbours(centre[index], _STEP)
            )
            sensitivity = max((abs(scores[centre] - score) for score in near if score > -math.inf), default=sensitivity)
        at_default = scores.get(_with(best, index, each.start), -math.inf)
        found.append(Influence(sensitivity, scores[best] - at_default if at_default > -math.inf else math.nan))
    return found
