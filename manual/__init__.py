"""What `make docs` makes: the reference, the page on the Python interface, and the pictures."""

from pathlib import Path

from manual.api import api_page
from manual.reference import reference_pages

DOCS = Path(__file__).parents[1] / "docs"


def generated_pages() -> dict[str, str]:
    return {"api.md": api_page()} | {f"reference/{name}": text for name, text in reference_pages().items()}
