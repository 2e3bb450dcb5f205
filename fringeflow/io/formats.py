"""Telling a file's format from its content."""

import math
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored

_SIGNATURES = {
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "bitmap",
    b"II*\0": "tiff",
    b"MM\0*": "tiff",
    b"II+\0": "tiff",
    b"MM\0+": "tiff",
    b"\x93NUMPY": "npy",
    b"PK\3\4": "npz",
    b"\x89HDF\r\n\x1a\n": "hdf5",
}
_UNSUPPORTED = {
    b"GIF8": "a GIF",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an Office file",
    b"\x1f\x8b": "compressed with gzip",
}
_HUGE_PIECE = 2**25
READABLE = "PNG, BMP, JPEG, PGM, TIFF, MATLAB, HDF5, .npy, .npz, Zarr and text matrices"


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in ("zarr.json", ".zarray", ".zgroup"))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever a decoder raises becomes one message that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except PermissionError:
        raise InputError(f"{path}: permission denied. Is it open in another program?") from None
    except Exception as error:  # decoders raise every kind of exception on damaged data
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: the file is damaged or truncated ({cause}).") from error


def open_stored(path: Path, options: ReadOptions) -> Stored:
    stored = import_module(f"fringeflow.io.{_format_of(path)}").read(path, options)
    if stored.piece and math.prod(stored.shape) > _HUGE_PIECE and all(map(operator.ge, stored.piece, stored.shape)):
        # Held as it is stored, it takes far less room than as one task's floats.
        return replace(stored, read=stored.read((slice(None),) * len(stored.shape)).__getitem__, piece=None)
    return stored


def _format_of(path: Path) -> str:
    if path.is_dir():
        if not is_zarr(path):
            raise InputError("this is a folder, not an image or a Zarr store.")
        return "zarr_store"
    with path.open("rb") as file:
        head = file.read(2056)
    if not head:
        raise InputError("the file is empty.")
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    if any(head[offset:].startswith(b"\x89HDF\r\n\x1a\n") for offset in (512, 1024, 2048)):
        return "hdf5"
    if head[126:128] in (b"IM", b"MI") and b"\0" in head[124:126] or head.startswith(b"MATLAB 5.0 MAT-file"):
        return "matlab"
    if head.startswith(b"BM") and b"\0" in head[2:18]:
        return "bitmap"
    if head[:2] in (b"P2", b"P3", b"P5", b"P6") and head[2:3].isspace():
        return "pgm"
    for signature, description in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise InputError(f"it is {description}. fringeflow reads {READABLE}.")
    return "text_matrix"
