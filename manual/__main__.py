"""`python -m manual [PAGE...]` writes the generated pages, and draws the pictures of these pages, or of all."""

import sys
import tempfile
from contextlib import chdir

from manual import DOCS, generated_pages
from manual.examples import run_examples
from manual.pictures import draw_pictures

for name, text in generated_pages().items():
    (DOCS / name).parent.mkdir(exist_ok=True)
    (DOCS / name).write_text(text, "utf-8")
for page in [DOCS / name for name in sys.argv[1:]] or sorted(DOCS.rglob("*.md")):
    if "<!-- draw" in page.read_text("utf-8"):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            run_examples(page)
            draw_pictures(page, DOCS / "pictures")
