import csv
import json
from pathlib import Path

import numpy as np
import pytest

from fringeflow import Pipeline
from fringeflow.nodes.skeleton import fringe_crests, keep_sound_lines, trace_lines
from fringeflow.testing import check_node
from tests.helpers import carrier, run, wrap

Y, X = np.indices((120, 130))
RADIUS = np.hypot(Y - 60.3, X - 64.6)
RINGS = -np.cos(2 * np.pi * (RADIUS - 2.4) / 17).astype(np.float32)


def polylines(table):
    return [table[table[:, 0] == number, 1:] for number in np.unique(table[:, 0])]


def ring_skeleton():
    along = (np.arctan2(Y - 60.3, X - 64.6) + np.pi / 2) % np.pi
    sure = (RADIUS > 8) & (RADIUS < 58)
    return run("crest-lines", RINGS, sure.astype(float), np.full(Y.shape, 1 / 17), along)["skeleton"]


def test_rings_are_traced_closed_in_order_and_to_a_twentieth_of_a_pixel():
    lines = polylines(trace_lines(ring_skeleton(), RINGS))
    assert len(lines) == 3
    for line, radius in zip(lines, (53.4, 36.4, 19.4), strict=True):
        assert (line[0] == line[-1]).all() and np.hypot(*np.diff(line, axis=0).T).max() < 2
        np.testing.assert_allclose(np.hypot(*(line - [60.3, 64.6]).T), radius, atol=0.05)


def test_lines_end_at_a_fork_and_an_empty_skeleton_has_none():
    fork = np.zeros((20, 20), bool)
    assert trace_lines(fork, np.zeros((20, 20))).shape == (0, 3)
    fork[10, 2:18] = fork[3:10, 9] = True
    lines = polylines(trace_lines(fork, np.zeros((20, 20))))
    assert sorted(map(len, lines)) == [8, 8, 9] and all([10, 9] in line[[0, -1]].tolist() for line in lines)


def test_a_line_is_whole_across_the_tiles_of_a_reduction():
    skeleton = np.zeros((9, 2100), bool)
    skeleton[4] = True
    pipeline = Pipeline(inputs=["mask", "image"])
    pipeline.output(lines=pipeline.add("trace", "trace_lines", {"skeleton": "mask", "image": "image"}))
    (line,) = polylines(run(pipeline, skeleton, (np.indices(skeleton.shape)[0] - 4.25) ** 2)["lines"].item())
    assert line[1:-1].tolist() == [[4.25, column] for column in range(1, 2099)]


@pytest.mark.parametrize(("period", "angle"), [(3.5, 0.3), (12, 0.8), (90, 2.0)])
def test_crests_lie_on_the_fringes_at_any_period(period, angle):
    phase = carrier(Y.shape, period, angle)
    found = fringe_crests(
        np.cos(phase) > 0, -np.cos(phase), *(np.full(Y.shape, v) for v in (angle + np.pi / 2, 1 / period))
    )[13:-13, 13:-13]
    distance = np.abs(wrap(phase))[13:-13, 13:-13] * period / (2 * np.pi)
    assert found[distance < 0.5].mean() > 0.95 and not found[distance > 1].any()


def test_a_line_is_dropped_where_it_is_unsure_flat_or_not_on_its_fringe():
    def kept(fringes=-1, confidence=0.9, frequency=0.1, **params):
        maps = (np.full((5, 5), value) for value in (True, fringes, confidence, frequency))
        return keep_sound_lines(*maps, **params).all()

    assert kept() and kept(fringes=1, marked="bright")
    assert not (kept(fringes=0) or kept(confidence=0.2) or kept(frequency=1e-3))


@pytest.mark.parametrize("function", [fringe_crests, keep_sound_lines])
def test_the_line_nodes_declare_their_reach(function):
    check_node(function)


def test_trace_writes_a_csv_with_a_frame_column_for_a_stack(cli):
    np.save("one.npy", RINGS)
    np.save("two.npy", np.array([RINGS, RINGS]))
    cli("run", "trace", "one.npy", "-o", "one", "--report")
    cli("run", "trace", "two.npy", "-o", "two", "--only", "lines")
    one, two = (
        list(csv.reader(Path(name, "lines.csv").read_text("utf-8-sig").splitlines())) for name in ("one", "two")
    )
    assert (one[0], two[0]) == (["line", "row", "column"], ["frame", "line", "row", "column"])
    assert two[1:] == [[frame, *row] for frame in "01" for row in one[1:]]
    radii = np.hypot(*(np.array(one[1:], float)[:, 1:] - [60.3, 64.6]).T)
    assert len(radii) > 600 and np.median(np.abs((radii - 2.4 + 8.5) % 17 - 8.5)) < 0.15
    assert "lines.csv" in json.loads(Path("one/run.json").read_bytes())["runs"][0]["outputs"]
