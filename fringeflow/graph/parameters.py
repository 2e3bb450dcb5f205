"""Node parameters, checked against their annotations."""

import inspect
import json
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from pathlib import PurePath
from typing import Annotated, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

REQUIRED = inspect.Parameter.empty
_FILE_MARK = "a file that the node reads"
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


@dataclass
class Parameter:
    name: str
    annotation: Any
    default: Any

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.annotation)

    @property
    def is_file(self) -> bool:
        return _FILE_MARK in getattr(self.annotation, "__metadata__", ())

    @property
    def schema(self) -> dict[str, Any]:
        return self._adapter.json_schema()

    def validate(self, value: Any) -> Any:
        """The value in its declared type, or a ValueError that gives the rule it breaks."""
        value = plain(value)
        try:
            text = json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise ValueError("it should be a finite number, text, true, false or a list of these") from None
        try:
            # Strict, so that `true` is no number; through JSON, so that a list may fill a tuple.
            return self._adapter.validate_json(text, strict=True)
        except ValidationError as error:
            if isinstance(value, float) and value.is_integer():
                return self.validate(int(value))
            rules = dict.fromkeys(fault["msg"].removeprefix("Value error, ") for fault in error.errors())
            raise ValueError(" or ".join(rules).replace("Input should", "it should")) from None
