"""From files, folders and globs to a list of files."""

import glob
import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from fringeflow.errors import InputError, quoted
from fringeflow.io.formats import is_zarr
from fringeflow.io.ordering import in_order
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
        found += in_order(files)
    return found


def _matches(pattern: Path) -> list[Path]:
    # A folder that exists is taken literally, even with brackets in its name.
    root = next((parent for parent in pattern.parents if os.path.isdir(parent)), Path())
    return [root / match for match in glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)]
