"""Keeping the layers in step with the design, the drawing and the view."""

import logging
import tempfile
import uuid
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QObject, QTimer, Signal

from fringeflow import InputError
from fringeflow_napari.design import Design
from fringeflow_napari.inputs import InputView, Opened
from fringeflow_napari.layers import Layers
from fringeflow_napari.marks import Marks
from fringeflow_napari.recipe import Recipe, Source
from fringeflow_napari.results import WITHOUT_PIXELS, Results, ResultView, choices
from fringeflow_napari.worker import Fault, Worker

_SETTLE = 80  # ms for which the view must rest before tiles are asked for
_TUNING_SECONDS = 60
_POLL = 400  # ms between looks at the YAML files


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.texts = {**self.texts, record.getMessage(): None}


class Session(QObject):
    redesigned = Signal()
    updated = Signal()

    def __init__(self, viewer: napari.Viewer, design: Design, cache: Path | None, cache_size: str | None) -> None:
        super().__init__()
        self.design, self.layers, self.marks = design, Layers(viewer), Marks(viewer)
        self.sources: dict[str, Source] = {}
        self.read: dict[str, Any] = {}
        self.plugins: tuple[Path, ...] = ()
        self.shown: list[str] = []
        self.results, self.faults, self.notes = Results(), dict[str, str](), _Notes()
        self.reading, self.computing, self.tuning = Worker(), Worker(), Worker()
        self.tuned = ""  # what the last search found
        self._viewer = viewer
        self._folder = tempfile.TemporaryDirectory(prefix="fringeflow-view-", ignore_cleanup_errors=True)
        self._cache = {"cache": cache or self._folder.name, "cache_size": cache_size}
        self._input: InputView | None = None
        self._result: ResultView | None = None
        self._shape: tuple[int, ...] = ()
        self._settled = QTimer(self, singleShot=True, interval=_SETTLE, timeout=self._look)
        self._poll = QTimer(self, interval=_POLL, timeout=self._reload)
        self._poll.start()
        camera = viewer.scene.camera.events
        self._view_events = (camera.center, camera.zoom, viewer.canvas.events.size, viewer.dims.events.current_step)
        for event in self._view_events:
            event.connect(self._moved)
        self.marks.changed.connect(self._redrawn)
        self.reading.found.connect(self._show_input)
        self.computing.found.connect(self._show_results)
        self.tuning.found.connect(self._take_tuned)
        logging.getLogger("fringeflow").addHandler(self.notes)
        self._choose_shown()

    @property
    def is_busy(self) -> bool:
        return any(each.is_busy for each in (self.reading, self.computing, self.tuning)) or self._settled.isActive()

    def recipe(self) -> Recipe:
        return Recipe(self.design.pipeline, dict(self.sources), self.read, self.marks.drawn(), self.plugins)

    def open(self, sources: Mapping[str, Source], read: Mapping[str, Any] | None = None) -> None:
        self.sources, self.read = self.sources | dict(sources), self.read if read is None else dict(read)
        name = next((name for name in self.design.facts["inputs"] if name in self.sources), None)
        self.reading.cancel()
        self.layers.remove(self.layers.inputs, list(self.layers.inputs))
        self._show_results(Results())
        self.faults, self.notes.texts = {}, {}
        self._input = InputView(name, self.sources[name], self.read) if name else None
        self._read_input()
        self._redesign()

    def choose(self, pipeline: str) -> None:
        earlier = list(self.design.facts["inputs"])
        try:
            self.design = Design(pipeline)
        except InputError as error:
            self._refuse(error)
            return
        self.shown = []
        self._choose_shown()
        # Files go to the new pipeline's inputs in order, unless it has inputs of their names.
        moved = zip(earlier, self.design.facts["inputs"], strict=False)
        self.open({new: self.sources[old] for old, new in moved if old in self.sources} | self.sources)

    def set(self, name: str, value: Any) -> None:
        try:
            self.design.set({name: value})
        except InputError as error:
            self._refuse(error)
        else:
            self._redesign()

    def reset(self) -> None:
        self.design.reset()
        self._redesign()

    def tune_or_stop(self) -> None:
        """Search the parameters on the frame in view, within the crop and the mask. Any edit stops it too."""
        if self.tuning.is_busy:
            self.tuning.cancel()
        else:
            self.tuning.start(partial(self._tune, self.recipe(), self.layers.frame()))
        self.updated.emit()

    def _tune(self, recipe: Recipe, frame: tuple[int, ...], _: Any) -> Iterator[Any]:
        pipeline, _, inputs, _ = recipe.prepare(Path(self._folder.name) / f"mask-{uuid.uuid4().hex}.tif")
        frames = {name: image[frame[: image.ndim - 2]] for name, image in inputs.items()}
        yield pipeline.tune(**frames, seconds=_TUNING_SECONDS, progress=self.tuning.report).tuning

    def _take_tuned(self, found: Any) -> None:
        if isinstance(found, Fault):
            self.faults["tuning"] = found.text
        else:
            self.design.set(found.settings)
            self._redesign()
            self.tuned = f"Tuned: the estimated SNR went from {found.before:.1f} to {found.after:.1f} dB."
        self.updated.emit()

    def show(self, names: Sequence[str]) -> None:
        self.shown = list(names)
        self._redesign()

    def close(self, *_: Any) -> None:
        self._poll.stop()
        self._settled.stop()
        for event in self._view_events:
            event.disconnect(self._moved)
        self.marks.blockSignals(True)
        self.reading.close()
        self.computing.close()
        self.tuning.close()
        logging.getLogger("fringeflow").removeHandler(self.notes)
        self._input = self._result = None
        self._folder.cleanup()

    def _refuse(self, error: InputError) -> None:
        """The controls go back to what the picture shows."""
        self.faults["setting"] = str(error).replace("argument ", "")
        self.redesigned.emit()
        self.updated.emit()

    def _choose_shown(self) -> None:
        outputs = [name for name, each in self.design.facts["outputs"].items() if each["type"] not in WITHOUT_PIXELS]
        known = [name for name in self.shown if name in choices(self.design.facts)]
        self.shown = known or (["phase"] if "phase" in outputs else outputs[:1])

    def _reload(self) -> None:
        if not self.design.reload_if_saved():
            return
        if self.design.fault:
            self.updated.emit()
        else:
            self._choose_shown()
            self._redesign()

    def _redrawn(self) -> None:
        if not self._result or self._result.recipe.drawn != self.marks.drawn():
            self._redesign()
        self.updated.emit()

    def _redesign(self) -> None:
        self.tuning.cancel()
        self.tuned = ""
        self.faults = {key: text for key, text in self.faults.items() if key == "input"}
        self._result = ResultView(self.recipe(), self.shown, Path(self._folder.name), self._cache)
        self._compute()
        self.redesigned.emit()

    def _moved(self, _: Any) -> None:
        self._settled.start()

    def _look(self) -> None:
        self._read_input()
        self._compute()

    def _read_input(self) -> None:
        if self._input:
            self.reading.start(partial(self._input.pictures, self.layers.frame(), self.layers.view()))

    def _compute(self) -> None:
        # Until the input is on screen, the view says nothing about what is wanted.
        if self._result and (self.layers.inputs or not self._input):
            self.computing.start(partial(self._result.results, self.layers.frame(), self.layers.view()))
        else:
            self.computing.cancel()
        self.updated.emit()

    def _show_input(self, found: Any) -> None:
        if isinstance(found, Fault):
            self.faults["input"] = found.text
        elif isinstance(found, Opened):
            self._shape = found.shape
        elif self._input and found.name == self._input.name:
            is_first = found.name not in self.layers.inputs
            self.layers.show_input(found, self._shape[:-2])
            if is_first:
                self._viewer.dims.current_step = (0,) * self._viewer.dims.ndim
                self._viewer.reset_view()
                self._settled.start()
        elif self.layers.inputs:
            self.layers.show_input(found)
        self.updated.emit()

    def _show_results(self, found: Results | Fault) -> None:
        """After a fault, an earlier picture must not stand for the present settings."""
        self.faults.pop("result", None)
        if isinstance(found, Fault):
            self.faults["result"], found = found.text, Results()
        is_first = not self.layers.inputs and not self.layers.results and found.pictures
        self.results = found
        self.layers.show_results(found)
        if is_first:
            self._viewer.reset_view()
        self.updated.emit()
