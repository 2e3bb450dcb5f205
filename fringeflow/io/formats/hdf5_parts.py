"""The links and other files through which an HDF5 file reaches its data."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from fringeflow.errors import InputError


def opened(path: Path | str) -> Any:
    return h5py.File(path, "r", locking=False)


def dataset_in(file: Any, name: str, folder: Path) -> Any:
    """Its raw files are sought in `folder`, and not in the working folder."""
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    access.set_efile_prefix(os.fsencode(folder))
    return h5py.Dataset(h5py.h5d.open(file.id, name.encode(), access))


def _beside(owner: Any, name: str) -> Path:
    """Where the library finds a file that `owner` names. It would also try the working folder, which a worker lacks."""
    folder = Path(owner.file.filename).parent
    candidates = (folder / name, folder / name.replace("\\", "/").rpartition("/")[2])
    return next((path for path in candidates if path.is_file()), candidates[0])


def datasets(group: Any, prefix: str = "", above: tuple[Any, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each by every name that it has, links followed. In place of one that cannot be reached comes a message."""
    for name in group:
        link = group.get(name, getlink=True)
        is_external = isinstance(link, h5py.ExternalLink)
        try:
            item = None if is_external and not _beside(group, link.filename).is_file() else group.get(name)
        except RuntimeError:  # links that lead to each other
            item = None
        if item is None:
            target = f"{link.path} in {_beside(group, link.filename)}" if is_external else getattr(link, "path", name)
            yield prefix + name, f"'{prefix}{name}' is a link to {target}, which is missing."
        elif isinstance(item, h5py.Dataset):
            yield prefix + name, item
        elif isinstance(item, h5py.Group) and item.id not in (group.id, *above) and not name.startswith("#subsystem#"):
            yield from datasets(item, f"{prefix}{name}/", (group.id, *above))


def files_behind(dataset: Any, depth: int = 0) -> list[Path]:
    """All that hold its data. The library would give fill values for a missing one, and say nothing."""
    files = [Path(dataset.file.filename)]
    files += [_required(dataset, _beside(dataset, os.fsdecode(name))) for name, _, _ in dataset.external or ()]
    if depth > 8:
        raise InputError(f"the virtual dataset '{dataset.name}' is made of itself.")
    sources = dataset.virtual_sources() if dataset.is_virtual else ()
    for file_name, name in dict.fromkeys((source.file_name, source.dset_name) for source in sources):
        if "%b" in file_name + name:
            raise InputError(f"'{dataset.name}' is made of files by a pattern. Give those files themselves.")
        path = files[0] if file_name == "." else _required(dataset, _beside(dataset, file_name.replace("%%", "%")))
        with opened(path) as file:
            if not isinstance(source := file.get(name), h5py.Dataset):
                raise InputError(f"part of '{dataset.name}' should be '{name}' in {path}, which has no such dataset.")
            files += [path, *files_behind(source, depth + 1)]
    return list(dict.fromkeys(files))


def _required(dataset: Any, path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"part of '{dataset.name}' is in {path}, which is missing. Copy it with this file.")
    return path
