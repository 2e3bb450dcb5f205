"""One module a format, with `read` and perhaps `write`. Each is imported only when a file needs it."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from fringeflow.errors import InputError

WRITERS = {
    "tiff": "tiff",
    "png": "png",
    "npy": "npy",
    "zarr": "zarr_store",
    "mat": "matlab",
    "csv": "text_matrix",
    "mp4": "video",
}  # by suffix
FORMATS = (*WRITERS, "netcdf")
_SIGNATURES = {
    b"\x89PNG": "png",
    b"\xff\xd8\xff": "bitmap",
    b"II*\0": "tiff",
    b"MM\0*": "tiff",
    b"II+\0": "tiff",
    b"MM\0+": "tiff",
    b"\x93NUMPY": "npy",
    b"PK\3\4": "npz",
    b"\x1a\x45\xdf\xa3": "video",
    b"\x89HDF\r\n\x1a\n": "hdf5",
}
_UNSUPPORTED = {
    b"GIF8": "a GIF",
    b"CDF\1": "netCDF-3; save it as netCDF-4",
    b"CDF\2": "netCDF-3; save it as netCDF-4",
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an Office file",
    b"\x1f\x8b": "compressed with gzip",
}
READABLE = "PNG, BMP, JPEG, PGM, TIFF, MATLAB, HDF5, .npy, .npz, Zarr, AVI, MP4, MKV and text matrices"


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in ("zarr.json", ".zarray", ".zgroup"))


def reader_for(path: Path) -> ModuleType:
    """The format is told from the content, never from the name."""
    return import_module(f"{__name__}.{_format_of(path)}")


def writer_for(path: Path) -> ModuleType:
    return import_module(f"{__name__}.{WRITERS[path.suffix[1:]]}")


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
    if (head[:4] == b"RIFF" and head[8:12] == b"AVI ") or (head[4:8] == b"ftyp" and not head[0]):
        return "video"
    if head.startswith(b"BM") and b"\0" in head[2:18]:
        return "bitmap"
    if head[:2] in (b"P2", b"P3", b"P5", b"P6") and head[2:3].isspace():
        return "pgm"
    for signature, description in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise InputError(f"it is {description}. fringeflow reads {READABLE}.")
    return "text_matrix"
