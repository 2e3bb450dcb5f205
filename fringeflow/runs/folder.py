"""The output folder: what may be written there, and how it appears whole or not at all."""

import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import locket

from fringeflow.errors import InputError, size_text
from fringeflow.io.formats import is_zarr

WORK_FOLDER = ".fringeflow-work"
_ATTEMPTS = 4


class OutputFolder:
    def __init__(self, path: Path, inputs: Iterable[Path], overwrite: bool) -> None:
        self.path, self.overwrite = path.absolute(), overwrite
        self.work = self.path / WORK_FOLDER
        self.keeps_work = False
        self.held: dict[
            Path, Path | None
        ] = {}  # earlier results that could not be replaced, and the new ones beside them
        self._inputs: dict[Path, Path] = {}
        self._input_ids: dict[object, Path] = {}
        self._input_folders: dict[Path, Path] = {}
        self.protect(inputs)

    def protect(self, inputs: Iterable[Path]) -> None:
        for path in filter(os.path.exists, inputs):
            self._inputs[path.resolve()] = self._input_ids[_identity(path)] = path
            self._input_folders.update(dict.fromkeys(path.resolve().parents, path))

    def claim(self, targets: Iterable[Path], replaceable: bool = False) -> None:
        """Refuse to write these if that would destroy an input, or an earlier result without permission."""
        for target in targets:
            for parent in target.resolve().parents:
                if parent in self._inputs or parent.is_file():
                    raise InputError(f"{parent} is a file or an input, not a folder for results. Choose another -o.")
            if not os.path.lexists(target):
                continue
            if source := self._source_at(target):
                raise InputError(f"{target} would overwrite the input {source}. Choose another folder with -o.")
            if target.is_dir() and target.suffix != ".zarr":
                raise InputError(f"{target} is a folder, where a result belongs. Move it, or choose another -o.")
            if not (self.overwrite or replaceable):
                advice = " To go on with an unfinished run, use --resume." if self.work.exists() else ""
                raise InputError(f"{target} exists. Use --overwrite to replace earlier results, or another -o.{advice}")

    def require_space(self, size: int) -> None:
        free = shutil.disk_usage(self.work).free
        if size > free:
            raise InputError(
                f"results and scratch need about {size_text(size)} for this many pixels, but the disk of "
                f"{self.path} has {size_text(free)} free."
            )

    @contextmanager
    def working(self, resume: bool = False) -> Iterator[None]:
        """Hold the folder against other runs. Scratch is removed at the end, unless `keeps_work` is set."""
        existed = self.path.exists()
        lock = locket.lock_file(str(self.work / "lock"), timeout=0)
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except locket.LockError:
            raise InputError(f"another run is writing to {self.path}. Wait for it, or choose another -o.") from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror}. Choose another -o.") from None
        try:
            if not resume:
                self._clear_work()
            yield
        finally:
            if not self.keeps_work:
                self._clear_work()
            lock.release()
            with suppress(OSError):
                if not self.keeps_work:
                    (self.work / "lock").unlink()
                    self.work.rmdir()
                if not existed:
                    self.path.rmdir()

    def _clear_work(self) -> None:
        for entry in self.work.iterdir():
            if entry.is_dir():
                shutil.rmtree(entry, ignore_errors=True)

    def publish(self, staged: Path, target: Path) -> Path:
        """Returns where it went: beside the target, if another program holds that open."""
        target.parent.mkdir(exist_ok=True)
        for attempt in range(_ATTEMPTS):
            with suppress(PermissionError):
                if target.is_dir() or (staged.is_dir() and target.exists()):
                    target.rename(staged.with_name(uuid.uuid4().hex[:8]))  # a folder cannot be replaced in one step
                staged.replace(target)
                self.held.pop(target, None)
                return target
            time.sleep(0.05 * attempt)  # a virus scanner soon lets go
        spare = target
        while os.path.lexists(spare):
            spare = spare.with_stem(f"{spare.stem}.new")
        self.held[target] = staged.replace(spare)
        return spare

    def withdraw(self, names: Iterable[str]) -> None:
        """Remove these earlier results, as far as they lie in this folder and are no input."""
        for target in (self.path / name for name in names):
            real = target.parent.resolve() / target.name
            if (
                not os.path.lexists(target)
                or ".." in target.parts[len(self.path.parts) :]
                or self.path.resolve() not in real.parents
            ):
                continue
            if self._source_at(target) or any(parent in self._inputs for parent in real.parents):
                continue
            try:
                if target.is_symlink() or target.is_file():
                    target.unlink()
                elif is_zarr(target):
                    shutil.rmtree(target)
            except PermissionError:
                self.held.setdefault(target, None)
            with suppress(OSError):
                if target.parent != self.path:
                    target.parent.rmdir()

    def raise_if_held(self) -> None:
        faults = [
            f"{old} is open in another program, so it is still the earlier run's. "
            + (f"This run's is {new.name}." if new else "Close it and delete it.")
            for old, new in self.held.items()
        ]
        if faults:
            raise InputError("\n".join(faults))

    def _source_at(self, target: Path) -> Path | None:
        return self._input_folders.get(target.resolve()) or (
            self._input_ids.get(_identity(target)) if target.exists() else None
        )


def _identity(path: Path) -> object:
    """The same for every link to a file, and for any spelling of its name."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
