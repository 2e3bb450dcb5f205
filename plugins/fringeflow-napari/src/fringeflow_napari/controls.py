"""Controls made from the parameters' JSON Schemas."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from qtpy.QtCore import QLocale, QSignalBlocker, Signal
from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QLabel, QLineEdit, QWidget

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_UNBOUNDED = 2.0**53  # the last whole number that a spin box holds exactly


class _Number(QDoubleSpinBox):
    def __init__(self, schema: Mapping[str, Any], accepts: Callable[[Any], bool]) -> None:
        super().__init__()
        self._is_whole, self._accepts = schema["type"] == "integer", accepts
        self.setLocale(QLocale.c())  # as in the YAML
        self.setKeyboardTracking(False)
        self.setDecimals(0 if self._is_whole else 15)
        self.setMinimum(schema.get("minimum", schema.get("exclusiveMinimum", -_UNBOUNDED)))
        self.setMaximum(min(schema.get("maximum", schema.get("exclusiveMaximum", _UNBOUNDED)), _UNBOUNDED))
        if not self._is_whole:
            self.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)

    def number(self) -> float:
        return int(self.value()) if self._is_whole else float(f"{self.value():.12g}")

    def textFromValue(self, value: float) -> str:
        return f"{value:.0f}" if self._is_whole else f"{value:.12g}"

    def stepBy(self, steps: int) -> None:
        """Over a value that the node refuses, such as an even window."""
        skips = self._is_whole and not self._accepts(self.number() + steps)
        super().stepBy(steps + (1 if steps > 0 else -1) * skips)


class Controls(QWidget):
    changed = Signal(str, object)

    def __init__(self, accepts: Callable[[str, Any], bool]) -> None:
        super().__init__()
        self.widgets: dict[str, QWidget] = {}
        self._accepts, self._schemas = accepts, {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)

    def show_parameters(self, parameters: Mapping[str, Mapping[str, Any]]) -> None:
        schemas = {name: parameter["schema"] for name, parameter in parameters.items()}
        if schemas != self._schemas:
            self._schemas, self.widgets = schemas, {}
            while self._form.rowCount():
                self._form.removeRow(0)
            for name, schema in schemas.items():
                label, widget = QLabel(name), self.widgets.setdefault(name, self._control(name, schema))
                for each in (label, widget):
                    each.setToolTip(f"{schema.get('description', '')}\n{_allowed(schema)}".strip())
                self._form.addRow(label, widget)
        for name, widget in self.widgets.items():
            with QSignalBlocker(widget):
                _display(widget, parameters[name]["value"])

    def _control(self, name: str, schema: Mapping[str, Any]) -> QWidget:
        def change(value: Any) -> None:
            self.changed.emit(name, value)

        if "enum" in schema:
            widget = QComboBox()
            widget.addItems(list(map(_as_text, schema["enum"])))
            widget.currentIndexChanged.connect(lambda index: change(schema["enum"][index]))
        elif schema.get("type") == "boolean":
            widget = QCheckBox()
            widget.toggled.connect(change)
        elif schema.get("type") in ("integer", "number"):
            widget = _Number(schema, partial(self._accepts, name))
            widget.valueChanged.connect(lambda _: change(widget.number()))
        else:
            widget = QLineEdit()
            read = str if schema.get("type") == "string" else _from_text
            widget.editingFinished.connect(lambda: widget.isModified() and change(read(widget.text())))
        return widget


def _display(widget: QWidget, value: Any) -> None:
    if isinstance(widget, QComboBox):
        widget.setCurrentText(_as_text(value))
    elif isinstance(widget, QCheckBox):
        widget.setChecked(value)
    elif isinstance(widget, _Number):
        widget.setValue(value)
    else:
        widget.setText(_as_text(value))


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _from_text(text: str) -> Any:
    for parse in (json.loads, float):
        with suppress(ValueError):
            return parse(text.strip() or "null")
    return text.strip()


def _allowed(schema: Mapping[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(map(_allowed, schema["anyOf"]))
    if "enum" in schema or "const" in schema:
        return ", ".join(map(_as_text, schema.get("enum") or [schema["const"]]))
    bounds = ", ".join(f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema)
    return f"{schema.get('type', '')} {bounds}".strip()
