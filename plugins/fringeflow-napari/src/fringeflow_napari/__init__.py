"""A napari viewer for fringeflow pipelines. `fringeflow view` calls `view`; the rest is private."""

from typing import Any


def view(pipeline: str | None, inputs: list[str], **options: Any) -> None:
    """Open the window, and return when it is closed."""
    from fringeflow_napari.window import view

    view(pipeline, inputs, **options)
