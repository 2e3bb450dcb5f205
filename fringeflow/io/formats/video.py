"""AVI, MP4 and MKV, through PyAV. A frame is known by its place among the time stamps, and never by a frame rate."""

import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions
from fringeflow.io.outgoing import Labels
from fringeflow.io.preview import display_range, reduced, spread_frames, to_grey
from fringeflow.io.stored import Index, Stored, require_room
from fringeflow.io.values import through_palette

_CACHE_BYTES = 2**27  # of frames that were decoded on the way to another
_FILM_SIDE, _FILM_RATE = 2048, 25


def library() -> Any:
    try:
        import av
    except ImportError:
        raise InputError('video needs PyAV. Install it with: pip install "fringeflow[video]"') from None
    return av


def _opened(path: Path) -> Any:
    # The containers are named, since others may be lists of further files or addresses.
    options = {"format_whitelist": "avi,mov,mp4,m4a,3gp,3g2,mj2,matroska,webm"}
    container = library().open(f"file:{path}", options=options)
    if not container.streams.video:
        container.close()
        raise InputError("it holds no video.")
    container.streams.video[0].thread_count = 1  # Dask supplies the threads
    return container


def _plane(frame: Any, number: int) -> NDArray[Any]:
    plane, bits = frame.planes[number], frame.format.components[0].bits
    dtype = np.dtype("u1" if bits <= 8 else "<>"[frame.format.is_big_endian] + ("f4" if bits == 32 else "u2"))
    rows = np.frombuffer(plane, dtype, plane.height * abs(plane.line_size) // dtype.itemsize).reshape(plane.height, -1)
    return rows[:, : plane.width].astype(dtype.newbyteorder("="))


def _pixels(frame: Any) -> NDArray[Any]:
    """(y, x) for grey or indices, and otherwise (y, x, red green blue). Nothing is scaled to another depth."""
    name, bits = frame.format.name, frame.format.components[0].bits
    if name == "pal8":
        return frame.to_ndarray()[0]
    if name.startswith("gray"):
        return frame.to_ndarray() if name == "gray" else _plane(frame, 0)
    if name.startswith("gbr"):
        return np.dstack([_plane(frame, number) for number in (2, 0, 1)])
    if name.startswith("yuv") and frame.format.is_planar:
        luma, *chroma = (_plane(frame, number) for number in range(3))
        if all((each == 2 ** (bits - 1)).all() for each in chroma):
            if not name.startswith("yuvj") and frame.color_range != 2:  # video levels, from 16 to 235
                luma = (
                    np.rint((luma / 2 ** (bits - 8) - 16) / 219 * (2**bits - 1)).clip(0, 2**bits - 1).astype(luma.dtype)
                )
            return np.dstack([luma] * 3)
    return frame.to_ndarray(format="rgb24") if bits <= 8 else frame.to_ndarray(format="rgb48le") >> (16 - bits)


class _Frames:
    """Decodes onwards from the nearest key frame. It keeps its place, so reading in order is fastest."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self._cache: OrderedDict[int, NDArray[Any]] = OrderedDict()
        self._decoding: Iterator[tuple[int, Any]] = iter(())
        self._position = -1
        with _opened(path) as container:
            stream, packets = container.streams.video[0], []
            require_room((stream.height, stream.width), 12)
            with suppress(library().FFmpegError):
                for packet in container.demux(stream):
                    if packet.size:
                        packets.append(
                            (
                                packet.dts if packet.pts is None else packet.pts,
                                packet.is_keyframe,
                                packet.is_corrupt,
                                packet.is_discard,
                            )
                        )
            self.is_cut = bool(packets) and packets[-1][2]
            self.packet_count = len(packets) - self.is_cut
            shown = [each for each in packets[: self.packet_count] if not each[3]]
            self.stamps = sorted(stamp for stamp, *_ in shown)
            if not self.stamps:
                raise InputError("it holds no whole frame.")
            # AVI stamps frames in the order of storage, which says nothing if the codec reorders them.
            self.can_seek = container.format.name != "avi" or not stream.codec_context.has_b_frames
            self.can_seek &= len(set(self.stamps)) == len(self.stamps)
            keys = {stamp for stamp, is_key, *_ in shown if is_key and self.can_seek}
            self.keys = [0, *(number for number, stamp in enumerate(self.stamps) if number and stamp in keys)]
            self.times = [float((stamp - self.stamps[0]) * stream.time_base) for stamp in self.stamps]
            claimed, rate = (container.duration or 0) / 1e6, float(stream.average_rate or 1)
            is_short = len(container.streams) == 1 and claimed > self.times[-1] + 2.5 / rate
            self.is_cut |= is_short or stream.frames > len(packets) + (self.times[-1] * rate + 1.5 - len(shown))

    def _decoded_from(self, key: int) -> Iterator[tuple[int, Any]]:
        with _opened(self.path) as container:
            stream = container.streams.video[0]
            if key:
                container.seek(self.stamps[key], stream=stream)
            packets = (packet for packet in container.demux(stream) if not packet.is_corrupt)
            for count, frame in enumerate(frame for packet in packets for frame in packet.decode()):
                number = bisect_right(self.stamps, frame.pts) - 1 if self.can_seek else count
                if number >= key:
                    yield number, frame

    def frame(self, number: int) -> Any:
        key = self.keys[bisect_right(self.keys, number) - 1]
        if not key - 1 <= self._position < number or self._position < 0:
            self._decoding = self._decoded_from(key)
        self._position = -1  # should decoding fail
        for found, frame in self._decoding:
            if found > number:
                break
            pixels = self._cache[found] = _pixels(frame)
            while len(self._cache) > max(2, _CACHE_BYTES // pixels.nbytes):
                self._cache.popitem(last=False)
            if found == number:
                self._position = number
                return frame
        raise InputError(f"the file is damaged: frame {number} cannot be decoded.")

    def __getitem__(self, number: int) -> NDArray[Any]:
        with self._lock:
            if number not in self._cache:
                self.frame(number)
            return self._cache[number]

    def drop_lost_end(self) -> None:
        """Where frames are reordered, the last stored ones may be shown after others that were cut off."""
        gaps = np.diff(self.stamps)
        for at in range(max(len(gaps) - 16, 0), len(gaps)):
            if gaps[at] > 1.5 * np.median(gaps):
                del self.times[at + 1 :]
                return


def read(path: Path, options: ReadOptions) -> Stored:
    frames = _Frames(path)
    if frames.is_cut:
        frames.drop_lost_end()
    first, count = frames.frame(0), len(frames.times)
    shape = frames[0].shape

    def window(index: Index) -> NDArray[Any]:
        found = [frames[number] for number in range(count)[index[0]]]
        if any(each.shape != shape for each in found):
            raise InputError("its frames change in size or kind along the way. Choose some with --frames.")
        return np.stack([each[index[1:]] for each in found])

    notes = [f"the recording is cut off; its {count} whole frames are read."] * frames.is_cut
    stored = Stored((count, *shape), frames[0].dtype, window, "TYXS"[: 1 + len(shape)], notes=notes, piece=(1, *shape))
    stored.times = frames.times
    if first.format.name != "pal8":
        return stored
    return through_palette(stored, first.to_ndarray()[1][:, 1:], bool(options.channel))


def write(path: Path, image: Any, labels: Labels) -> None:
    """A film for looking, with one scale throughout."""
    av = library()
    some = [reduced(image, frame, 256, labels.kind) for frame in spread_frames(image.shape, 24)]
    low, high = display_range(np.array(some), labels.kind)
    rate = Fraction(
        labels.frame_rate if labels.frame_rate and labels.frame_rate <= 60 else _FILM_RATE
    ).limit_denominator(1001)
    with av.open(f"file:{path}", "w", "mp4", options={"movflags": "faststart"}) as film:
        film.metadata["comment"] = f"black = {low:.6g}, white = {high:.6g} {labels.units}".strip()
        stream = film.add_stream("libx264" if "libx264" in av.codecs_available else "mpeg4", rate, {"crf": "16"})
        for number, frame in enumerate(np.ndindex(image.shape[:-2])):
            grey = to_grey(reduced(image, frame, _FILM_SIDE, labels.kind), low, high)
            grey = np.pad(grey, [(0, length % 2) for length in grey.shape], "edge")  # players need even sides
            if not number:
                stream.height, stream.width, stream.pix_fmt = *grey.shape, "yuv420p"
            film.mux(stream.encode(av.VideoFrame.from_ndarray(np.dstack([grey] * 3), "rgb24")))
        film.mux(stream.encode())
