"""`python -m benchmarks [NAME...]` measures, and rewrites the tables marked `<!-- NAME -->` in the manual."""

import os
import re
import sys
from importlib import import_module
from pathlib import Path

PAGES = {
    "speed": "benchmarks/README.md",
    "workers": "benchmarks/README.md",
    "formats": "benchmarks/README.md",
    "scale": "benchmarks/README.md",
    "startup": "benchmarks/README.md",
    "editing.cache": "benchmarks/README.md",
    "editing.viewer": "benchmarks/README.md",
    "ablation": "benchmarks/README.md",
    "classical.papers": "docs/papers.md",
    "classical.defaults": "docs/papers.md",
    "classical.choosing": "docs/papers.md",
    "classical.tuning": "docs/tuning.md",
    "auto": "docs/auto.md",
    "trust": "docs/auto.md",
    "cost": "docs/auto.md",
    "phase": "docs/phase.md",
    "kinds": "docs/measure.md",
    "unwrapping": "docs/phase.md",
    "recordings.series": "docs/series.md",
    "recordings.methods": "docs/recordings.md",
    "recordings.flaws": "docs/inspection.md",
}

for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
if unknown := set(sys.argv[1:]) - set(PAGES):
    sys.exit(f"unknown benchmark {', '.join(unknown)}. Choose from {', '.join(PAGES)}.")
for name in sys.argv[1:] or [name for name in PAGES if name != "editing.viewer"]:  # it needs napari
    text = import_module(f"benchmarks.{name}").measure()
    print(text, flush=True)
    page = Path(__file__).parents[1] / PAGES[name]
    head, _, tail = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*)(?=<!-- /{name} -->)", page.read_text("utf-8"))
    page.write_text(f"{head}{text}\n{tail}", "utf-8")
