"""`identify`, warnings about an input's kind, the verdict, and `measure`."""

import csv
import json
import shlex
from functools import cache
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import skimage.data
import tifffile
from PIL import Image

from fringeflow import InputError, Pipeline, identify
from fringeflow.nodes import simulation
from tests.helpers import carrier, noise, run, wrap

Y, X = np.indices((128, 150))
DOME = 22 * np.exp(-((X - 70) ** 2 + (Y - 60) ** 2) / 3000) + 0.08 * X


@cache
def recording(kind):
    if kind == "time-average":
        return run("simulate-vibration", seed=300)["noisy"]
    return {
        "fringes": simulation.subtraction_speckle(DOME).noisy,
        "wrapped": wrap(DOME + 0.3 * noise(*X.shape)),
        "carrier": 100 + 50 * np.cos(DOME / 3 + carrier(X.shape, 5, 0.4)) + 2 * noise(*X.shape),
        "speckle": simulation.subtraction_speckle(DOME, grain=2).before,
        "none": skimage.data.camera()[::2, ::2],
    }[kind]


def saved(kind):
    np.save(f"{kind}.npy", recording(kind))
    return f"{kind}.npy"


def record(folder):
    return json.loads(Path(folder, "run.json").read_bytes())


@pytest.mark.parametrize("kind", ["fringes", "time-average", "wrapped", "carrier", "speckle", "none"])
def test_each_kind_is_told_at_any_scale_of_values(kind):
    image = recording(kind).astype(float)
    eight_bits = np.rint(255 * (image - image.min()) / np.ptp(image)).astype(np.uint8)
    for each in (image, 1e-4 * image - 1e-3, eight_bits, da.from_array(eight_bits[None])):
        found = identify(each)
        assert next(iter(found)) == kind and sum(found.values()) == pytest.approx(1)


@pytest.mark.parametrize("image", [np.zeros((50, 60)), np.full((9, 9), np.nan), noise(2, 3), noise(1, 3000)])
def test_any_image_gets_probabilities(image):
    assert sum(identify(image).values()) == pytest.approx(1)


def test_the_command_suggests_a_pipeline_and_goes_on_after_a_bad_file(cli):
    Path("bad.png").write_text("")
    said = cli("identify", "bad.png", saved("wrapped"), status=2)
    assert "bad.png" in said.err and "wrapped.npy: wrapped" in said.out and "`wrapped-phase`" in said.out


def test_a_plain_mismatch_warns_and_a_right_input_does_not(cli):
    np.save("camera.npy", (20 * recording("fringes")).astype(np.uint8))
    said = cli("run", "defects", "camera.npy", "-o", "a")
    assert any(line.startswith("warning:") and "`phase`" in line for line in said.err.splitlines())
    assert "`phase`" in record("a")["runs"][0]["warnings"][0]
    assert "warning" in cli("run", "a/run.json", "-o", "again").err
    assert "warning" not in cli("run", "defects", saved("wrapped"), "-o", "b").err


def test_a_users_pipeline_declares_its_kinds_or_inherits_them(cli, caplog):
    text = "inputs: [image]\nnodes: {a: {use: %s, in: image}}\noutputs: {filtered: a}\n"
    Path("own.yaml").write_text(text % "gaussian" + "takes: {image: fringes}")
    Path("heir.yaml").write_text(text % "learned")
    for name in ("own.yaml", "heir.yaml"):
        assert "`wrapped-phase`" in cli("run", name, saved("wrapped"), "-o", name[:3]).err
    caplog.clear()
    lazy = Pipeline.load("own.yaml")(da.from_array(recording("wrapped")))
    assert not caplog.text
    lazy.compute()
    Pipeline.load("own.yaml")(recording("wrapped"))
    assert caplog.text.count("warning: input 'image': it looks like a wrapped") == 2
    Path("own.yaml").write_text(text % "gaussian" + "takes: {image: fringe}")
    with pytest.raises(InputError, match="own.yaml:4.*Did you mean 'fringes'"):
        Pipeline.load("own.yaml")


def test_the_verdict_counts_the_part_and_gives_the_range_of_what_is_reliable(cli):
    Path("p.yaml").write_text(
        "inputs: [phase, sure, area]\nnodes:\n  a: {use: flip_sign, in: phase}\n"
        "  b: {use: mix_images, in: {first: area, second: area}}\n"
        "  c: {use: mix_images, in: {first: sure, second: b}, with: {weights: [1, 0]}}\n"
        "outputs: {phase: a, confidence: c}\nresults: {part: b}"
    )
    for name, values in {"phase": X, "confidence": X < 30, "part": X < 75}.items():
        np.save(f"{name}.npy", values.astype(float))
    command = ("run", "p.yaml", "phase.npy", "confidence.npy", "part.npy", "--report", "--min-confident")
    line = cli(*command, 0.4, "-o", "a").out.splitlines()[-1]
    assert line == "verdict: reliable on 40% of the part (20% of the frame); phase from -29 to 0 rad."
    assert record("a")["runs"][0]["verdict"]["text"] in line
    assert line.removeprefix("verdict") in Path("a/report.html").read_text("utf-8")
    cli(*command, 0.41, "-o", "b", status=3)
    assert Path("b/phase.tiff").exists()
    assert "'confidence'" in cli("run", "gaussian", "phase.npy", "-o", "c", "--min-confident", 0.5, status=2).err


def test_an_unusable_result_gets_a_warning_with_its_cause_and_its_row_in_the_table(cli):
    np.save("blank.npy", np.ones(X.shape))
    np.save("white.npy", np.minimum(np.abs(noise(*X.shape)), 0.2))
    said = cli("run", "phase", saved("fringes"), "blank.npy", "white.npy", "-o", "out")
    assert "warning: blank.npy: the result is unusable" in said.err and "warning: fringes.npy" not in said.err
    assert "is blank" in said.err and "is overexposed" in said.err
    with open("out/scores.csv", encoding="utf-8-sig") as file:
        good, *bad = (float(row["reliable share of part"]) for row in csv.DictReader(file))
    assert good > 0.8 and max(bad) < 0.02


@pytest.mark.parametrize("kind", ["fringes", "wrapped"])
def test_a_clean_frame_is_measured_to_15_nanometres_and_the_printed_command_does_the_same(cli, kind):
    np.save("frame.npy", recording(kind))
    said = cli("measure", "frame.npy", "-o", "out", "--wavelength", "532nm", "--pixel-size", "0.1mm")
    found, truth = tifffile.imread("out/displacement.tiff"), DOME * 0.532 / (4 * np.pi)
    assert min(np.std(found - truth), np.std(found + truth)) < 0.015
    assert ("sign is arbitrary" in said.err) == (kind == "fringes") and "warning" not in said.err
    assert said.out.splitlines()[-1].endswith(" um.") and Image.open("out/summary.png").width >= 800
    words = shlex.split(next(line for line in said.out.splitlines() if "fringeflow run" in line))
    cli(*("again" if word == "out" else word for word in words[1:]))
    for name in record("out")["runs"][0]["outputs"]:
        assert Path("out", name).read_bytes() == Path("again", name).read_bytes()


def several(name):
    speckle, steps = simulation.subtraction_speckle(DOME, grain=2), np.radians([0, 90, 180, 270])
    match name:
        case "phase-steps":
            return [100 + 40 * np.cos(DOME + step) + noise(*X.shape, seed=n) for n, step in enumerate(steps)]
        case "speckle-change":
            return [speckle.before, speckle.after]
        case "carrier-change":
            return [
                100 + 50 * np.cos(n * DOME / 3 + carrier(X.shape, 5, 0.4)) + noise(*X.shape, seed=n) for n in (0, 1)
            ]
        case "series":
            return [wrap(DOME * (1 + n / 20) + 0.3 * noise(*X.shape, seed=n)) for n in range(3)]
    return [run("simulate-steps", height=128, width=128)[state] for state in ("before", "after")]


@pytest.mark.parametrize("name", ["phase-steps", "speckle-change", "carrier-change", "series", "speckle-steps"])
def test_several_files_get_the_pipeline_that_suits_them(cli, name):
    for number, frame in enumerate(several(name)):
        np.save(f"{number}.npy", frame)
    said = cli("measure", "*.npy", "-o", "out", "--min-confident", 0.7)
    assert record("out")["pipeline"] == name and "warning" not in said.err
    assert Path("out/summary.png").exists() and not Path("out/displacement.tiff").exists()


def test_it_asks_when_it_cannot_tell(cli):
    assert "--as" in cli("measure", saved("none"), "-o", "out", status=2).err
    assert "two files" in cli("measure", saved("speckle"), "-o", "out", status=2).err
    for number, load in enumerate((1, 1.3, 1.7)):
        np.save(f"{number}.npy", simulation.subtraction_speckle(load * DOME).noisy)
    assert "--as fringes or steps" in cli("measure", "?.npy", "-o", "out", status=2).err
    assert not Path("out").exists()
    assert "warning" in cli("measure", "none.npy", "-o", "out", "--as", "fringes").err
