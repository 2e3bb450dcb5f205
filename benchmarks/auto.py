"""`auto` and `learned` against peers tuned on the truth, and on images that are not plain fringes."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import skimage.data

from benchmarks import frames
from benchmarks.common import filtered, run, table
from fringeflow.nodes import simulation
from fringeflow.nodes.scores import fringe_snr, subtraction_snr

OURS = ("auto", "learned")
TUNED_ON = 5  # frames of each set
Frame = dict[str, Any]


def whole_plate(seed: int) -> Frame:
    frame = frames.benchmark_frame((seed - 1000) * 7 % frames.COUNT)  # so that the first few differ in every way
    return {**frame, "part": np.ones(frame["phase"].shape, bool)}


SETS: dict[str, tuple[Callable[[int], Frame], int]] = {
    "parts with outlines": (frames.outlined_part, 20),
    "whole plates": (whole_plate, frames.COUNT),
    "wide fringes": (frames.wide_fringes, 10),
    "phase cosines": (frames.phase_cosine, 10),
}


def score(frame: Frame, image: np.ndarray) -> float:
    return subtraction_snr(np.where(frame["part"], image, np.nan), frame["phase"])


def best_peer(frame: Frame, with_patches: bool) -> float:
    """Where the true illumination is known, the peers get the frame with it divided out."""
    from benchmarks.peers import best_patch_score, best_peer_score  # the tests use this module without the peers

    image, part, truth = frame["noisy"] / frame.get("light", 1), frame["part"], np.cos(frame["phase"])
    scores = [best_peer_score(image, partial(score, frame))]
    if with_patches:
        noise = (image - np.polyval(np.polyfit(truth[part], image[part], 3), truth)) * part / np.sqrt(part.mean())
        scores.append(best_patch_score(image, noise, partial(score, frame)))
    return max(scores)


def contest(make: Callable[[int], Frame], seed: int) -> list[float]:
    frame = make(seed)
    ours = [score(frame, filtered(name, frame["noisy"])) for name in (*OURS, "wff")]
    return [*ours, best_peer(frame, seed == 1000) if seed < 1000 + TUNED_ON else np.nan]


def other_images() -> str:
    y, x = frames.Y, frames.X
    photograph = skimage.data.camera()[::2, ::2].astype(float)
    cases = {
        "Zhang et al.'s model": simulation.mixed_noise_fringes(
            simulation.simulate_phase(field="chirp").phase, seed=1000
        ),
        "time-averaged fringes": simulation.time_average_speckle(
            18 * np.sin(x / 81) * np.sin(y / 41), grain=1.5, seed=1000
        ),
        "a noisy photograph": (photograph + np.random.default_rng(1000).normal(0, 15, x.shape), photograph),
    }
    rows = []
    for name, (noisy, clean) in cases.items():
        scores = (f"{fringe_snr(filtered(each, noisy), clean):.1f}" for each in (*OURS, "wff"))
        rows.append((name, *scores, f"{(run('learned', noisy)['confidence'] > 0.5).mean():.0%}"))
    return table(("one image each, dB", "`auto`", "`learned`", "`wff`", "confidence above 0.5"), rows)


def measure() -> str:
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for name, (make, count) in SETS.items():
            scores = np.array(list(pool.map(partial(contest, make), range(1000, 1000 + count))))
            leads = (scores[:TUNED_ON, :2] - scores[:TUNED_ON, 3:]).T
            means = (f"{each:.1f}" for each in scores[:, :3].mean(axis=0))
            rows.append((name, count, *means, *(f"{lead.mean():+.1f} ({lead.min():+.1f})" for lead in leads)))
    over = (f"`{name}` over the best peer: mean (least)" for name in OURS)
    return f"{table(('fringe SNR, dB', 'frames', '`auto`', '`learned`', '`wff`', *over), rows)}\n\n{other_images()}"
