"""From files, folders and globs to a list of files."""

import glob
import logging
import os
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from fringeflow.errors import InputError, quoted
from fringeflow.io.formats import is_zarr
from fringeflow.machine import from_home

_NOT_IMAGES = {
    ".db",
    ".ini",
    ".json",
    ".log",
    ".md",
    ".yaml",
    ".yml",
    ".xml",
    ".html",
    ".pdf",
    ".doc",
    ".docx",
    ".py",
    ".m",
}
_log = logging.getLogger("fringeflow")


def natural_key(path: Path) -> list[str | int]:
    """frame2 before frame10"""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]+)", str(path).casefold()))]


def is_image_name(name: str) -> bool:
    return name[0] != "." and Path(name).suffix.lower() not in _NOT_IMAGES


def find_files(arguments: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Files stay in the order given; a folder or glob adds its files in natural order."""
    found = []
    for argument in arguments:
        path = from_home(argument)
        if os.path.isdir(path) and not is_zarr(path):
            matches = list(path.iterdir())
        elif not os.path.exists(path) and re.search(r"[*?\[]", str(path)):
            matches = _matches(path)
        else:
            found.append(path)
            continue
        files = [match for match in matches if (not match.is_dir() or is_zarr(match)) and match.name[0] != "."]
        if others := [file.name for file in files if file.suffix.lower() in _NOT_IMAGES]:
            _log.warning(f"{argument}: passed over {quoted(sorted(others))}, which are not images.")
        files = [file for file in files if file.suffix.lower() not in _NOT_IMAGES]
        if not files:
            raise InputError(f"{argument}: no image files found.")
        found += sorted(files, key=lambda file: (natural_key(file), file))
    return found


def _matches(pattern: Path) -> list[Path]:
    # A folder that exists is taken literally, even with brackets in its name.
    root = next((parent for parent in pattern.parents if os.path.isdir(parent)), Path())
    return [root / match for match in glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)]


def numbering_notes(paths: Sequence[Path]) -> list[str]:
    """A file that is missing from a numbered series would shift every later frame."""
    keys = [natural_key(Path(path.name)) for path in paths]
    varying = [parts for parts in zip(*keys, strict=False) if len(set(parts)) > 1]
    if len(varying) != 1 or not all(isinstance(part, int) for part in varying[0]):
        return []
    steps = [int(later) - int(earlier) for earlier, later in pairwise(varying[0])]
    odd = [at for at, step in enumerate(steps) if step != min(steps)]
    return [f"the files' numbers jump from {paths[at].name} to {paths[at + 1].name}." for at in odd[:1]]
