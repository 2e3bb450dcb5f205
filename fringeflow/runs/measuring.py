"""`fringeflow measure`: which pipeline suits these files."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fringeflow.errors import InputError, suggest
from fringeflow.graph.outline import RECORDINGS
from fringeflow.identification import are_phase_steps, kinds_of, likeliest
from fringeflow.io.image_file import ImageFile
from fringeflow.io.options import ReadOptions

KINDS = ("fringes", "time-average", "wrapped", "carrier", "speckle", "steps", "series")
_SURE = 0.8  # the probability from which it does not ask
_MOST_STEPS = 32
_JUDGED = 3  # frames, from the end: a series may start without fringes


class Choice(NamedTuple):
    what: str
    to_phase: str
    to_displacement: str
    is_series: bool = False  # the files are its frames


_ONE_FRAME = {
    "fringes": Choice(RECORDINGS["fringes"], "phase", "measure-fringes"),
    "time-average": Choice(RECORDINGS["time-average"], "time-average", "measure-vibration"),
    "wrapped": Choice(RECORDINGS["wrapped"], "wrapped-phase", "measure-wrapped"),
    "carrier": Choice(RECORDINGS["carrier"], "carrier", "measure-carrier"),
}
_PAIRS = {
    "carrier": Choice("two holograms or carrier frames", "carrier-change", "measure-carrier-change"),
    "speckle": Choice("two raw speckle frames", "speckle-change", "measure-speckle-change"),
}
_STEPS = Choice("phase steps", "phase-steps", "measure-steps")
_SPECKLE_STEPS = Choice("phase-stepped speckle in two states", "speckle-steps", "measure-speckle-steps")
_SERIES = Choice("a series of wrapped maps", "series", "measure-series", True)


def choose(paths: Sequence[Path], read: ReadOptions, kind: str | None) -> Choice:
    """`kind` is what the user says that they are."""
    if kind is not None and kind not in KINDS:
        raise InputError(f"--as {kind}: {suggest(kind, KINDS)}")
    with ExitStack() as opened:
        of_file = read if len(paths) == 1 else replace(read, frames=None)
        files = [opened.enter_context(closing(ImageFile(path, of_file).released())) for path in paths[-_MOST_STEPS:]]
        count = len(paths) if files[0].ndim == 2 else sum(file.shape[0] for file in files)
        is_two_stacks = len(files) == 2 and files[0].ndim > 2
        frames = [frame for file in files for frame in _frames(file)]
        found = kind or _identified(frames, count, is_two_stacks)
    if is_two_stacks and found in ("speckle", "steps"):
        return _SPECKLE_STEPS
    if found == "steps":
        return _STEPS
    if found == "series" or (found == "wrapped" and kind is None and count > 1):
        return _SERIES
    if len(paths) == 2 and found in _PAIRS:
        return _PAIRS[found]
    if found == "speckle":
        raise InputError(
            "raw speckle shows no phase by itself. Give two files, from before and after loading: two frames, or two "
            "stacks of phase steps. For a film, see `subtract-reference`."
        )
    return _ONE_FRAME[found]


@dataclass
class _Frame:
    file: ImageFile
    number: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.file.shape[1:]

    def __getitem__(self, index: Any) -> Any:
        return self.file[(self.number, *index)]


def _frames(file: ImageFile) -> list[Any]:
    return [file] if file.ndim == 2 else [_Frame(file, n) for n in range(file.shape[0])[-_MOST_STEPS:]]


def _identified(frames: list[Any], count: int, is_two_stacks: bool) -> str:
    each = [kinds_of(frame) for frame in frames[-_JUDGED:]]
    found = {kind: float(np.mean([chances[kind] for chances in each])) for kind in RECORDINGS}
    kind, is_alike = likeliest(found), len({frame.shape for frame in frames}) == 1
    may_be_steps = 3 <= count <= _MOST_STEPS and is_alike and not is_two_stacks
    if may_be_steps and kind not in ("wrapped", "speckle") and are_phase_steps(frames):
        return "steps"
    if kind == "none":
        _ask(f"it looks like {RECORDINGS[kind]} ({found[kind]:.0%})", KINDS)
    if found[kind] < _SURE:
        first, second = sorted(found, key=found.__getitem__)[:-3:-1]
        _ask(f"it may be {RECORDINGS[first]} ({found[first]:.0%}) or {RECORDINGS[second]} ({found[second]:.0%})", KINDS)
    if count > 2 and kind in ("fringes", "carrier"):
        _ask(
            f"these {count} frames look like {RECORDINGS[kind]}, but not like phase steps of one state", (kind, "steps")
        )
    return kind


def _ask(doubt: str, kinds: Sequence[str]) -> None:
    raise InputError(f"{doubt}. Say what it is with --as {', '.join(kinds[:-1])} or {kinds[-1]}.")
