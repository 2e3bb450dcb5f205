"""Which files go to which input, and where each result belongs."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from fringeflow.errors import InputError, note, quoted, suggest
from fringeflow.graph.model import Graph
from fringeflow.graph.outline import WINDOWS_DEVICE
from fringeflow.graph.ports import STACK
from fringeflow.io.finding import find_files
from fringeflow.io.image_file import ImageFile
from fringeflow.io.options import ReadOptions
from fringeflow.io.ordering import order_notes

_OWN_NAMES = {"run.json", "scores.csv", "report.html", "run.new.json", "scores.new.csv"}


@dataclass
class Job:
    """One application of the pipeline. Several files for an input are the frames of a stack."""

    inputs: dict[str, list[Path]]
    label: str
    folder: str = ""
    frame: int | None = None  # the one frame of a series whose results are wanted


def make_jobs(graph: Graph, positional: Sequence[str], named: Mapping[str, str], as_series: bool = False) -> list[Job]:
    """Positional files feed the one input that is not named, a job each; or several such inputs, in order."""
    for name in named.keys() - graph.inputs.keys():
        raise InputError(f"--input {name}: '{graph.name}' has no such input. {suggest(name, graph.inputs)}")
    for name in (name for name, kind in graph.inputs.items() if not kind.has_pixels):
        raise InputError(f"input '{name}' is a {graph.inputs[name].name}, which no file supplies. Use a parameter.")
    given = {name: find_files([argument]) for name, argument in named.items()}
    free, files = [name for name in graph.inputs if name not in given], find_files(positional)
    free = _fed_in_order(graph, free, files, bool(named))
    if files and not free:
        raise InputError(f"'{graph.name}' has no input left for {files[0]}.")
    if free and (not files or len(free) not in (1, len(files))):
        example = " ".join(f"--input {name}=PATH" for name in free)
        raise InputError(f"'{graph.name}' needs a file for the input {quoted(free)}. Give it as INPUT or {example}.")
    given |= {free[0]: files} if len(free) == 1 else {name: [file] for name, file in zip(free, files, strict=True)}
    if graph.optional & set(free) and len(free) > 1:
        note("taken as " + ", ".join(f"{name}: {given[name][0].name}" for name in free) + ".")
    series = {name: paths for name, paths in given.items() if len(paths) > 1 and graph.inputs[name] != STACK}
    if as_series or (series and graph.looks_across_frames() and not holds_frames(next(iter(series.values()))[0])):
        series = {}
    if len({len(paths) for paths in series.values()}) > 1:
        counts = ", ".join(f"'{name}' has {len(paths)}" for name, paths in series.items())
        raise InputError(f"the inputs have different numbers of files: {counts}.")
    pairs_by_order = [paths for paths in series.values() if len(series) > 1] + [files] * (
        len(free) > 1 and len(positional) == 1
    )
    for text in (text for paths in pairs_by_order for text in order_notes(paths)):
        note(text)
    if not series:
        lead = next((given[name][0] for name in graph.inputs if name in given), None)
        return [Job(given, str(lead or graph.name))]
    leads = series[next(name for name in graph.inputs if name in series)]
    return [
        Job(given | {name: [paths[number]] for name, paths in series.items()}, str(leads[number]), folder)
        for number, folder in enumerate(_distinct_folders(leads))
    ]


def _fed_in_order(graph: Graph, free: list[str], files: Sequence[Path], has_named: bool) -> list[str]:
    """Optional inputs take the files that are left over, unless these are rather a batch for one input."""
    required = [name for name in free if name not in graph.optional]
    if not has_named and len(required) < len(files) <= len(free):
        extra = [name for name in free if name in graph.optional][: len(files) - len(required)]
        return [name for name in free if name in (*required, *extra)]
    return required or free[: bool(files)]


def holds_frames(path: Path, read: ReadOptions | None = None) -> bool:
    """A file that needs options to be read is taken for one frame; if it is not, the error for a stack says so."""
    try:
        with closing(ImageFile(path, read or ReadOptions())) as image:
            return image.ndim > 2
    except InputError:
        return False


def _distinct_folders(paths: Sequence[Path]) -> list[str]:
    """The stems; where they collide (also by case, as on Windows), with the suffix, the parent or a number."""
    paths = [Path(os.path.abspath(path)) for path in paths]
    spellings = (
        lambda path: path.stem,
        lambda path: path.name.replace(".", "_"),
        lambda path: f"{path.parent.name}_{path.stem}",
    )
    counts = [Counter(spell(path).casefold() for path in paths) for spell in spellings]
    taken, folders = set(_OWN_NAMES), []
    for path in paths:
        unique = (
            spell(path) for spell, count in zip(spellings, counts, strict=True) if count[spell(path).casefold()] == 1
        )
        base = name = portable_name(next(unique, path.stem))
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}_{number}"
        taken.add(name.casefold())
        folders.append(name)
    return folders


def portable_name(name: str) -> str:
    """A folder name that Windows accepts too, since results travel."""
    name = re.sub(r'[<>:"|?*\\\0-\x1f]', "_", name).strip(". ") or "image"
    return f"_{name}" if WINDOWS_DEVICE.fullmatch(name) else name
