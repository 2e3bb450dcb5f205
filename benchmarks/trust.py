"""Whether `auto` can be believed: its confidence, its centre lines, and small flaws."""

from concurrent.futures import ProcessPoolExecutor
from itertools import compress, product
from typing import Any

import numpy as np
import skimage.data
from scipy import ndimage

from benchmarks import frames
from benchmarks.auto import SETS
from benchmarks.common import run, table
from fringeflow import Pipeline
from fringeflow.numerics.demodulation.flaw_test import PixelLikelihood
from fringeflow.numerics.networks.channels import RELIABLE_ERROR

RADII, GRAINS = (9, 12, 16, 24), (1, 2, 3)
PHOTOGRAPHS = "brick", "camera", "coins", "grass", "gravel", "moon", "page", "text"


def true_lines(frame: dict[str, Any]) -> np.ndarray:
    phase, lines = frame["phase"], np.zeros(frame["phase"].shape, bool)
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        crosses = phase[here] // (2 * np.pi) != phase[there] // (2 * np.pi)
        lines[here] |= crosses & (np.abs(phase[here] - phase[there]) < np.pi)
    return lines & frame["part"]


def share_near(lines: np.ndarray, others: np.ndarray) -> float:
    return float((ndimage.distance_transform_edt(~others)[lines] <= 3).mean()) if lines.any() and others.any() else 0.0


def on_part(seed: int) -> list[float]:
    frame = frames.outlined_part(seed)
    result, truth, part = run("auto", frame["noisy"]), true_lines(frame), frame["part"]
    found = (result["skeleton"], run("gabor", frame["noisy"], only=["skeleton"])["skeleton"])
    sure = result["confidence"] > 0.5
    lines = (share for each in found for share in (share_near(each, truth), share_near(truth, each)))
    return [sure[part].mean(), sure[~part].mean(), *lines]


def fringeless(seed: int) -> float:
    noisy = run("simulate", correlation=0, grain=1 + seed % 3, falloff=0.5 * (seed % 2), seed=seed)["noisy"]
    return float((run("auto", noisy, only=["confidence"])["confidence"] > 0.5).mean())


def trusted_phase(image: np.ndarray) -> float:
    return float((run("phase", image, only=["confidence"])["confidence"] > 0.5).mean())


def flaw_kept(case: tuple[Any, ...]) -> tuple[float, float]:
    """The share that remains of what the flaw does to the fringes, and the median confidence on it."""
    frame = frames.flawed_plate(*case)
    result, on_flaw = run("auto", frame["noisy"], only=["filtered", "confidence"]), np.abs(frame["flaw"]) > 1
    without, true = -np.cos(frame["ground"]), -np.cos(frame["ground"] + frame["flaw"])
    gain, offset = np.polyfit(true[~on_flaw], result["filtered"][~on_flaw], 1)
    found, change = ((result["filtered"] - offset) / gain - without)[on_flaw], (true - without)[on_flaw]
    return found @ change / (change @ change), float(np.median(result["confidence"][on_flaw]))


def is_hidden(case: tuple[Any, ...]) -> bool:
    """Whether even a test that knows the flaw's shape could not find its place: its likelihood ratio is less than the
    number of speckles in the frame.
    """
    frame = frames.flawed_plate(*case)
    noisy, without, flaw = (frame[name].astype(np.float32) for name in ("noisy", "ground", "flaw"))
    likelihood = PixelLikelihood(noisy, without, np.ones_like(noisy))
    area = likelihood.test(without).speckle_area
    return (likelihood.of(without + flaw) - likelihood.of(without)).sum() / area < np.log(noisy.size / area)


def flaw_cases(first_seed: int) -> list[tuple[str, int, int, int]]:
    kinds = product(GRAINS, RADII, frames.FLAWS, range(2))
    return [(shape, radius, grain, first_seed + n) for n, (grain, radius, shape, _) in enumerate(kinds)]


def flaw_table(results: np.ndarray) -> str:
    rows = []
    for grain, by_radius in zip(GRAINS, results.reshape(len(GRAINS), len(RADII), -1, 2), strict=True):
        cells = (
            f"{np.median(kept):.0%}; {((kept < 0.5) & (sure > 0.5)).sum()}" for kept, sure in by_radius.swapaxes(1, 2)
        )
        rows.append((f"{grain} px speckles", *cells))
    return table(("median kept; erased with confidence, of 8", *(f"radius {each} px" for each in RADII)), rows)


def confidence_and_outcome(case: tuple[str, int]) -> np.ndarray:
    """For each tenth of confidence: its pixels, their summed confidence, and how many are right."""
    frame = SETS[case[0]][0](case[1])
    result, part = run(Pipeline.load("auto").output(fringes="fringes"), frame["noisy"]), frame["part"]
    errors = ndimage.uniform_filter((result["fringes"] + np.cos(frame["phase"])) ** 2 * part, 10)
    is_right = part & (errors < RELIABLE_ERROR**2 * ndimage.uniform_filter(part.astype(float), 10))
    confidence = result["confidence"].ravel()
    tenth = np.minimum(10 * confidence, 9).astype(int)
    return np.array([np.bincount(tenth, weights, 10) for weights in (None, confidence, is_right.ravel())])


def reliability_table(sums: np.ndarray) -> str:
    stated, found = sums[1:] / sums[0].clip(1)
    rows = [
        ("share that is right", *(f"{each:.2f}" for each in found)),
        ("share of all pixels", *(f"{each:.0%}" for each in sums[0] / sums[0].sum())),
    ]
    return table(("mean confidence", *(f"{each:.2f}" for each in stated)), rows)


def measure() -> str:
    with ProcessPoolExecutor(2) as pool:
        part, ground, *lines = np.mean(list(pool.map(on_part, range(1000, 1020))), axis=0)
        invented = max(pool.map(fringeless, range(1000, 1012)))
        scenes = {
            "40 frames of shadows, texture and dirt without fringes, from the training's simulator": [
                run("simulate", lab="fringeless", seed=seed)["noisy"] for seed in range(1000, 1040)
            ],
            "8 photographs": [getattr(skimage.data, name)() for name in PHOTOGRAPHS],
        }
        mistaken = {name: list(pool.map(trusted_phase, images)) for name, images in scenes.items()}
        cases = {
            192: flaw_cases(1000),
            1100: [(*case, 1100) for case in flaw_cases(2000)[::8] + flaw_cases(2000)[3::8]],
        }
        flaws = {side: np.array(list(pool.map(flaw_kept, each))) for side, each in cases.items()}
        sums = sum(pool.map(confidence_and_outcome, product(SETS, range(1000, 1030))))
    rows = [
        ("confidence above 0.5 on the outlined parts", f"{part:.0%}"),
        ("on their background", f"{ground:.1%}"),
        ("on speckle without fringes, worst of 12 frames", f"{invented:.1%}"),
        *(
            (f"`phase`'s, on {name}: mean, worst", f"{np.mean(shares):.1%}, {max(shares):.0%}")
            for name, shares in mistaken.items()
        ),
        (
            "`auto`'s centre lines on the outlined parts: precision, recall within 3 px",
            f"{lines[0]:.2f}, {lines[1]:.2f}",
        ),
        ("`gabor`'s", f"{lines[2]:.2f}, {lines[3]:.2f}"),
    ]
    for side, (kept, sure) in ((side, each.T) for side, each in flaws.items()):
        erased = list(compress(cases[side], (kept < 0.5) & (sure > 0.5)))
        what = f"{len(kept)} flaws on frames of {side}²: median kept; erased with confidence; of those, hidden"
        rows.append((what, f"{np.median(kept):.0%}; {len(erased)}; {sum(map(is_hidden, erased))}"))
    return "\n\n".join([table(("", "measured"), rows), reliability_table(sums), flaw_table(flaws[192])])
