"""What `--cache` saves after an edit, and what it costs the first time."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.common import COMMAND, run, speckle_frame, table

SIDE = 3000
PIPELINE = """inputs: [image]
nodes:
  clean: {use: gabor, in: image}
  last: {use: spin_filter, in: clean}
outputs: {filtered: last}
"""


def measure() -> str:
    image = speckle_frame(SIDE)
    run("gabor", image[:400, :400])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tifffile.imwrite(folder / "frame.tif", image)
        (folder / "mine.yaml").write_text(PIPELINE, "utf-8")

        def command(window: int, *options: str) -> tuple[float, np.ndarray]:
            words = ["run", "mine.yaml", "frame.tif", "-o", "out", "--overwrite", "--set", f"last.window={window}"]
            started = time.perf_counter()
            subprocess.run([*COMMAND, *words, *options], check=True, capture_output=True, cwd=folder)
            return time.perf_counter() - started, tifffile.imread(folder / "out/filtered.tiff")

        command(7)
        first = command(7, "--cache", "kept")[0] / command(7)[0]
        pairs = [(command(window), command(window, "--cache", "kept")) for window in (5, 9, 11)]
        size = sum(file.stat().st_size for file in folder.glob("kept/*/*")) / SIDE**2
    gains = [fresh[0] / cached[0] for fresh, cached in pairs]
    is_same = all(np.array_equal(fresh[1], cached[1]) for fresh, cached in pairs)
    rows = [
        (
            "after changing the last node's window, to 5, 9 and 11",
            ", ".join(f"{gain:.1f}x" for gain in gains) + " as fast",
        ),
        ("the same bits as without a cache", "yes" if is_same else "no"),
        ("the run that fills the cache", f"{first:.2f}x the time"),
        ("the cache after these four runs", f"{size:.0f} bytes a pixel"),
    ]
    return table((f"`gabor`, then a spin filter, {SIDE}², whole commands", "against no cache"), rows)
