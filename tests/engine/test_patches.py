import pickle
from collections import Counter
from typing import NamedTuple

import cloudpickle
import numpy as np
import pytest

from fringeflow import Image, Labels, NodeError, Pipeline, Region, Stack, WrappedPhase, node
from fringeflow.engine.planner import make_plan
from fringeflow.testing import check_node
from tests.helpers import BUILT_IN, assert_close, noise, one_node, run


def overlapping(length):
    return [(start, min(start + 14, length)) for start in range(0, max(length - 4, 1), 10)]


def scaled_mean(sums, gain) -> Image:
    return gain * sums[0] / sums[1]


def peak_node(calls, **rules):
    @node(**{"patches": overlapping, "planes": 2, "finish": scaled_mean} | rules)
    def patch_peak(image: Image, *, gain: float = 1, region: Region) -> np.ndarray:
        calls[region.origin] += 1
        image -= image.max()  # must not reach the patches that overlap this one
        return np.array([image, np.ones_like(image)])

    return patch_peak


@pytest.mark.parametrize("shape", [(33, 41), (3, 2)])
@pytest.mark.parametrize("tile", [None, 3, 11])
def test_each_patch_is_computed_once_and_summed_at_any_tile_size(shape, tile):
    image, calls, sums = noise(*shape), Counter(), np.zeros((2, *shape))
    for top, bottom in overlapping(shape[0]):
        for left, right in overlapping(shape[1]):
            patch = image[top:bottom, left:right]
            sums[:, top:bottom, left:right] += patch - patch.max(), np.ones_like(patch)
    found = run(one_node(function := peak_node(calls), gain=3), image, tile=tile)["filtered"]
    assert set(calls.values()) == {1}
    assert_close(found, 3 * sums[0] / sums[1], 1e-6)
    np.testing.assert_array_equal(function(image, gain=3), found)


def test_frames_of_a_stack_stay_apart():
    stack, function = noise(2, 20, 30), peak_node(Counter())
    np.testing.assert_array_equal(run(one_node(function), stack, tile=8)["filtered"], [*map(function, stack)])


def test_a_camera_frame_gives_auto_a_task_for_each_block_and_they_travel_by_name():
    plan = make_plan(BUILT_IN["auto"], {"image": (1024, 1280)})
    assert [plan.task_count(stage) for stage in plan.stages if stage.kind == "patches"] == [6]
    for step in plan.graph.steps.values():
        if step.spec.half_of:
            copy = pickle.loads(pickle.dumps(step.spec))
            assert (copy.half_of, copy.kind, copy.outputs) == (step.spec.half_of, step.spec.kind, step.spec.outputs)


def test_a_node_from_a_notebook_travels_by_value():
    second = cloudpickle.loads(cloudpickle.dumps(peak_node(Counter()).spec.half(first=False)))
    assert second.apply({"out": np.array([6.0, 2.0])}, {"gain": 2}, None) == 6


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"patches": lambda length: [(0, 5), (6, length)]}, "should cover 0 to 20 in order"),
        ({"patches": lambda length: [(0, length + 1)]}, "should cover 0 to 20 in order"),
        ({"planes": 3}, r"returned shape \(2, .* should return \(3, "),
    ],
)
def test_a_faulty_declaration_names_its_cause(rules, cause):
    with pytest.raises(NodeError, match=f"node 'only'.*{cause}"):
        run(one_node(peak_node(Counter(), **rules)), noise(20, 20))


@pytest.mark.parametrize("rules", [{"finish": None}, {"halo": 2}, {"blend": {"out": "nearest"}}])
def test_an_incomplete_declaration_is_refused(rules):
    with pytest.raises(TypeError, match="annotate what|exclude each other|take no blend"):
        peak_node(Counter(), **rules)


def test_the_test_kit_finds_a_finish_that_is_not_pointwise():
    def normalised(sums) -> Image:
        return sums[0] / sums[0].min()

    check_node(peak_node(Counter()))
    with pytest.raises(AssertionError, match="looks beyond each pixel"):
        check_node(peak_node(Counter(), finish=normalised))


class Fields(NamedTuple):
    level: Image
    angle: WrappedPhase
    number: Labels
    apart: Stack


@pytest.mark.parametrize("tile", [None, 7])
def test_named_fields_are_blended_by_their_types(tile):
    @node(patches=overlapping, blend={"apart": "layers"})
    def fields(image: Image, *, region: Region) -> Fields:
        column, ones = region.origin[1] // 10, np.ones_like(image)
        return Fields(column * ones, 3 * (-1) ** column * ones, np.full(image.shape, 2**30 + column), column * ones)

    pipeline = Pipeline()
    pipeline.add("n", fields, "image")
    found = run(pipeline.output(**{name: f"n.{name}" for name in Fields._fields}), noise(9, 24), tile=tile)
    rise = np.sin(np.pi / 2 * (np.arange(4) + 0.5) / 4) ** 2
    np.testing.assert_allclose(found["level"][3], np.r_[np.zeros(10), rise, np.ones(10)], atol=1e-6)
    assert np.abs(found["angle"]).min() > 2.999  # through pi, and not through 0
    assert found["number"].dtype == np.int32 and found["number"][3].tolist() == [2**30] * 12 + [2**30 + 1] * 12
    np.testing.assert_array_equal(
        found["apart"][:, 3, [0, 12, 23]].T,
        np.pad([[0, np.nan], [0, 1], [np.nan, 1]], ((0, 0), (0, 2)), constant_values=np.nan),
    )
    for direct, name in zip(fields(noise(9, 24)), Fields._fields, strict=True):
        np.testing.assert_array_equal(direct, found[name])
    check_node(fields)


def test_weights_sum_to_one_where_three_patches_meet():
    @node(patches=lambda length: [(start, start + 12) for start in range(0, length - 11, 4)])
    def same(image: Image) -> Image:
        return image

    assert_close(run(one_node(same), noise(20, 28), tile=9)["filtered"], noise(20, 28), 1e-6)


class Both(NamedTuple):
    doubled: Image
    negated: Image


def test_a_field_that_nothing_reads_is_not_stored():
    @node(patches=overlapping)
    def double_and_negate(image: Image) -> Both:
        return Both(2 * image, -image)

    pipeline = Pipeline()
    pipeline.add("both", double_and_negate, "image")
    pipeline = pipeline.output(filtered="both.negated")
    plan = make_plan(pipeline._resolve(), {"image": (33, 41)})
    assert [stage.exports for stage in plan.stages] == [["negated"], ["negated"]]
    assert_close(run(pipeline, noise(33, 41), tile=11)["filtered"], -noise(33, 41))
