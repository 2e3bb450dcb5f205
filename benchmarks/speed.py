"""Kernels and the engine against peers, warm and on one core unless stated."""

import bm3d
import cv2
import dask.array as da
import diplib
import numpy as np
import scipy.fft
import SimpleITK
from scipy import ndimage

from benchmarks.common import best_times, filtered, one_core, run, speckle_frame, table
from fringeflow import Pipeline
from fringeflow.nodes import diffusion, levels, orientation, scores, shrinkage, statistics, windows
from fringeflow.numerics.filters.oriented_diffusion import diffuse
from fringeflow.numerics.filters.time_steps import TimeSteps

if not hasattr(np, "trapz"):  # bm4d, which bm3d calls, still uses the old name
    np.trapz = np.trapezoid

Row = tuple[str, str, str]


def faster(work: str, peer: str, ours: float, theirs: float) -> Row:
    return work, peer, f"{theirs / ours:.3g}x faster"


def relative(work: str, peer: str, ours: float, theirs: float) -> Row:
    return work, peer, f"{ours / theirs:.2f}x its time"


def gabor() -> Row:
    image = run("simulate")["noisy"]
    centred, offsets = image - image.mean(), np.arange(-10, 11)

    def exhaustive() -> np.ndarray:
        best, winner = np.zeros(image.shape), np.zeros(image.shape, complex)
        for fx in np.arange(0, 0.505, 0.01):  # half the plane; the other half ties
            rows = ndimage.correlate1d(centred.astype(np.complex64), np.exp(2j * np.pi * fx * offsets), 1)
            for fy in np.arange(-0.5, 0.5, 0.01):
                wave = np.exp(-2j * np.pi * fy * np.arange(len(image))).astype(np.complex64)[:, None]
                strength = np.abs(ndimage.uniform_filter1d(rows * wave, 21, 0))
                winner[strength > best] = complex(fx, fy)
                np.maximum(best, strength, out=best)
        return winner

    times = best_times(lambda: run("gabor-2009", image), exhaustive, repeats=3)
    return faster("`gabor-2009`, 256²", "an exhaustive ridge search in SciPy", *times)


def oriented(image: np.ndarray) -> Row:
    theta = orientation.structure_tensor_orientation(image)
    a, b, c = (np.float32(0.2) * k for k in (np.cos(theta) ** 2, np.sin(theta) ** 2, np.sin(2 * theta) / 4))

    def stencil() -> None:
        u = image
        for _ in range(10):
            p, twice = np.pad(u, 1, "edge"), 2 * u
            twist = p[2:, 2:] + p[:-2, :-2] - p[2:, :-2] - p[:-2, 2:]
            u = u + a * (p[1:-1, 2:] + p[1:-1, :-2] - twice) + b * (p[2:, 1:-1] + p[:-2, 1:-1] - twice) + c * twist

    ours, theirs = best_times(lambda: diffusion.oriented_diffusion(image, theta, iterations=150), stencil)
    return faster("oriented diffusion, an iteration of 150, 1024²", "the stencil in NumPy", ours / 150, theirs / 10)


def oriented_bound(image: np.ndarray) -> Row:
    """A strip that fits in the first cache shows what the arithmetic alone costs."""
    theta, count = orientation.structure_tensor_orientation(image), 150
    strip, repeats = np.s_[:4, :512], count * image.size // 2048 // 16
    whole, cached = best_times(
        lambda: diffuse(image, theta, 0, TimeSteps.constant(count, 0.2)),
        lambda: diffuse(image[strip], theta[strip], 0, TimeSteps.constant(repeats, 0.2)),
    )
    return relative("the same, a pixel", "itself on a strip that stays in the first cache", whole / 16, cached)


def qian(image: np.ndarray) -> Row:
    theirs_input = SimpleITK.GetImageFromArray(image)
    ours, theirs = best_times(
        lambda: diffusion.density_diffusion(image, iterations=40, sigma=0),
        lambda: SimpleITK.CurvatureFlow(theirs_input, 0.2, 10),
        repeats=3,
    )
    return faster("`qian-pde`, an iteration of 40, 1024²", "SimpleITK CurvatureFlow", ours / 40, theirs / 10)


def spin(image: np.ndarray) -> Row:
    times = best_times(lambda: windows.spin_filter(image), lambda: cv2.bilateralFilter(image, 7, 50, 3))
    return relative("spin filter, 7×7, 1024²", "OpenCV bilateralFilter, d = 7", *times)


def wave_atoms(image: np.ndarray) -> Row:
    noise = statistics.noise_spectrum(image).spectrum
    times = best_times(
        lambda: shrinkage.wave_atom_threshold(image, noise, shifts=1), lambda: scipy.fft.ifft2(scipy.fft.fft2(image))
    )
    return relative("wave-atom thresholding, one shift, 1024²", "SciPy fft2 and ifft2, float32", *times)


def wff(image: np.ndarray) -> Row:
    times = best_times(lambda: filtered("wff", image), lambda: bm3d.bm3d(image / 255, 0.12), repeats=1)
    return faster("`wff`, 512²", "the bm3d package", *times)


def tiling(image: np.ndarray) -> list[Row]:
    def despiked() -> np.ndarray:
        return levels.replace_outliers(image, *statistics.outlier_limits(image))

    def wa_isf() -> np.ndarray:
        clean = despiked()
        noise, spread = statistics.noise_spectrum(clean).spectrum, statistics.image_statistics(clean).std
        return windows.spin_filter(shrinkage.wave_atom_threshold(clean, noise, spread, threshold=2), iterations=3)

    def soopde() -> np.ndarray:
        clean = despiked()
        return diffusion.oriented_diffusion(clean, orientation.structure_tensor_orientation(clean), iterations=150)

    return [
        relative(
            f"`{name}`, tiled, 4096²",
            "its nodes on the whole array",
            *best_times(lambda n=name: filtered(n, image), whole, repeats=2),
        )
        for name, whole in (("wa-isf", wa_isf), ("soopde", soopde))
    ]


def chain() -> list[Row]:
    image = np.random.default_rng(0).random((8192, 8192), np.float32)
    pipeline, source, peer = Pipeline(), "image", da.from_array(image, 512, name=False)
    for number in range(5):
        source = pipeline.add(f"blur{number}", "gaussian_blur", source, sigma=1)
        peer = peer.map_overlap(windows.gaussian_blur, 3, "none", sigma=1, meta=image[:0, :0])
    ours = pipeline.output(filtered=source)(image, tile=512)["filtered"].data
    times = best_times(*(lambda a=array: a.compute(scheduler="synchronous") for array in (ours, peer)), repeats=2)
    work, against = "five local nodes, 8192², 256 tiles", "one `map_overlap` a node"
    tasks = f"{len(ours.dask)} tasks against {len(peer.dask)}"
    return [relative(work, against, *times), (work, against, tasks)]


def ced() -> str:
    frame = run("simulate", field="lobes", period=10, height=256, width=256)
    image = frame["noisy"]

    def peer(setting: tuple[float, float, int]) -> np.ndarray:
        return np.asarray(diplib.CoherenceEnhancingDiffusion(image, *setting))

    grid = [(sigma, window, count) for sigma in (1, 2) for window in (4, 8) for count in (3, 10, 30)]
    best = max(grid, key=lambda setting: scores.subtraction_snr(peer(setting), frame["phase"]))
    works = {
        "`ced`, defaults": lambda: filtered("ced", image),
        f"DIPlib, best of {len(grid)} settings": lambda: peer(best),
    }
    times = best_times(*works.values(), repeats=2)
    rows = [
        (name, f"{scores.subtraction_snr(work(), frame['phase']):.1f}", f"{seconds / times[0]:.2f}")
        for (name, work), seconds in zip(works.items(), times, strict=True)
    ]
    return table(("coherence-enhancing diffusion, 256²", "fringe SNR, dB", "relative time"), rows)


def measure() -> str:
    cv2.setNumThreads(1)
    diplib.SetNumberOfThreads(1)
    SimpleITK.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
    large = speckle_frame(4096)
    image = large[:1024, :1024].copy()
    with one_core():
        rows = [
            gabor(),
            oriented(image),
            oriented_bound(image),
            qian(image),
            spin(image),
            wave_atoms(image),
            wff(image[:512, :512].copy()),
        ]
        rows += [*tiling(large), *chain()]
        beside = ced()
    return f"{table(('work', 'against', 'measured'), rows)}\n\n{beside}"
