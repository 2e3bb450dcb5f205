"""Reading HDF5 chunks whose compression the HDF5 library itself lacks, through imagecodecs."""

import math
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import h5py
import imagecodecs
import numpy as np
from h5py._objects import phil

from fringeflow.errors import InputError

Settings = Sequence[int]  # HDF5's "client data" of a filter


def _unshuffled(data: bytes, settings: Settings) -> bytes:
    whole = len(data) // settings[0] * settings[0]
    return np.frombuffer(data, "u1", whole).reshape(settings[0], -1).T.tobytes() + data[whole:]


def _verified(data: bytes, _: Settings) -> bytes:
    if imagecodecs.h5checksum_fletcher32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise ValueError("a chunk's checksum is wrong")
    return data[:-4]


def _bitshuffle(data: bytes, settings: Settings) -> bytes:
    """Blocks, each after its compressed length. Up to seven last items are stored as they are."""
    item, block, method = (*settings, 0, 0)[2:5]
    if not method:
        return imagecodecs.bitshuffle_decode(data, itemsize=item, blocksize=block)
    decode = {2: imagecodecs.lz4_decode, 3: imagecodecs.zstd_decode}[method]
    (total, block_bytes), at, parts = struct.unpack_from(">QI", data), 12, []
    whole = total - total % (8 * item)
    for start in range(0, whole, block_bytes):
        length, size = int.from_bytes(data[at : at + 4], "big"), min(block_bytes, whole - start)
        shuffled = decode(data[at + 4 : at + 4 + length], out=size)
        parts.append(imagecodecs.bitshuffle_decode(shuffled, itemsize=item, blocksize=size // item))
        at += 4 + length
    return b"".join([*parts, data[at : at + total - whole]])


def _blosc2(data: bytes, settings: Settings) -> bytes:
    """A frame of one chunk. If its header has a "b2nd" layer, the chunk is laid out block by block."""
    header = data[: int.from_bytes(data[11:15], "big")]
    if not int.from_bytes(header[39:47], "big"):  # no compressed bytes: all zeros
        return bytes(settings[3])
    chunk = data[len(header) :]
    values = imagecodecs.blosc2_decode(chunk[: int.from_bytes(chunk[12:16], "little")])
    if (name := header.find(b"\xa4b2nd\xd2")) < 0:
        return values
    at = int.from_bytes(header[name + 6 : name + 10], "big") + 7
    count = header[at]
    sizes = struct.unpack_from(f">x{'xq' * count}x{'xi' * count}x{'xi' * count}", header, at + 1)
    shape, block = sizes[:count], sizes[-count:]
    grid = [-(-length // side) for length, side in zip(shape, block, strict=True)]
    blocks = np.frombuffer(values, f"V{settings[2]}").reshape(*grid, *block)
    in_order = blocks.transpose([axis + offset for axis in range(count) for offset in (0, count)])
    return in_order.reshape(np.multiply(grid, block))[tuple(map(slice, shape))].tobytes()


def _zfp(data: bytes, settings: Settings) -> bytes:
    """The stream's header is in the settings. It has 148 bits if its mode, bits 84 to 95, is all ones, and else 96."""
    header = sum(word << 32 * number for number, word in enumerate(settings[1:]))
    bits = 148 if header >> 84 & 0xFFF == 0xFFF else 96
    stream = header % (1 << bits) | int.from_bytes(data, "little") << bits
    return imagecodecs.zfp_decode(stream.to_bytes(len(data) // 8 * 8 + 64, "little")).tobytes()


# By the HDF Group's register of filters.
_DECODERS: dict[int, Callable[[bytes, Settings], Any]] = {
    1: lambda data, _: imagecodecs.zlib_decode(data),
    2: _unshuffled,
    3: _verified,
    307: lambda data, _: imagecodecs.bz2_decode(data),
    32001: lambda data, _: imagecodecs.blosc_decode(data),
    32004: lambda data, _: imagecodecs.lz4h5_decode(data),
    32008: _bitshuffle,
    32013: _zfp,
    32015: lambda data, _: imagecodecs.zstd_decode(data),
    32018: lambda data, _: imagecodecs.jpegls_decode(data).tobytes(),
    32026: _blosc2,
    32033: lambda data, _: imagecodecs.jpeg2k_decode(data).tobytes(),
}


def filters_of(dataset: Any) -> list[tuple[int, int, Settings, bytes]]:
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(number) for number in range(properties.get_nfilters())]


def needs_own_decoding(dataset: Any) -> bool:
    """The library decodes what it can, with hdf5plugin's filters if those alone will do."""
    missing = [(code, name) for code, _, _, name in filters_of(dataset) if not h5py.h5z.filter_avail(code)]
    if all(code in _DECODERS for code, *_ in filters_of(dataset)) or not missing:
        return bool(missing)
    with suppress(ImportError):
        import hdf5plugin  # noqa: F401 (it registers its filters)
    for code, name in missing:
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"it is compressed by a filter that is not installed: {code} {name.decode()[:60]}. "
                "The package hdf5plugin has more."
            )
    return False


def decoded_window(dataset: Any, index: Sequence[slice]) -> Any:
    spans = [range(*part.indices(length)) for part, length in zip(index, dataset.shape, strict=True)]
    window, filters = np.full([len(span) for span in spans], dataset.fillvalue, dataset.dtype), filters_of(dataset)
    starts = (
        range(span.start // side * side, span.stop, side) for span, side in zip(spans, dataset.chunks, strict=True)
    )
    for corner in product(*starts):
        with phil:  # h5py's lock, which its older versions forget here; HDF5 is not safe in two threads
            if dataset.id.get_chunk_info_by_coord(corner).byte_offset is None:
                continue
            skipped, data = dataset.id.read_direct_chunk(corner)
        for number, (code, _, settings, _) in reversed(list(enumerate(filters))):
            data = data if skipped >> number & 1 else _DECODERS[code](data, settings)
        if len(data) != math.prod(dataset.chunks) * dataset.dtype.itemsize:
            raise ValueError("a chunk has the wrong size")
        chunk = np.frombuffer(data, dataset.dtype).reshape(dataset.chunks)
        shared = [
            (max(span.start, at), min(span.stop, at + side))
            for span, at, side in zip(spans, corner, dataset.chunks, strict=True)
        ]
        into, within = (
            tuple(slice(start - origin, stop - origin) for (start, stop), origin in zip(shared, origins, strict=True))
            for origins in ([span.start for span in spans], corner)
        )
        window[into] = chunk[within]
    return window
