"""PNG. Read by imagecodecs, since Pillow cuts 16-bit colour to 8 bits; written only for looking at."""

import json
import struct
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, PngImagePlugin

from fringeflow.errors import InputError
from fringeflow.io.labels import Labels
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Filling, frame_files
from fringeflow.io.preview import display_range, for_looking, reduced, to_grey
from fringeflow.io.stored import Stored, require_room, rotation_note
from fringeflow.io.values import through_palette

MAX_SIDE = 8192
_LABELS = "fringeflow"


def read(path: Path, options: ReadOptions) -> Stored:
    data = path.read_bytes()
    width, height, bits, colour_type = struct.unpack(">IIBB", data[16:26])
    require_room((height, width), (1 if colour_type == 0 else 4) * max(1, bits // 8))
    if b"IEND" not in data:
        raise InputError("the file is truncated: the PNG has no end marker.")
    chunks = _chunks(data)
    if int.from_bytes(chunks.get(b"acTL", b"")[:4]) > 1:
        raise InputError("it is an animated PNG. Save the frames as a multi-page TIFF.")
    exif = Image.Exif()
    exif.load(bytes(chunks.get(b"eXIf", b"")))
    # The decoder gets the pixels alone, since it has limits on the size of text. Indices are given to it as greys.
    header = bytes(chunks[b"IHDR"][:9]) + bytes([0 if colour_type == 3 else colour_type]) + bytes(chunks[b"IHDR"][10:])
    kept = {b"IHDR": header, **({} if colour_type == 3 else {b"tRNS": chunks.get(b"tRNS")}), b"IDAT": chunks[b"IDAT"]}
    packed = (_packed(kind, body) for kind, body in {**kept, b"IEND": b""}.items() if body is not None)
    pixels = imagecodecs.png_decode(b"".join([data[:8], *packed]))
    if colour_type in (0, 3) and bits < 8:
        pixels //= 255 // (2**bits - 1)  # the decoder stretches these to 8 bits
    stored = Stored.picture(pixels, rotation_note(exif.get(0x0112)))
    stored.labels = _labels(chunks)
    if colour_type != 3:
        return stored
    palette = np.frombuffer(chunks[b"PLTE"], np.uint8).reshape(-1, 3)
    if b"tRNS" in chunks:
        palette = np.column_stack(
            [palette, np.frombuffer(bytes(chunks[b"tRNS"]).ljust(256, b"\xff"), np.uint8, len(palette))]
        )
    return through_palette(stored, palette, bool(options.channel))


def _labels(chunks: dict[bytes, bytearray]) -> Labels | None:
    return Labels.from_metadata(bytes(chunks.get(b"tEXt", b"")).partition(_LABELS.encode() + b"\0")[2])


def _chunks(data: bytes) -> dict[bytes, bytearray]:
    chunks: dict[bytes, bytearray] = {}
    at, view = 8, memoryview(data)
    while b"IEND" not in chunks:
        length, kind = struct.unpack_from(">I4s", data, at)
        if zlib.crc32(view[at + 4 : at + 8 + length]) != struct.unpack_from(">I", data, at + 8 + length)[0]:
            raise ValueError(f"the checksum of a chunk {kind!r} is wrong")
        chunks.setdefault(kind, bytearray()).extend(view[at + 8 : at + 8 + length])
        at += 12 + length
    return chunks


def _packed(kind: bytes, body: Any) -> bytes:
    return struct.pack(">I4s", len(body), kind) + body + struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))


def write(path: Path, image: Any, labels: Labels) -> Filling:
    return list(zip(np.ndindex(image.shape[:-2]), frame_files(path, image.shape), strict=True)), partial(_fill, labels)


def _fill(labels: Labels, image: Any, some: Sequence[tuple[tuple[int, ...], Path]]) -> None:
    for frame, target in some:
        values = reduced(image, frame, MAX_SIDE, labels.kind)
        low, high = labels.limits or display_range(values, labels.kind)
        grey, missing = to_grey(values, low, high), np.isnan(values)
        del values
        text = PngImagePlugin.PngInfo()
        text.add_text("Description", f"black = {low:.6g}, white = {high:.6g} {labels.units}".strip())
        text.add_text(_LABELS, json.dumps(for_looking(labels, image.shape, grey.shape).as_metadata()))
        layers = np.dstack([grey, np.where(missing, np.uint8(0), np.uint8(255))]) if missing.any() else grey
        Image.fromarray(layers).save(target, "PNG", pnginfo=text, compress_level=3)
