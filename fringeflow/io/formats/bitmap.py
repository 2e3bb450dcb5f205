"""BMP and JPEG."""

import io
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import BmpImagePlugin, JpegImagePlugin

from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored, require_length, require_room, rotation_note
from fringeflow.io.values import through_palette


def read(path: Path, options: ReadOptions) -> Stored:
    require_room((path.stat().st_size,), 2)
    file = io.BytesIO(path.read_bytes())
    is_bmp = file.getbuffer()[:2] == b"BM"
    palette = _take_palette(file.getbuffer()) if is_bmp else None
    # Not Image.open, whose own pixel limit is below the size of real frames.
    picture = BmpImagePlugin.BmpImageFile(file) if is_bmp else JpegImagePlugin.JpegImageFile(file)
    require_room((picture.height, picture.width), 4)
    if not is_bmp:
        # A decoder pads missing blocks with grey, but each 16 x 16 pixels take at least a bit.
        require_length(path, picture.height * picture.width // 2048)
    if picture.mode == "CMYK":
        raise InputError("it holds printing colours (CMYK), not intensities. Use the camera's original file.")
    stored = Stored.picture(np.asarray(picture), rotation_note(picture.getexif().get(0x0112)))
    return stored if palette is None else through_palette(stored, palette, bool(options.channel))


def _take_palette(data: memoryview) -> NDArray[Any] | None:
    """The colours of a BMP. The first is then made red: given a table of greys, Pillow guesses the pixels' depth."""
    (header,) = struct.unpack_from("<I", data, 14)
    (bits,), size = struct.unpack_from("<H", data, 24 if header == 12 else 28), 3 if header == 12 else 4
    if bits > 8:
        return None
    count = (header > 12 and struct.unpack_from("<I", data, 46)[0]) or 2**bits
    table = np.frombuffer(data, np.uint8, count * size, 14 + header).reshape(count, size)
    palette, table[0, :3] = table[:, 2::-1].copy(), (0, 0, 255)
    return palette // 255 if bits == 1 and palette.tolist() == [[0] * 3, [255] * 3] else palette
