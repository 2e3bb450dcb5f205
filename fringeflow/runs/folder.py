"""The output folder: what may be written there, and how it appears whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import locket

from fringeflow.errors import InputError, size_text

WORK_FOLDER = ".fringeflow-work"


class OutputFolder:
    def __init__(self, path: Path, inputs: Iterable[Path], overwrite: bool) -> None:
        self.path, self.overwrite = path.absolute(), overwrite
        self.work = self.path / WORK_FOLDER
        self.keeps_work = False
        self._inputs = {path.resolve(): path for path in inputs if os.path.exists(path)}
        self._input_ids = {_identity(path): path for path in self._inputs.values()}
        self._input_folders = {parent: path for real, path in self._inputs.items() for parent in real.parents}

    def claim(self, targets: Iterable[Path], replaceable: bool = False) -> None:
        """Refuse to write these if that would destroy an input, or an earlier result without permission."""
        for target in targets:
            for parent in target.resolve().parents:
                if parent in self._inputs or parent.is_file():
                    raise InputError(f"{parent} is a file or an input, not a folder for results. Choose another -o.")
            if not os.path.lexists(target):
                continue
            source = self._input_folders.get(target.resolve()) or (
                target.exists() and self._input_ids.get(_identity(target))
            )
            if source:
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

    def publish(self, staged: Path, target: Path) -> None:
        target.parent.mkdir(exist_ok=True)
        if target.is_dir() or (staged.is_dir() and target.exists()):
            target.rename(staged.with_name(uuid.uuid4().hex))  # a folder cannot be replaced in one step
        os.replace(staged, target)


def _identity(path: Path) -> object:
    """The same for every link to a file, and for any spelling of its name."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
