"""`auto` against tuned peers, and on images where it must not invent fringes."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import bm3d
import numpy as np
import skimage.data

from benchmarks.common import SPECIMENS, best_times, one_core, run, table, verdict
from benchmarks.frames import COUNT, benchmark_frame
from benchmarks.peers import tuned_peers
from fringeflow.nodes import simulation
from fringeflow.nodes.scores import fringe_snr, subtraction_snr

Y, X = np.indices((256, 256))


def sure_share(result: dict[str, np.ndarray]) -> float:
    return float((result["confidence"] > 0.5).mean())


def contest(number: int) -> dict[str, float]:
    frame = benchmark_frame(number)
    result, score = run("auto", frame["noisy"]), partial(subtraction_snr, phase=frame["phase"])
    # The peers get the frame with its true illumination divided out, so that `auto` earns nothing by evening it.
    image = frame["noisy"] / simulation.uneven_illumination(
        np.ones((256, 256)), falloff=frame["falloff"], seed=1000 + number
    )
    mean = np.sqrt(1 - frame["correlation"] * np.cos(frame["phase"]))
    peers = tuned_peers(image, image - mean * image.mean() / mean.mean(), score)
    return {"`auto`": score(result["filtered"]), "best peer": max(peers.values()), **peers, "sure": sure_share(result)}


def other_fringes(name: str) -> tuple[str, ...]:
    if name.startswith("Zhang"):
        noisy, clean = simulation.mixed_noise_fringes(simulation.simulate_phase(field="chirp").phase, seed=1000)
    else:
        radius = np.hypot(X - 70, Y - 100)
        phase = 2 * np.pi * (np.hypot(radius, 20) / 200 + (1 / 6 - 1 / 200) * radius**3 / (3 * radius.max() ** 2))
        noisy, clean = (
            np.cos(simulation.subtraction_speckle(phase, grain=2, correlation=0.85, seed=1000).wrapped),
            np.cos(phase),
        )
    score = partial(fringe_snr, truth=clean)
    ours, peer = (
        score(run("auto", noisy)["filtered"]),
        max(tuned_peers(noisy - noisy.min(), noisy - clean, score).values()),
    )
    return f"{name}: above the best peer", f"{ours - peer:.1f} dB", "2 dB", verdict(ours - peer >= 2)


def fringeless(seed: int) -> float:
    return sure_share(
        run("auto", run("simulate", correlation=0, grain=1 + seed % 3, falloff=0.5 * (seed % 2), seed=seed)["noisy"])
    )


def misfits() -> str:
    disc, lobes = np.hypot(X - 128, Y - 128) < 100, run("simulate", field="lobes", seed=1000)
    photograph, random = skimage.data.camera()[::2, ::2].astype(float), np.random.default_rng(1000)
    cases = {
        "time-averaged fringes": simulation.time_average_speckle(
            18 * np.sin(X / 81) * np.sin(Y / 41), grain=1.5, seed=1000
        ),
        "a disc on a dark ground": (
            lobes["noisy"] * disc + np.abs(random.normal(0, 2, disc.shape)),
            lobes["clean"] * disc,
        ),
        "a noisy photograph": (photograph + random.normal(0, 15, disc.shape), photograph),
    }
    rows = []
    for name, (noisy, clean) in cases.items():
        result = run("auto", noisy)
        scores = (f"{fringe_snr(each['filtered'], clean):.1f}" for each in (result, run("wff", noisy)))
        rows.append((name, *scores, f"{sure_share(result):.0%}"))
    return table(("where the model does not fit", "`auto`, dB", "`wff`, dB", "confidence above 0.5"), rows)


def kept_amplitude(case: tuple[float, float]) -> str:
    sigma, grain = case
    bump, shares = 3 * np.exp(-((Y[:192, :192] - 96) ** 2 + (X[:192, :192] - 96) ** 2) / (2 * sigma**2)), []
    for seed in range(1000, 1005):
        tilt = 2 * np.pi / 20 * (X * np.cos(seed) + Y * np.sin(seed))[:192, :192] + seed
        phase = run(
            "phase", simulation.subtraction_speckle(tilt + bump, grain=grain, correlation=0.95, seed=seed).noisy
        )["phase"]
        found = min(phase - tilt, -phase - tilt, key=np.std)
        shares.append((found[96, 96] - np.median(found - bump)) / 3)
    return f"{np.median(shares):.0%} ({min(shares):.0%})"


def measure() -> str:
    sizes = (4, 6, 9, 12, 15, 18)
    with ProcessPoolExecutor(2) as pool:
        contests = list(pool.map(contest, range(COUNT)))
        others = list(
            pool.map(other_fringes, ("Zhang et al.'s model", "cosine with decorrelation noise, periods 6 to 200 px"))
        )
        invented = max(pool.map(fringeless, range(1000, 1012)))
        kept = [
            [f"{grain} px grains", *pool.map(kept_amplitude, [(size, grain) for size in sizes])] for grain in (1, 2, 3)
        ]
    scores = {name: np.array([each[name] for each in contests]) for name in contests[0]}
    sure, lead = scores.pop("sure"), scores["`auto`"] - scores["best peer"]
    image = benchmark_frame(3)["noisy"]
    with one_core():
        ours, theirs = best_times(lambda: run("auto", image), lambda: bm3d.bm3d(image / 255, 0.12), repeats=3)
    targets = [
        ("mean fringe SNR above each frame's best peer", f"{lead.mean():.1f} dB", "6 dB", verdict(lead.mean() >= 6)),
        ("the same on the worst frame", f"{lead.min():.1f} dB", "-1 dB", verdict(lead.min() >= -1)),
        *others,
        (
            "confidence above 0.5 on speckle alone, worst of 12 frames",
            f"{invented:.1%}",
            "at most 1%",
            verdict(invented <= 0.01),
        ),
        ("confidence above 0.5 on the frames, mean", f"{sure.mean():.0%}", "80%", verdict(sure.mean() >= 0.8)),
        ("the same on the worst frame", f"{sure.min():.0%}", "80%", verdict(sure.min() >= 0.8)),
        ("speed against one BM3D call, one core", f"{theirs / ours:.1f}x", "2x", verdict(theirs / ours >= 2)),
    ]
    by_specimen = [
        (name, *(f"{v:.1f}" for v in (*values.reshape(-1, 5).mean(axis=0), values.mean())))
        for name, values in scores.items()
    ]
    return "\n\n".join([
        table(("", "measured", "target", ""), targets),
        table(("fringe SNR, dB", *SPECIMENS, "all"), by_specimen),
        table(("share kept of a 3 rad defect: median (least) of 5", *(f"σ = {size} px" for size in sizes)), kept),
        misfits(),
    ])  # fmt: skip
