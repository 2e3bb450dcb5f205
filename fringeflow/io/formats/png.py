"""PNG. Read by imagecodecs, since Pillow cuts 16-bit colour to 8 bits; written only for looking at."""

import struct
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin

from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Labels
from fringeflow.io.preview import display_range, reduced, to_grey
from fringeflow.io.stored import Stored, require_room, rotation_note

MAX_SIDE = 8192


def read(path: Path, options: ReadOptions) -> Stored:
    data = path.read_bytes()
    width, height, bits, colour_type = struct.unpack(">IIBB", data[16:26])
    require_room((height, width), (1 if colour_type == 0 else 4) * max(1, bits // 8))
    if b"IEND" not in data:
        raise InputError("the file is truncated: the PNG has no end marker.")
    with PngImagePlugin.PngImageFile(path) as header:
        if header.n_frames > 1:
            raise InputError("it is an animated PNG. Save the frames as a multi-page TIFF.")
        exif = Image.Exif()
        exif.load(header.info.get("exif", b""))
        header.verify()
    pixels = imagecodecs.png_decode(data)
    if colour_type == 0 and bits < 8:
        pixels //= 255 // (2**bits - 1)  # the decoder stretches these to 8 bits
    return Stored.picture(pixels, rotation_note(exif.get(0x0112)))


def write(path: Path, image: Any, labels: Labels) -> None:
    for frame, target in zip(np.ndindex(image.shape[:-2]), file_names(path, image.shape), strict=True):
        values = reduced(image, frame, MAX_SIDE, labels.kind)
        low, high = display_range(values, labels.kind)
        grey, missing = to_grey(values, low, high), np.isnan(values)
        del values
        text = PngImagePlugin.PngInfo()
        text.add_text("Description", f"black = {low:.6g}, white = {high:.6g} {labels.units}".strip())
        layers = np.dstack([grey, np.where(missing, np.uint8(0), np.uint8(255))]) if missing.any() else grey
        Image.fromarray(layers).save(target, "PNG", pnginfo=text, compress_level=3)


def file_names(path: Path, shape: tuple[int, ...]) -> list[Path]:
    """A PNG holds one frame, so a stack becomes numbered files."""
    return [path.with_stem(path.stem + "".join(f"-{at:04d}" for at in frame)) for frame in np.ndindex(shape[:-2])]
