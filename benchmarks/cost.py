"""What a camera's frame costs: time against a Gaussian blur and the fastest peers, and a first run's compiling."""

import gc
import os
import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
import scipy.fft
from scipy import ndimage
from skimage.restoration import unwrap_phase

from benchmarks.common import COMMAND, best_times, filtered, one_core, run, speckle_frame, table
from benchmarks.frames import camera_frame
from benchmarks.maps import Map
from benchmarks.unwrappers import UNWRAPPERS
from fringeflow.nodes.diffusion import oriented_diffusion
from fringeflow.nodes.scores import subtraction_snr

_BLURRED_PIXELS = 2e7  # about half a second


def first_run_extra(name: str, image: np.ndarray) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/frame.npy", image[:512, :512])
        command, seconds = [*COMMAND, "run", name, "frame.npy", "-o", "out", "--overwrite"], []
        for _ in range(2):
            started = time.perf_counter()
            subprocess.run(
                command, check=True, capture_output=True, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": folder}
            )
            seconds.append(time.perf_counter() - started)
    return seconds[0] - seconds[1]


def _seconds(work: Callable[[], object], repeats: int = 1) -> float:
    return timeit.timeit(work, gc.enable, number=repeats) / repeats  # a user's run collects its garbage too


def in_blurs(work: Callable[[np.ndarray], object], image: np.ndarray, rounds: int) -> np.ndarray:
    """Its time, for each round: in the mean of the blurs just before and after it, and in seconds.

    A shared core's speed changes within seconds, so the best of a few short blurs is no fair unit for a long run.
    """
    blur, blurs = partial(ndimage.gaussian_filter, image, 4), round(_BLURRED_PIXELS / image.size)
    units, seconds = [_seconds(blur, blurs)], []
    for _ in range(rounds):
        seconds.append(_seconds(partial(work, image)))
        units.append(_seconds(blur, blurs))
    return np.array([seconds / np.convolve(units, (0.5, 0.5), "valid"), seconds])


def _blurred(wrapped: np.ndarray) -> np.ndarray:
    return np.angle(ndimage.gaussian_filter(np.exp(1j * wrapped), 2))


def _by_snaphu(wrapped: np.ndarray) -> np.ndarray:
    known = dict.fromkeys(Map._fields) | {"noisy": wrapped, "correlation": np.full(wrapped.shape, 0.85)}
    return UNWRAPPERS["snaphu"](_blurred(wrapped), Map(**known))


def _by_fourier(frame: np.ndarray) -> np.ndarray:
    """Takeda et al. (1982), with the carrier known."""
    down, across = np.meshgrid(*map(np.fft.fftfreq, frame.shape), indexing="ij", sparse=True)
    band = scipy.fft.ifft2(scipy.fft.fft2(frame) * (np.hypot(down - 0.25, across - 0.25) < 0.12))
    return unwrap_phase(np.angle(band * np.exp(-0.5j * np.pi * sum(np.indices(frame.shape, sparse=True)))))


def _long_diffusions() -> str:
    frame = run("simulate", field="plate", period=14, height=1024, width=1024, seed=1000)
    angles, rows = run("soopde", frame["noisy"], only=["orientation"])["orientation"], []
    for what, work in (
        ("`oriented_diffusion`", partial(oriented_diffusion, frame["noisy"], angles, iterations=600)),
        ("`soopde`, with its despiking and orientation", partial(filtered, "soopde", frame["noisy"], iterations=600)),
    ):
        works = [partial(work, scheme=scheme) for scheme in ("explicit", "fast")]
        (slow, fast), (before, after) = best_times(*works), (subtraction_snr(each(), frame["phase"]) for each in works)
        rows.append((what, f"{slow / fast:.1f}", f"{before - after:.2f}"))
    return table(("`scheme: fast`, 600 iterations, 1024²", "times as fast as `explicit`", "dB lost"), rows)


def measure() -> str:
    cv2.setNumThreads(1)
    dense, wide, rows = speckle_frame(768), camera_frame(1000, (1500, 2000))["noisy"], []
    shearogram = run("simulate-defect", field="shearogram", height=1200, width=1600)["wrapped"]
    y, x = np.indices(shearogram.shape)
    noise = np.random.default_rng(0).uniform(-np.pi, np.pi, shearogram.shape).astype(np.float32)
    in_noise = np.where(np.hypot(y - 600, x - 800) < 500, shearogram, noise)
    hologram = run("simulate-carrier", rough=False, height=1200, width=1600)["after"]
    means = {"OpenCV's non-local means": lambda image: cv2.fastNlMeansDenoising(image.astype(np.uint8), h=30)}
    unwrappers = {
        "a blur and scikit-image": lambda image: unwrap_phase(_blurred(image)),
        "a blur and SNAPHU": _by_snaphu,
    }
    for name, what, image, peers in (
        ("learned", "768², dense fringes", dense, means),
        ("auto", "768², dense fringes", dense, means),
        ("phase", "3 Mpx, wide fringes", wide, {}),
        ("wrapped-phase", "2 Mpx shearogram", shearogram, unwrappers),
        ("wrapped-phase", "a round part of it, in pure noise", in_noise, {}),
        ("defects", "2 Mpx shearogram", shearogram, {}),
        ("carrier", "2 Mpx", hologram, {"a plain Fourier method and scikit-image": _by_fourier}),
    ):
        with one_core():
            run(name, image)
            ours, seconds = in_blurs(partial(run, name), image, 5)
            beside = "; ".join(f"{peer}: {in_blurs(work, image, 1)[0, 0]:.0f}" for peer, work in peers.items())
        pace, compiling = f"{np.median(seconds) / image.size * 1e6:.1f}", f"{first_run_extra(name, image):.0f} s"
        spread = f"{np.median(ours):.0f} ({ours.min():.0f} to {ours.max():.0f})"
        rows.append((f"`{name}`, {what}", spread, beside, pace, compiling))
    header = (
        "",
        "time, in SciPy Gaussian blurs of σ = 4",
        "peers, in blurs",
        "seconds a megapixel",
        "a first run's compiling",
    )
    with one_core():
        return f"{table(header, rows)}\n\n{_long_diffusions()}"
