"""Inputs as they were at the call. An array is copied; what is too large for that refuses to be read once changed."""

import hashlib
import zlib
from itertools import product
from pathlib import Path
from typing import Any

import dask
import numpy as np

from fringeflow.errors import InputError
from fringeflow.hashing import hash_of, stamp
from fringeflow.machine import available_memory

LARGEST_COPY = 2**28  # bytes
_BLOCK = 256  # pixels a side, for each checksum
_CHANGED = "has changed since the pipeline was called. Compute the result first, or give it a copy."


def snapshot(source: Any) -> Any:
    """Files guard themselves, and a Dask array is only a recipe."""
    if not isinstance(source, np.ndarray):
        return source
    if 0 in source.strides and type(source) is np.ndarray:
        distinct = source[tuple(slice(None if stride else 1) for stride in source.strides)]
        return np.broadcast_to(distinct.copy(), source.shape)
    if source.ndim < 2 or source.nbytes <= min(LARGEST_COPY, available_memory() // 4):
        return source.copy()
    return _Guarded(source)


class _Guarded:
    """A file that is mapped for reading is known by its stamp, so that it stays unread; other arrays by checksums."""

    def __init__(self, array: Any) -> None:
        self.array, self.shape, self.dtype, self.ndim = array, array.shape, array.dtype, array.ndim
        while isinstance(array.base, np.ndarray):
            array = array.base
        self._file = Path(array.filename) if getattr(array, "mode", "") == "r" and array.filename else None
        self._stamp = self._file and stamp(self._file)
        self._sums = np.zeros(
            0 if self._file else (*self.shape[:-2], *(-(-n // _BLOCK) for n in self.shape[-2:])), "u4"
        )
        for block in np.ndindex(self._sums.shape):
            self._sums[block] = self._checksum(block)

    def _checksum(self, block: tuple[int, ...]) -> int:
        part = self.array[(*block[:-2], *(slice(at * _BLOCK, (at + 1) * _BLOCK) for at in block[-2:]))]
        return zlib.crc32(np.ma.getdata(part).tobytes(), zlib.crc32(np.ma.getmask(part).tobytes()))

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        window = self.array[index].copy()
        if self._file:
            is_same = self._file.exists() and stamp(self._file) == self._stamp
        else:
            spans = [
                range(n)[at if isinstance(at, slice) else slice(at, at + 1)]
                for at, n in zip(index, self.shape, strict=True)
            ]
            spans[-2:] = [range(span.start // _BLOCK, -(-span.stop // _BLOCK)) for span in spans[-2:]]
            is_same = all(self._sums[block] == self._checksum(block) for block in product(*spans))
        if not is_same:
            raise InputError(f"an input array {_CHANGED}")
        return window

    def content_hash(self) -> str:
        return hash_by_bands(self)


def hash_by_bands(source: Any) -> str:
    bands = product(np.ndindex(source.shape[:-2]), range(0, source.shape[-2], _BLOCK))
    return hash_of([content_hash(source[(*frame, slice(top, top + _BLOCK), slice(None))]) for frame, top in bands])


def content_hash(source: Any) -> str:
    if hasattr(source, "content_hash"):
        return hash_of([source.content_hash(), source.shape])
    digest = hashlib.sha256(np.ascontiguousarray(np.ma.getdata(source)).reshape(-1).view(np.uint8).data)
    digest.update(np.ascontiguousarray(np.ma.getmask(source)).data)
    return hash_of([digest.hexdigest(), source.shape, source.dtype.str])


def with_content_hash(source: Any) -> tuple[Any, str]:
    """A Dask array is computed for its hash, and from then on refuses to give other values."""
    if not hasattr(source, "__dask_graph__"):
        return source, content_hash(source)
    hashes = dask.compute(*map(dask.delayed(content_hash), source.to_delayed().ravel()))
    expected = np.reshape(hashes, source.numblocks)

    def verified(chunk: Any, block_id: tuple[int, ...] = ()) -> Any:
        if content_hash(chunk) != expected[block_id]:
            raise InputError(f"a Dask input {_CHANGED}")
        return chunk

    return source.map_blocks(verified, meta=source._meta), hash_of([hashes, source.chunks])
