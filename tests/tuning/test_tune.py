import csv
import os
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field
from scipy import ndimage

from fringeflow import Image, InputError, Pipeline, WrappedPhase, node
from fringeflow.graph.catalog import find_pipeline
from fringeflow.nodes.scores import fringe_snr
from fringeflow.tuning.search import batches, best_point, influences
from fringeflow.tuning.space import dimensions_of
from tests.helpers import FILTERS, carrier, noise, one_node, run, wrap


def dimensions(pipeline, **vary):
    return {each.label: each for each in dimensions_of(pipeline._document, {}, (), vary)}


def test_the_search_finds_the_top_of_a_known_hill_with_every_kind_of_parameter():
    @node
    def hill(
        image: Image, *, width: float = 2, count: Annotated[int, Field(ge=1, le=20)] = 3, idle: float = 5,
        shift: Annotated[float, Field(ge=-1, le=1)] = 0, mode: Literal["a", "b"] = "a",
        size: Annotated[float | None, Field(gt=0, le=50)] = None, pair: tuple[float, float] = (1, 1), seed: int = 0,
    ) -> Image:  # fmt: skip
        return image

    def height(width, count, idle, shift, mode, size, first, second):
        ridge = 4 * np.log2(width / 7) ** 2 + 3 * np.log2(width * count / 77) ** 2 + np.log2(first / second / 2) ** 2
        return 20 - ridge - 9 * (shift + 0.4) ** 2 + (mode == "b") - (2 if size is None else np.log2(size / 6) ** 2 / 3)

    searched, scores = list(dimensions(one_node(hill)).values()), {}
    for batch in batches(searched, scores):
        scores |= {point: height(*point) for point in batch}
    best = best_point(searched, scores)
    assert scores[best] > 20.9 and best[2] == 5 and len(scores) < 500
    found = influences(searched, scores)
    assert found[2] == (0, 0) and found[4] == pytest.approx((1, 1)) and found[0].sensitivity > 1.5


@pytest.mark.parametrize("name", [name for name in FILTERS if name not in ("phase", "learned", "auto")])
def test_the_values_tried_on_a_built_in_filter_are_within_its_limits(name):
    found = dimensions_of(find_pipeline(name), {}, (), {})
    assert found and not {"spur_length", "lines"} & {each.label for each in found}
    for each in found:
        assert (values := each.neighbours(each.start, 0.5)) and all(map(each.accepts, values)), each.label


def test_the_command_nears_the_truths_best_and_repeats_itself(cli, frame, frame_file):
    Pipeline.load("gaussian").set(sigma=6).save("wide.yaml")
    told = cli("tune", "wide.yaml", frame_file, "-o", "one", "--workers=1")
    assert "without a truth" in told.out and "tuning:" in told.err
    assert sorted(os.listdir("one")) == ["best.yaml", "tune.csv", "tune.html"]
    best = max(fringe_snr(ndimage.gaussian_filter(frame["noisy"], s), frame["clean"]) for s in np.arange(1, 4, 0.1))
    assert fringe_snr(run("one/best.yaml", frame["noisy"])["filtered"], frame["clean"]) > best - 0.1
    assert all(word in Path("one/tune.html").read_text("utf-8") for word in ("before", "after", "<meter", "sigma"))
    cli("tune", "wide.yaml", frame_file, "-o", "two", "--workers=3", "--cache=kept", "--trials=9")
    assert Path("two/tune.csv").read_bytes().splitlines() == Path("one/tune.csv").read_bytes().splitlines()[:10]
    assert "--overwrite" in cli("tune", "wide.yaml", frame_file, "-o", "one", status=2).err


def test_budgets_choices_and_a_truth(cli, frame, frame_file):
    np.save("truth.npy", frame["clean"])
    common = ["tune", "wa-isf", frame_file, "-o", "out", "--overwrite", "--truth=truth.npy"]
    assert "Trials: 1, where the budget" in cli(*common, "--seconds=1e-9").out
    cli(*common, "--vary=threshold=2.5:4", "--vary=mode=soft,hard", "--set=shifts=1", "--trials=8")
    rows = list(csv.DictReader(Path("out/tune.csv").read_text("utf-8-sig").splitlines()))
    assert list(rows[0]) == ["threshold", "mode", "fringe_snr"] and len(rows) == 8
    found = Pipeline.load("out/best.yaml").describe()["parameters"]
    assert 2.5 <= found["threshold"]["value"] <= 4 and found["shifts"]["value"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["wff", "--vary=sigam"], "Did you mean 'sigma'"),
        (["wff", "--vary=sigma=9:3"], "rising"),
        (["wff", "--vary=sigma=-1,3"], "within its limits"),
        (["wff", "--seconds=0"], "above 0"),
        (["gabor", "--vary=spur_length"], "no effect"),
        (["centre-lines"], "no filter"),
    ],
)
def test_bad_requests_name_their_cause(cli, frame_file, arguments, message):
    assert message in cli("tune", *arguments, frame_file, "-o", "out", status=2).err and not Path("out").exists()


def test_a_frame_without_fringes_gets_no_best_setting(cli):
    np.save("flat.npy", np.full((80, 80), 9.0))
    assert "no fringes" in cli("tune", "gaussian", "flat.npy", "-o", "out", status=2).err
    cli("sweep", "gaussian", "flat.npy", "--vary=sigma=1,2", "-o", "out")
    assert not Path("out/best.yaml").exists()


def test_a_large_frame_is_tuned_on_crops_of_its_part_and_a_failing_setting_is_passed_over():
    seen = set()

    @node(halo=lambda sigma: int(4 * sigma + 1))
    def soften(image: Image, *, sigma: float = 1) -> Image:
        seen.add(image.shape)
        if sigma < 0.8:
            raise ZeroDivisionError
        return ndimage.gaussian_filter(image, sigma)

    large = np.abs(noise(400, 2000)) / 30
    large[:, 1000:] += np.abs(np.sin(carrier((400, 1000), 60) / 2) * noise(400, 1000, seed=1))
    pipeline = one_node(soften)
    tuned = pipeline.tune(large, trials=5, progress=False)
    assert seen == {(384, 384)} and tuned.tuning.settings["only.sigma"] > 1 and pipeline.tuning is None
    assert [crop.label for crop in tuned.tuning._crops] == ["input 0 [8:392,1058:1442]", "input 0 [8:392,1558:1942]"]
    assert ["ZeroDivisionError" in row.get("fault", "") for row in tuned.tuning.trials].count(True) == 1


@pytest.mark.parametrize("with_truth", [False, True])
def test_a_filter_of_wrapped_maps_is_tuned_as_one(with_truth):
    @node(halo=lambda sigma: int(4 * sigma + 1))
    def sine_cosine(phase: WrappedPhase, *, sigma: float = 0.7) -> WrappedPhase:
        return np.angle(ndimage.gaussian_filter(np.exp(1j * phase), sigma))

    truth = carrier((128, 128), 18, 0.4) + 6 * np.sin(np.arange(128) / 25)[:, None]
    noisy = wrap(truth + noise(128, 128))
    tuned = one_node(sine_cosine).tune(noisy, truth=truth if with_truth else None, progress=False)
    least = min(wrap(sine_cosine(noisy, sigma=float(s)) - truth).std() for s in np.arange(1, 5, 0.2))
    assert wrap(run(tuned, noisy)["filtered"] - truth).std() < 1.04 * least
    with pytest.raises(InputError, match="is 64 x 128"):
        one_node(sine_cosine).tune(noisy, truth=truth[:64])
