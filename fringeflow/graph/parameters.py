"""Node parameters, checked against their annotations."""

import inspect
import json
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import PurePath
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import AfterValidator, TypeAdapter, ValidationError, ValidationInfo

from fringeflow.units import in_unit

REQUIRED = inspect.Parameter.empty


def _located(name: str, info: ValidationInfo) -> str:
    return info.context["locate"](name) if info.context and "locate" in info.context else name


_FILE_MARK = AfterValidator(_located)
# The node gets an absolute path, and the file's hash goes into run.json.
DataFile = Annotated[str, _FILE_MARK]


def plain(value: Any) -> Any:
    """`value` as the lists and built-in numbers that YAML and JSON can hold."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Enum):
        return plain(value.value)
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return value


def _mentions_files(annotation: Any) -> bool:
    return annotation is _FILE_MARK or any(map(_mentions_files, get_args(annotation)))


@dataclass
class Parameter:
    name: str
    annotation: Any
    default: Any

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.annotation)

    def files(self, value: Any) -> list[str]:
        """Those that the value names, wherever `DataFile` stands in the annotation: optional, in a list, or alone."""
        found: list[str] = []

        def collect(name: str) -> str:
            found.extend([name] if os.path.isfile(name) else [])
            return name

        if _mentions_files(self.annotation):
            with suppress(ValueError):  # a default is never checked
                self.validate(value, collect)
        return found

    @property
    def is_one_file(self) -> bool:
        return _FILE_MARK in getattr(self.annotation, "__metadata__", ())

    @property
    def schema(self) -> dict[str, Any]:
        return self._adapter.json_schema()

    @cached_property
    def _marks(self) -> dict[str, Any]:
        extras = (getattr(mark, "json_schema_extra", None) for mark in getattr(self.annotation, "__metadata__", ()))
        return {key: value for extra in extras if isinstance(extra, dict) for key, value in extra.items()}

    @property
    def unit(self) -> str:
        """From `Field(json_schema_extra={"unit": ...})`. With one, a value may be typed as `532nm`."""
        return self._marks.get("unit", "")

    @property
    def is_assumed(self) -> bool:
        """Its default is a guess about the user's set-up, so that a run which uses it should say so."""
        return bool(self._marks.get("assumed"))

    def validate(self, value: Any, locate: Callable[[str], str] = str) -> Any:
        """The value in its declared type with its files located, or a ValueError that gives the rule it breaks."""
        value = in_unit(plain(value), self.unit) if self.unit else plain(value)
        try:
            text = json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise ValueError("it should be a finite number, text, true, false or a list of these") from None
        try:
            # Strict, so that `true` is no number; through JSON, so that a list may fill a tuple.
            return self._adapter.validate_json(text, strict=True, context={"locate": locate})
        except ValidationError as error:
            if isinstance(value, float) and value.is_integer():
                return self.validate(int(value), locate)
            rules = dict.fromkeys(fault["msg"].removeprefix("Value error, ") for fault in error.errors())
            raise ValueError(" or ".join(rules).replace("Input should", "it should")) from None
