"""`python -m benchmarks [NAME...]` measures, and rewrites the tables marked `<!-- NAME -->` in the manual."""

import os
import re
import sys
from importlib import import_module
from pathlib import Path

NAMES = (
    "auto", "trust", "phase", "unwrapping", "recordings.methods", "recordings.flaws", "recordings.series", "kinds",
    "classical.choosing", "classical.papers", "classical.defaults", "classical.tuning", "cost", "speed", "workers",
    "scale", "growth", "formats", "startup", "editing.cache", "editing.viewer", "ablation",
)  # fmt: skip
PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"

for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {', '.join(unknown)}. Choose from {', '.join(NAMES)}.")
for name in sys.argv[1:] or [name for name in NAMES if name != "editing.viewer"]:  # it needs napari
    text = import_module(f"benchmarks.{name}").measure()
    print(text, flush=True)
    head, _, tail = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*)(?=<!-- /{name} -->)", PAGE.read_text("utf-8"))
    PAGE.write_text(f"{head}{text}\n{tail}", "utf-8")
