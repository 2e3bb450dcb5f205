"""BMP and JPEG."""

from pathlib import Path

import numpy as np
from PIL import BmpImagePlugin, JpegImagePlugin

from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored, require_length, require_room, rotation_note


def read(path: Path, options: ReadOptions) -> Stored:
    with path.open("rb") as file:
        is_bmp = file.read(2) == b"BM"
        file.seek(0)
        # Not Image.open, whose own pixel limit is below the size of real frames.
        picture = BmpImagePlugin.BmpImageFile(file) if is_bmp else JpegImagePlugin.JpegImageFile(file)
        require_room((picture.height, picture.width), 4)
        if not is_bmp:
            # A decoder pads missing blocks with grey, but each 16 x 16 pixels take at least a bit.
            require_length(path, picture.height * picture.width // 2048)
        if picture.mode == "CMYK":
            raise InputError("it holds printing colours (CMYK), not intensities. Use the camera's original file.")
        pixels = np.asarray(picture.convert("RGB") if picture.mode == "P" else picture)
        return Stored.picture(pixels, rotation_note(picture.getexif().get(0x0112)))
