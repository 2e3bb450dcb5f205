"""The dock widget."""

from functools import partial
from pathlib import Path
from typing import Any

import napari
from qtpy import QtWidgets as w
from qtpy.QtCore import QSignalBlocker, Qt, QTimer

from fringeflow import InputError, Pipeline
from fringeflow_napari.controls import Controls
from fringeflow_napari.design import Design
from fringeflow_napari.marks import TOOLS
from fringeflow_napari.profile import Profile
from fringeflow_napari.reader import SOURCE
from fringeflow_napari.recipe import PLACES, parameters_for
from fringeflow_napari.results import choices
from fringeflow_napari.session import Session

_YAML = "Pipelines (*.yaml *.yml)"


class Panel(w.QWidget):
    def __init__(
        self,
        napari_viewer: napari.Viewer,
        design: Design | None = None,
        cache: Path | None = None,
        cache_size: str | None = None,
    ) -> None:
        super().__init__()
        self.viewer = napari_viewer
        self.session = session = Session(napari_viewer, design or Design(), cache, cache_size)
        self.pipelines = w.QComboBox(
            sizeAdjustPolicy=w.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self._fill_menu()
        self.tune = _button("tune", session.tune_or_stop, "Search the parameters for the best estimated SNR.")
        self.controls = Controls(lambda name, value: session.design.accepts(name, value))
        self.every_node = w.QCheckBox("every node's")
        self.shown = w.QListWidget(minimumHeight=110)
        self.tools = {name: _button(name, partial(session.marks.start, name), TOOLS[name][2]) for name in TOOLS}
        self.description, self.status, self.faults = _text(), _text(), _text()
        self.faults.setStyleSheet("color: #ff7a70")
        self.profile: Profile | None = None
        self._inputs = w.QFormLayout()
        self._input_rows: object = None
        self._saved = ""
        self._lay_out()
        self.pipelines.textActivated.connect(session.choose)
        self.controls.changed.connect(session.set)
        self.every_node.toggled.connect(self._show_design)
        self.shown.itemChanged.connect(self._tick)
        session.redesigned.connect(self._show_design)
        session.updated.connect(self._show_state)
        session.computing.idle.connect(self._show_state)
        session.computing.progressed.connect(partial(self._show_progress, "Computing"))
        session.tuning.idle.connect(self._show_state)
        session.tuning.progressed.connect(partial(self._show_progress, "Tuning"))
        napari_viewer.layers.events.inserted.connect(self._adopt)
        napari_viewer.layers.events.reordered.connect(self._plot)
        w.QApplication.instance().aboutToQuit.connect(session.close)
        self.destroyed.connect(session.close)
        self._show_design()

    def save(self, path: Path) -> None:
        try:
            command = self.session.recipe().save(path)
        except (InputError, OSError) as error:
            self.session.faults["save"] = f"Not saved: {error}"
        else:
            w.QApplication.clipboard().setText(command)
            self.session.faults.pop("save", None)
            self._saved = f"Saved. This command is in the file and on the clipboard:\n{command}"
        self._show_state()

    def _fill_menu(self) -> None:
        *jobs, _parts = Pipeline.topics().items()
        for topic, names in jobs:
            self.pipelines.addItem(topic.partition(",")[0])
            heading = self.pipelines.model().item(self.pipelines.count() - 1)
            (font := heading.font()).setBold(True)
            heading.setFont(font)
            heading.setEnabled(False)
            self.pipelines.addItems(names)
        self.pipelines.setMaxVisibleItems(30)

    def _lay_out(self) -> None:
        tools = w.QGridLayout()
        for number, button in enumerate(self.tools.values()):
            tools.addWidget(button, *divmod(number, 3))
        content = _column(
            _row(self.pipelines, _button("YAML…", self._ask_pipeline, "Open a file. It is read again when saved.")),
            self.description,
            self._inputs,
            _row(w.QLabel("<b>Parameters</b>"), self.every_node, self.tune, _button("reset", self.session.reset)),
            self.controls,
            w.QLabel("<b>Show</b>"),
            self.shown,
        )
        scrolled = w.QScrollArea(widgetResizable=True, minimumWidth=340)
        scrolled.setWidget(w.QWidget())
        scrolled.widget().setLayout(content)
        save = _button("Save pipeline and command…", self._ask_to_save)
        self.setLayout(_column(scrolled, tools, self.faults, self.status, save))

    def _show_design(self, *_: Any) -> None:
        design, self._saved = self.session.design, ""
        if self.pipelines.findText(design.name) < 0:
            self.pipelines.insertItem(0, design.name)
        self.pipelines.setCurrentText(design.name)
        self.description.setText(design.facts["description"])
        parameters = design.facts["parameters"]
        every = self.every_node.isChecked()
        self.controls.show_parameters({name: each for name, each in parameters.items() if every or "." not in name})
        for place, name in PLACES.items():
            self.tools[name].setEnabled(bool(parameters_for(place, parameters)))
        self._show_inputs()
        self._show_choices()

    def _show_inputs(self) -> None:
        rows = {name: self.session.sources.get(name, ("none yet",)) for name in self.session.design.facts["inputs"]}
        if rows == self._input_rows:
            return
        self._input_rows = rows
        while self._inputs.rowCount():
            self._inputs.removeRow(0)
        for name, source in rows.items():
            label = Path(source[0]).name[-24:] + (f" and {len(source) - 1} more" if source[1:] else "")
            files = _button(label, partial(self._ask_input, name, False), "Open a file, or the frames of a series.")
            self._inputs.addRow(name, _row(files, _button("folder…", partial(self._ask_input, name, True))))

    def _show_choices(self) -> None:
        offered = choices(self.session.design.facts)
        with QSignalBlocker(self.shown):
            if list(offered) != [item.text() for item in self._items()]:
                self.shown.clear()
                self.shown.addItems(list(offered))
            for item, (name, result) in zip(self._items(), offered.items(), strict=True):
                item.setToolTip(f"{result['type']} {result['units']}")
                item.setCheckState(Qt.CheckState.Checked if name in self.session.shown else Qt.CheckState.Unchecked)

    def _items(self) -> list[w.QListWidgetItem]:
        return [self.shown.item(row) for row in range(self.shown.count())]

    def _tick(self, _: Any) -> None:
        self.session.show([item.text() for item in self._items() if item.checkState() == Qt.CheckState.Checked])

    def _show_state(self) -> None:
        session = self.session
        faults = list(filter(None, dict.fromkeys([session.design.fault, *session.faults.values()])))
        if session.design.fault and session.results.pictures:
            faults.append("The picture is of the last version without faults.")
        self.faults.setText("\n".join(faults))
        self.faults.setVisible(bool(self.faults.text()))
        lines = ["Computing…" if session.computing.is_busy else session.results.advice or "Up to date."]
        lines = ["Tuning…"] if session.tuning.is_busy else [*lines, session.tuned]
        self.tune.setText("stop" if session.tuning.is_busy else "tune")
        lines += [f"{name}: {text}" for name, text in session.results.numbers.items()]
        warnings = [text for text in session.notes.texts if text.startswith("warning:")]
        lines += warnings[-2:] + [f"note: {text}" for text in session.notes.texts if text not in warnings][-3:]
        self.status.setText("\n".join(filter(None, [*lines[bool(faults) :], self._saved])))
        self._plot()

    def _show_progress(self, work: str, share: float) -> None:
        self.status.setText(f"{work}… {share:.0%}")

    def _plot(self, *_: Any) -> None:
        line = self.session.marks.line()
        if line is not None and self.profile is None:
            self.profile = Profile()
            self.viewer.window.add_dock_widget(self.profile, name="profile", area="bottom")
        if self.profile and not self.session.computing.is_busy:
            picture = None if line is None else self.session.layers.topmost()
            self.profile.plot(picture, line, self.session.results.doubtful)

    def _adopt(self, event: Any) -> None:
        layer, names = event.value, list(self.session.design.facts["inputs"])
        layer.events.visible.connect(self._plot)
        if names and (source := layer.metadata.get(SOURCE)):
            name = next((name for name in names if name not in self.session.sources), names[0])
            # napari is still adding the layer.
            QTimer.singleShot(0, lambda: (self.viewer.layers.remove(layer), self.session.open({name: source})))

    def _ask_pipeline(self) -> None:
        if path := w.QFileDialog.getOpenFileName(self, "Open a pipeline", "", _YAML)[0]:
            self.session.choose(path)

    def _ask_input(self, name: str, is_folder: bool) -> None:
        dialog = w.QFileDialog
        paths = [dialog.getExistingDirectory(self, name)] if is_folder else dialog.getOpenFileNames(self, name)[0]
        if any(paths):
            QTimer.singleShot(0, partial(self.session.open, {name: tuple(paths)}))  # it replaces the pressed button

    def _ask_to_save(self) -> None:
        if path := w.QFileDialog.getSaveFileName(self, "Save the pipeline", "tuned.yaml", _YAML)[0]:
            self.save(Path(path))


def _button(text: str, action: Any, help: str = "") -> w.QPushButton:
    button = w.QPushButton(text, toolTip=help)
    button.clicked.connect(lambda *_: action())
    return button


def _text() -> w.QLabel:
    label = w.QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setSizePolicy(w.QSizePolicy.Policy.Ignored, w.QSizePolicy.Policy.Minimum)  # a long path must not widen it
    return label


def _filled(layout: w.QBoxLayout, *parts: Any) -> w.QBoxLayout:
    for part in parts:
        (layout.addLayout if isinstance(part, w.QLayout) else layout.addWidget)(part)
    return layout


def _row(*parts: Any) -> w.QBoxLayout:
    return _filled(w.QHBoxLayout(), *parts)


def _column(*parts: Any) -> w.QBoxLayout:
    return _filled(w.QVBoxLayout(), *parts)
