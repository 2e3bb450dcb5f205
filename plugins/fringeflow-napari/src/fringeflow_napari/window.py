"""From the command's arguments to a window."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import napari
from napari import Viewer  # before Qt: once PySide6 has hooked imports, the first import of pydantic can fail

from fringeflow import InputError, open_image
from fringeflow_napari.design import Design
from fringeflow_napari.panel import Panel
from fringeflow_napari.recipe import Source


def view(pipeline: str | None, inputs: Sequence[str], **options: Any) -> None:
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & os.environ.keys():
        raise InputError("there is no display to open a window on. `compare` and `sweep` write pages instead.")
    panel = open_window(pipeline, inputs, **options)
    try:
        napari.run()
    finally:
        panel.session.close()


def open_window(
    pipeline: str | None,
    inputs: Sequence[str],
    named: Mapping[str, str] = {},
    settings: Mapping[str, Any] = {},
    read: Mapping[str, Any] = {},
    plugins: Sequence[Path] = (),
    cache: Path | None = None,
    cache_size: str | None = None,
) -> Panel:
    """Faults in the arguments are raised before a window opens."""
    design = Design(pipeline) if pipeline else Design()
    design.set(settings)
    sources = _assigned(list(design.facts["inputs"]), inputs, named)
    opened = [open_image(source, **{**read, "pixel_size": None}) for source in sources.values()]
    if "crop" in read and not opened:
        raise InputError("--crop needs an INPUT.")
    viewer = Viewer(title="fringeflow")
    panel = Panel(viewer, design=design, cache=cache, cache_size=cache_size)
    viewer.window.add_dock_widget(panel, name="fringeflow")
    if "crop" in read:
        rows, columns = opened[0].y.values, opened[0].x.values
        panel.session.marks.draw_crop((rows[0], rows[-1] + 1, columns[0], columns[-1] + 1))
    panel.session.plugins = tuple(plugins)
    panel.session.open(sources, {name: value for name, value in read.items() if name != "crop"})
    return panel


def _assigned(names: Sequence[str], inputs: Sequence[str], named: Mapping[str, str]) -> dict[str, Source]:
    """As for `run`: the files go to the one input that is not named, or one to each."""
    if unknown := named.keys() - set(names):
        raise InputError(f"--input {min(unknown)}: the pipeline's inputs are {', '.join(names) or 'none'}.")
    sources: dict[str, Source] = {name: (path,) for name, path in named.items()}
    free = [name for name in names if name not in named]
    if inputs and len(free) == 1:
        return sources | {free[0]: tuple(inputs)}
    if len(inputs) > len(free):
        raise InputError(f"the pipeline has no input left for {inputs[len(free)]}.")
    return sources | {name: (path,) for name, path in zip(free, inputs, strict=False)}
