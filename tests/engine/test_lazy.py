import gc
import operator
import tempfile
from collections import Counter

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from fringeflow import Image, InputError, NodeError, Pipeline, Region, Scalar, node
from fringeflow.engine import lazy
from fringeflow.engine.planner import make_plan
from tests.helpers import BUILT_IN, assert_close, noise, one_node, run


@pytest.fixture
def branching():
    calls = Counter()

    @node(halo=1)
    def counted(image: Image, *, name: str) -> Image:
        calls[name] += 1
        return image + 1

    pipeline = Pipeline()
    for name, source in (("shared", "image"), ("left", "shared"), ("right", "shared"), ("unused", "image")):
        pipeline.add(name, counted, source, name=name)
    return pipeline.output(left="left", right="right"), calls


def test_nothing_is_computed_until_asked(branching):
    pipeline, calls = branching
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        result = pipeline(da.ones((20, 20), chunks=10))
    assert not calls
    assert isinstance(result["left"].data, da.Array)


def test_only_what_an_output_needs_is_computed_and_shared_work_once(branching):
    pipeline, calls = branching
    result = pipeline(noise(20, 20), tile=10)
    result["left"].compute(scheduler="synchronous")
    assert calls == {"shared": 4, "left": 4}
    calls.clear()
    result.compute(scheduler="synchronous")
    assert calls == {"shared": 4, "left": 4, "right": 4}


def test_a_corner_of_a_huge_image_costs_only_its_tiles():
    corner = Pipeline.load("simulate")(height=100_000, width=100_000)["phase"][:4, :4]
    assert corner.values[0, 0] == pytest.approx(4 * np.pi * 0.07 * 2 * 50_000**2 / 100_000)


def test_a_chain_of_local_nodes_is_one_task_a_tile():
    pipeline, source = Pipeline(), "image"
    for number in range(5):
        source = pipeline.add(f"blur{number}", "gaussian_blur", source, sigma=1)
    plan = make_plan(pipeline.output(filtered=source)._resolve(), {"image": (1000, 1000)}, tile=250)
    assert [(stage.halo, plan.task_count(stage)) for stage in plan.stages] == [(15, 16)]


def test_a_long_diffusion_runs_in_rounds_with_the_same_result():
    from fringeflow.nodes.diffusion import density_diffusion

    pipeline, image = one_node("density_diffusion", iterations=61), 50 * noise(70, 60)
    assert [stage.halo for stage in make_plan(pipeline._resolve(), {"image": image.shape}).stages] == [80, 80, 84]
    np.testing.assert_array_equal(run(pipeline, image, tile=31)["filtered"], density_diffusion(image, iterations=61))


def test_coordinates_are_kept_and_frames_are_independent():
    stack = noise(2, 3, 21, 22) * np.arange(1, 4)[:, None, None]
    coords = {"load": [5, 10], "y": np.arange(21) * 0.5, "x": np.arange(22) * 0.25}
    labelled = xr.DataArray(stack, coords, ("load", "time", "y", "x")).chunk({"load": 2, "x": 9}).transpose("x", ...)
    result = Pipeline.load("lee")(labelled)["filtered"]
    assert result.dims == ("load", "time", "y", "x")
    np.testing.assert_array_equal(result.x, coords["x"])
    np.testing.assert_array_equal(result[1, 2], run("lee", stack[1, 2])["filtered"])


def test_masked_and_infinite_values_are_no_data():
    image = np.ma.array(noise(9, 9), mask=np.eye(9))
    image[0, 5] = np.inf
    assert np.isnan(run("gaussian", image)["filtered"]).sum() == 10


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ([np.ones(5), np.ones(5)], "needs 2 dimensions"),
        ([np.ones((4, 5)), np.ones((5, 4))], "'image' is 4 x 5, input 'reference' is 5 x 4"),
        ([np.ones((2, 4, 5)), np.ones((3, 4, 5))], "different numbers of frames"),
        ([np.ones((4, 5))], "needs the input 'reference'"),
        ([np.ones((4, 5), complex)] * 2, "not real numbers"),
        (["frame.tif"] * 2, "frame.tif: .*(no such|not exist|not found)"),
    ],
)
def test_bad_arrays_are_refused_before_any_work(arrays, message):
    with pytest.raises(InputError, match=message):
        Pipeline.load("match-levels")(*arrays)


def test_every_kind_of_node_runs_from_the_public_api():
    @node(shape=lambda side: (side, side))
    def ramp(*, side: int = 40, region: Region) -> Image:
        y, x = region.coordinates()
        return 100.0 * y + x

    @node(block=16, overlap=4)
    def same(image: Image) -> Image:
        return image

    @node(whole=True)
    def flipped(image: Image) -> Image:
        return image[::-1]

    @node(merge=max)
    def largest(image: Image) -> Scalar:
        return image.max()

    @node
    def divided(image: Image, by: Scalar) -> Image:
        return image / by

    pipeline = Pipeline(inputs=[])
    turned = pipeline.add("flipped", flipped, pipeline.add("same", same, pipeline.add("ramp", ramp)))
    pipeline.add("divided", divided, {"image": turned, "by": pipeline.add("largest", largest, turned)})
    result = run(pipeline.output(out="divided", peak="largest"), tile=7)
    assert result["peak"] == pytest.approx(3939)
    assert_close(result["out"], np.add.outer(100 * np.arange(40), np.arange(40))[::-1] / 3939, 1e-6)


def test_a_reduction_merges_many_tiles(monkeypatch):
    @node(merge=operator.add)
    def total(image: Image) -> Scalar:
        return image.sum(dtype=float)

    monkeypatch.setattr("fringeflow.engine.plan.REDUCTION_TILE", 3)
    assert run(one_node(total), np.ones((61, 59)))["filtered"] == 61 * 59


def test_a_whole_image_node_that_cannot_fit_is_refused_up_front():
    @node(whole=True)
    def greedy(image: Image) -> Image:
        return image

    with pytest.raises(InputError, match="'only' needs the whole image in memory"):
        one_node(greedy)(da.zeros((500_000, 500_000), chunks=50_000))


def test_an_exception_names_the_node_its_line_and_the_tile(tmp_path):
    @node
    def fussy(image: Image, *, region: Region) -> Image:
        if region.origin == (10, 0):
            raise ZeroDivisionError("no")
        return image

    (tmp_path / "p.yaml").write_text("inputs: [image]\nnodes:\n  step: {use: fussy, in: image}\noutputs: {out: step}")
    with pytest.raises(NodeError, match=r"p.yaml:3: node 'step' .* rows 10:20, columns 0:10: ZeroDivisionError: no"):
        run(str(tmp_path / "p.yaml"), noise(20, 20), tile=10)


def test_a_node_that_changes_its_input_harms_nothing():
    @node
    def careless(image: Image) -> Image:
        image += 1
        return image

    image = np.zeros((5, 5), np.float32)
    assert (run(one_node(careless), image)["filtered"] == 1).all()
    assert not image.any()


def test_large_intermediates_spill_to_scratch_which_is_then_removed(frame, monkeypatch, tmp_path):
    expected = run("homomorphic-pde", frame["noisy"])["filtered"]
    monkeypatch.setattr(lazy, "SPILL_ABOVE_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = Pipeline.load("homomorphic-pde")(da.from_array(frame["noisy"], chunks=50), tile=64)["filtered"]
    np.testing.assert_array_equal(result.values, expected)
    assert list(tmp_path.glob("*/*.npy"))
    del result
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("shape", "tile"), [((53, 47), 13), ((31, 29), 3), ((5, 4), 2), ((1, 30), 7)])
def test_tiles_and_images_smaller_than_the_halo_match_scipy(shape, tile):
    image = noise(*shape)
    expected = ndimage.gaussian_filter(image.astype(float), 4, truncate=3)
    assert_close(run(one_node("gaussian_blur", sigma=4), image, tile=tile)["filtered"], expected)


@pytest.mark.parametrize("seed", range(25))
def test_a_random_graph_gives_the_same_bits_at_any_tile_size(seed):
    random, pipeline, images = np.random.default_rng(seed), Pipeline(), ["image"]
    for number in range(random.integers(2, 8)):
        name, (first, second) = f"n{number}", map(str, random.choice(images, 2))
        limits, direction = pipeline.add(f"r{number}", "value_range", second), f"o{number}"
        pipeline.add(direction, "structure_tensor_orientation", second, sigma=2)
        choices = [
            ("gaussian_blur", first, {"sigma": random.uniform(0.5, 8)}),
            ("median_filter", first, {"window": 3}),
            ("spin_filter", first, {"iterations": 2}),
            ("wave_atom_threshold", first, {"shifts": 1, "threshold": 0.5}),
            ("mix_images", {"first": first, "second": second}, {}),
            ("rescale", {"image": first, "low": f"{limits}.low", "high": f"{limits}.high"}, {}),
            ("oriented_diffusion", {"image": first, "orientation": direction}, {"iterations": random.integers(120)}),
        ]
        use, source, params = choices[random.integers(len(choices))]
        images.append(pipeline.add(name, use, source, **params))
    pipeline.output(last=images[-1], other=str(random.choice(images)))
    image = noise(*random.integers(3, 70, 2), seed=seed)
    image[random.random(image.shape) < 0.01 * (seed % 2)] = np.nan
    whole, tiled = run(pipeline, image), run(pipeline, image, tile=int(random.choice([7, 11, 23, 37])))
    for name in whole:
        np.testing.assert_array_equal(tiled[name], whole[name])


@pytest.mark.parametrize("name", ["homomorphic-pde", "gabor", "auto", "phase", "wrapped-phase"])
def test_the_chosen_tiles_of_a_huge_image_fit_in_memory(name):
    plan = make_plan(BUILT_IN[name], {"image": (100_000, 100_000)}, workers=2)
    assert max(plan.tile) <= 2048
    assert plan.peak_memory(2) - plan.graph_memory(2) < 1.5 * 2**30


@pytest.mark.parametrize("workers", [1, 2, 4, 6, 8, 12])
@pytest.mark.parametrize("shape", [(1024, 1280), (2048, 2448), (3000, 5000)])
def test_the_chosen_tiles_leave_few_workers_idle(shape, workers):
    plan = make_plan(BUILT_IN["wa-isf"], {"image": shape}, workers=workers)
    tasks = plan.task_count(plan.stages[-1])
    assert tasks / (-(-tasks // workers) * workers) > 0.85
