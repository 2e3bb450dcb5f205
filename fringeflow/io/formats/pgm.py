"""PGM and PPM. Pillow would stretch 10- and 12-bit values to 16 bits."""

import math
import re
from pathlib import Path

import numpy as np

from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored, mapped_reader, require_room

_FIELD = rb"(?:\s|#[^\r\n]*+)++(\d{1,12})"
_HEADER = re.compile(rb"P([2356])" + _FIELD * 3 + rb"\s")


def read(path: Path, options: ReadOptions) -> Stored:
    with path.open("rb") as file:
        header = _HEADER.match(file.read(65536))
    if not header:
        raise InputError("the PGM header is damaged or truncated.")
    variant, width, height, largest = map(int, header.groups())
    shape = (height, width, 3) if variant in (3, 6) else (height, width)
    if not width * height:
        raise InputError("the PGM header says that it has no pixels.")
    dtype = np.dtype(">u2" if largest > 255 else "u1")
    if variant in (5, 6):
        extra = path.stat().st_size - header.end() - math.prod(shape) * dtype.itemsize
        if extra > 8:
            raise InputError(f"{extra} bytes follow the image. Save several frames as a multi-page TIFF.")
        start = header.end() + (extra == 1 and header[0].endswith(b"\r") and b"\r\n" in header[0])
        return Stored(shape, dtype, mapped_reader(path, start, dtype, shape), "YXS"[: len(shape)])
    require_room(shape, 64)
    values = re.sub(rb"#[^\r\n]*", b"", path.read_bytes()[header.end() :]).split()
    if len(values) != math.prod(shape):
        raise InputError(f"the file is damaged or truncated: it has {len(values)} values, not {math.prod(shape)}.")
    for value in values:
        if not (value.isdigit() and len(value) < 20 and int(value) < 2**16):
            raise InputError(f"the file is damaged: {value[:20].decode('latin-1')!r} is no grey level.")
    return Stored.picture(np.array(values, np.uint16).reshape(shape))
