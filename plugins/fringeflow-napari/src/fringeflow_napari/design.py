"""A pipeline being tuned: its file, and the settings made on top of it."""

import copy
import os
from collections.abc import Iterable, Mapping
from typing import Any

from fringeflow import InputError, Pipeline


class Design:
    """`pipeline` is replaced at each change and never edited, so a worker may hold an earlier one."""

    def __init__(self, name: str = "wa-isf") -> None:
        self.name = name
        self.settings: dict[str, Any] = {}
        self.fault = ""  # of the file as it is now; `pipeline` is then the last sound version
        self._written = self.pipeline = Pipeline.load(name)
        self._written_facts = self.facts = self.pipeline.describe()
        self._stamps = _stamps(self.facts["files"])

    def accepts(self, name: str, value: Any) -> bool:
        try:
            copy.deepcopy(self.pipeline).set(**{name: value})
        except InputError:
            return False
        return True

    def set(self, settings: Mapping[str, Any]) -> None:
        self._apply({**self.settings, **settings})

    def reset(self) -> None:
        self._apply({})

    def reload_if_saved(self) -> bool:
        """Whether anything changed. A setting stays, unless the file changed that parameter or now refuses it."""
        stamps, earlier_fault = _stamps(self._written_facts["files"]), self.fault
        # The fault may lie in a file that was not included before, so a faulty pipeline is always read again.
        if stamps == self._stamps and not self.fault:
            return False
        self._stamps, self.fault = stamps, ""
        try:
            written = Pipeline.load(self.name)
        except InputError as error:
            self.fault = str(error)
            return self.fault != earlier_fault
        before, settings = self._written_facts["parameters"], self.settings
        self._written, self._written_facts = written, written.describe()
        self.reset()
        for name, value in settings.items():
            if self._written_facts["parameters"].get(name) == before.get(name) and self.accepts(name, value):
                self.set({name: value})
        return True

    def _apply(self, settings: dict[str, Any]) -> None:
        self.pipeline = copy.deepcopy(self._written).set(**settings)
        self.settings, self.facts = settings, self.pipeline.describe()


def _stamps(files: Iterable[str]) -> list[tuple[int, int] | None]:
    """Polled, since change notices miss editors that save by renaming, and network drives."""

    def stamp(file: str) -> tuple[int, int] | None:
        try:
            return (status := os.stat(file)).st_mtime_ns, status.st_size
        except OSError:
            return None

    return [stamp(file) for file in files]
