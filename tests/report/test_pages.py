import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from fringeflow import Image, Pipeline, node
from tests.helpers import run

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
needs_browser = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium")
MARKUP = "<img src=x onerror=alert(1)> & co"
PROBE = """<script>window.addEventListener("load", () => {
  const view = document.querySelector(".view"), box = view.getBoundingClientRect();
  const at = {clientX: box.left + box.width / 2, clientY: box.top + box.height / 4};
  view.dispatchEvent(new MouseEvent("click", at));
  view.dispatchEvent(new WheelEvent("wheel", {...at, deltaY: -1}));
  const slider = document.getElementById("slider");
  if (slider) Object.assign(slider, {value: 1}).dispatchEvent(new Event("input"));
  const all = (selector) => [...document.querySelectorAll(selector)];
  const found = {
    zooms: all(".sheet").map((sheet) => sheet.style.transform),
    widths: all("img.picture, img.lines").map((image) => image.naturalWidth),
    curves: all("#profile polyline").map((curve) => curve.points.length),
    values: all("#profile .value").map((label) => +label.textContent),
    ticks: [...document.querySelector(".ticks.x").children].map((label) => +label.textContent),
    pictures: all(".picture").map((picture) => picture.src),
    frames: all("figure:last-child .frame").map((picture) => picture.src),
    row: document.getElementById("row").textContent,
    thumbnails: all("svg image").length,
    text: document.body.innerText,
  };
  document.body.textContent = "FOUND" + encodeURIComponent(JSON.stringify(found)) + "END";
});</script>"""


def in_browser(page, tmp_path):
    from urllib.parse import unquote

    text = Path(page).read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:)', text)
    (tmp_path / "probe.html").write_text(text + PROBE, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    return json.loads(unquote(re.search(r"FOUND(%.*)END", dom)[1]))


@pytest.fixture
def hostile(frame, tmp_path):
    np.save(tmp_path / f"{MARKUP}.npy", frame["noisy"])
    np.save(tmp_path / "truth.npy", frame["clean"])
    pipeline = Pipeline(f"</script>{MARKUP}")
    pipeline.output(filtered=pipeline.add("inner", "wa-isf", "image")).save(tmp_path / "mine.yaml")
    return f"{MARKUP}.npy"


@needs_browser
def test_the_comparison_zooms_together_and_ranks_by_truth(cli, hostile, tmp_path):
    cli("compare", hostile, "median", "wff", "mine.yaml", "--truth", "truth.npy", "-o", "page.html")
    found = in_browser("page.html", tmp_path)
    assert found["widths"] == [171] * 8
    assert len(set(found["zooms"])) == 1 and "scale(1.25)" in found["zooms"][0]
    assert found["curves"] == [137] * 5  # those in view
    assert found["row"] in ("36", "37")
    assert found["text"].count(MARKUP) == 2
    assert re.findall(r"^(\S+)\t\d", found["text"], re.MULTILINE) == ["wff", "mine.yaml", "median"]


@needs_browser
def test_the_report_shows_each_node_its_parameters_and_the_papers(cli, hostile, tmp_path):
    cli("run", "mine.yaml", hostile, "-o", "out", "--report", "--tile", 100)
    assert sorted(os.listdir("out")) == ["filtered.tiff", "report.html", "run.json"]
    found = in_browser("out/report.html", tmp_path)
    assert found["thumbnails"] == 3
    assert found["text"].count(MARKUP) == 2
    assert "window = 7" in found["text"] and "Jia et al. (2015), Combined" in found["text"]


@needs_browser
def test_the_slider_moves_pictures_and_profiles_whose_axes_clip_nothing(cli, tmp_path):
    series = np.arange(1, 4)[:, None, None] * np.ones((3, 40, 100))
    series[:, :, 50], series[:, :, 30] = 1000 * series[:, :, 50], np.nan
    np.save("series.npy", series)
    Path("same.yaml").write_text("inputs: [a]\nnodes: {b: {use: flip_sign, in: a}}\noutputs: {negated: b}")
    cli("run", "same.yaml", "series.npy", "-o", "out", "--report", "--pixel-size", "0.5mm")
    found = in_browser("out/report.html", tmp_path)
    assert found["values"] == pytest.approx([2, 1001, 2000, -2000, -1001, -2], abs=0.1)
    assert found["ticks"] == pytest.approx([4.75, 24.75, 44.75], abs=0.3) and len(found["curves"]) == 4
    assert found["pictures"][-1] == found["frames"][1] != found["frames"][2]
    assert "no data" in found["text"] and re.search(r"negated: -(2|2000|1\.9\d*|2\.0\d*) rad", found["text"])


def test_without_truth_filters_are_ranked_and_blur_is_exposed(cli, frame, frame_file):
    assert re.search(r"without a truth.\n +wff .*\n +median ", cli("compare", frame_file, "median", "wff").out)
    assert "Ranked by blind_snr" in Path("compare.html").read_text("utf-8")
    blurred, sound = (
        run("blind-scores", run("gaussian", frame["noisy"], sigma=s)["filtered"], frame["noisy"]) for s in (6, 1.5)
    )
    assert blurred["speckle_index"] < sound["speckle_index"]
    assert blurred["fringes_removed"] > 3 * sound["fringes_removed"]


def test_a_sweep_shares_upstream_work_and_writes_the_best_setting(cli, frame, frame_file):
    calls = []

    @node
    def upstream(image: Image) -> Image:
        calls.append(1)
        return image

    pipeline = Pipeline()
    pipeline.output(filtered=pipeline.add("blur", "gaussian", pipeline.add("first", upstream, "image"))).save("p.yaml")
    np.save("truth.npy", frame["clean"])
    cli("sweep", "p.yaml", frame_file, "--vary", "blur.sigma=0.5:6.5:1.5", "--truth", "truth.npy", "-o", "out")
    assert len(calls) == 1
    assert sorted(os.listdir("out")) == ["best.yaml", "sweep.csv", "sweep.png"]
    assert len(Path("out/sweep.csv").read_text("utf-8").splitlines()) == 6
    np.testing.assert_array_equal(
        run("out/best.yaml", frame["noisy"])["filtered"], run("gaussian", frame["noisy"], sigma=2)["filtered"]
    )
    assert (
        "Best: sigma=2.0;"
        in cli("sweep", "gaussian", frame_file, "--vary=sigma=0.5:6.5:1.5", "-oout", "--overwrite").out
    )
    assert "without a truth" in Path("out/best.yaml").read_text()
    cli("sweep", "stretch", frame_file, "--vary", "top=1,2", "-o", "out", "--overwrite")  # which is no filter
    assert not Path("out/best.yaml").exists()
