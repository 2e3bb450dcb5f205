"""The errors that fringeflow raises, the notes that it gives, and the wording they share."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

WARNING = "warning: "
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class FringeflowError(Exception):
    """Base of every error that fringeflow raises on purpose."""


class InputError(FringeflowError, ValueError):
    """A fault in what the user gave: a file, an array, an option. The command line exits with status 2."""


class PipelineError(InputError):
    """One or more faults in a pipeline or its parameters, a line each."""


class NodeError(FringeflowError):
    """A node raised an exception or returned something that it had not declared."""


def note(text: str) -> None:
    """Tell the user how their data was read. From a node, a run shows it once an input, and keeps it in run.json."""
    if (collected := _notes.get()) is None:
        logging.getLogger("fringeflow").warning(text)
    elif text not in collected:
        collected.append(text)


def warn(text: str) -> None:
    """A doubt about an input's kind, or an unusable result. It never stops a run."""
    logging.getLogger("fringeflow").warning(WARNING + text)


@contextmanager
def collecting_notes(notes: list[str]) -> Iterator[None]:
    token = _notes.set(notes)
    try:
        yield
    finally:
        _notes.reset(token)


def quoted(names: Iterable[object], most: int = 12) -> str:
    listed = [f"'{name}'" for name in names]
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(wrong)[:100].lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from {quoted(choices)}." if choices else "There are none."


def shape_text(shape: Iterable[int]) -> str:
    return " x ".join(str(length) for length in shape)


def size_text(size: float) -> str:
    return f"{size / 2**30:.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"
