"""AVI, MP4 and MKV, through PyAV. A frame is known by its place among the time stamps, and never by a frame rate."""

import json
import re
import struct
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError
from fringeflow.io.formats.video_pixels import has_unstated_range, passes_video_levels, pixels_of
from fringeflow.io.labels import Labels
from fringeflow.io.options import ReadOptions
from fringeflow.io.preview import display_range, for_looking, reduced, spread_frames, to_grey
from fringeflow.io.stored import Index, Stored, require_room
from fringeflow.io.values import through_palette

_CACHE_BYTES = 2**27  # of frames that were decoded on the way to another
_FILM_SIDE, _FILM_RATE = 2048, 25


def library() -> Any:
    try:
        import av
    except ImportError:
        raise InputError("video needs PyAV, the extra 'video'. Install it with: pip install av") from None
    return av


def _opened(path: Path) -> Any:
    # The containers are named, since others may be lists of further files or addresses.
    options = {"format_whitelist": "avi,mov,mp4,m4a,3gp,3g2,mj2,matroska,webm"}
    av = library()
    # Tags may be in any code page. From version 19, PyAV bears that unasked, and refuses the argument.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    container = av.open(f"file:{path}", options=options, **lenient)
    if not container.streams.video:
        container.close()
        raise InputError("it holds no video.")
    if codec := container.streams.video[0].codec_context:
        codec.thread_count = 1  # Dask supplies the threads
    return container


def _decoded_from(path: Path, stamps: list[int], key: int, can_seek: bool) -> Generator[tuple[int, Any], None, None]:
    """No method, since in a cycle of references the file would stay open until a collection."""
    with _opened(path) as container:
        stream = container.streams.video[0]
        if key:
            container.seek(stamps[key], stream=stream)
        packets = (packet for packet in container.demux(stream) if not packet.is_corrupt)
        for count, frame in enumerate(frame for packet in packets for frame in packet.decode()):
            number = bisect_right(stamps, frame.pts) - 1 if can_seek else count
            if number >= key:
                yield number, frame


class _Frames:
    """Decodes onwards from the nearest key frame. It keeps its place, so reading in order is fastest."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self._cache: OrderedDict[int, NDArray[Any]] = OrderedDict()
        self._decoding: Iterator[tuple[int, Any]] = iter(())
        self._position, self.is_full_range = -1, False
        with _opened(path) as container:
            stream, packets = container.streams.video[0], []
            require_room((stream.codec_context.height, stream.codec_context.width), 12)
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

    def close(self) -> None:
        with self._lock:
            self._position, self._decoding = -1, iter(())

    def find_range(self) -> None:
        """Cameras' programs often put all grey levels in a YUV film, and do not say so."""
        some = dict.fromkeys([0, self.keys[len(self.keys) // 2], self.keys[-1], min(len(self.times) - 1, 8)])
        with suppress(InputError, library().FFmpegError):  # damage is reported when its frame is read
            self.is_full_range = any(passes_video_levels(self.frame(number)) for number in sorted(some))
        self._cache.clear()

    def frame(self, number: int) -> Any:
        key = self.keys[bisect_right(self.keys, number) - 1]
        if not key - 1 <= self._position < number or self._position < 0:
            self._decoding = _decoded_from(self.path, self.stamps, key, self.can_seek)
        self._position = -1  # should decoding fail
        for found, frame in self._decoding:
            if found > number:
                break
            pixels = self._cache[found] = pixels_of(frame, self.is_full_range)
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
    with _opened(path) as container:
        if container.streams.video[0].codec_context is None:
            return _read_without_codec(path, container)
        labels = Labels.from_metadata(container.metadata.get("description"))
    frames = _Frames(path)
    if frames.is_cut:
        frames.drop_lost_end()
    first, count = frames.frame(0), len(frames.times)
    if has_unstated_range(first):
        frames.find_range()
    shape = frames[0].shape

    def window(index: Index) -> NDArray[Any]:
        found = [frames[number] for number in range(count)[index[0]]]
        if any(each.shape != shape for each in found):
            raise InputError("its frames change in size or kind along the way. Choose some with --frames.")
        return np.stack([each[index[1:]] for each in found])

    notes = [f"the recording is cut off; its {count} whole frames are read."] * frames.is_cut
    notes += [
        "it states no range and passes the video levels, so its values are read as stored."
    ] * frames.is_full_range
    if getattr(first, "rotation", 0):
        notes.append("its rotation tag is not applied: rows and columns are those that the sensor recorded.")
    stored = Stored((count, *shape), frames[0].dtype, window, "TYXS"[: 1 + len(shape)], notes=notes, piece=(1, *shape))
    stored.times, stored.close, stored.labels = frames.times, frames.close, labels
    frames.close()
    if first.format.name != "pal8":
        return stored
    return through_palette(stored, first.to_ndarray()[1][:, 1:], bool(options.channel))


def _read_without_codec(path: Path, container: Any) -> Stored:
    """FFmpeg does not know the tag under which industrial cameras put plain 16-bit frames in an AVI."""
    with path.open("rb") as file:
        found = re.search(rb"strh.{4}vids.*?strf.{8}(.{8}).{4}(.{4})", file.read(2**16), re.DOTALL)
    if not found or found[2] != b"Y16 ":
        codec = f", {found[2].decode('ascii', 'replace')!r}," if found else ""
        raise InputError(f"its codec{codec} is not known. Export the frames as TIFF.")
    width, height = map(abs, struct.unpack("<2i", found[1]))
    require_room((height, width), 2)
    stream = container.streams.video[0]
    packets = [
        (each.pos, each.size, float(each.dts * stream.time_base)) for each in container.demux(stream) if each.size
    ]
    whole = [packet for packet in packets if packet[1] == 2 * width * height]
    if not whole or whole != packets[: len(whole)] or len(packets) > len(whole) + 1:
        raise InputError(f"the file is damaged: its frames do not hold {height} x {width} values of 16 bits.")

    def window(index: Index) -> NDArray[Any]:
        frames = (np.fromfile(path, "<u2", width * height, offset=start) for start, *_ in whole[index[0]])
        return np.stack([frame.reshape(height, width)[index[1:]] for frame in frames])

    is_cut = len(whole) < len(packets) or len(whole) < stream.frames
    notes = [f"the recording is cut off; its {len(whole)} whole frames are read."] * is_cut
    stored = Stored((len(whole), height, width), np.dtype("u2"), window, "TYX", notes=notes, piece=(1, height, width))
    return replace(stored, times=[time - whole[0][2] for *_, time in whole])


def write(path: Path, image: Any, labels: Labels) -> None:
    """A film for looking, with one scale throughout."""
    av = library()
    some = [reduced(image, frame, 256, labels.kind) for frame in spread_frames(image.shape, 24)]
    low, high = labels.limits or display_range(np.array(some), labels.kind)
    rate = Fraction(
        labels.frame_rate if labels.frame_rate and labels.frame_rate <= 60 else _FILM_RATE
    ).limit_denominator(1001)
    with av.open(f"file:{path}", "w", "mp4", options={"movflags": "faststart"}) as film:
        film.metadata["comment"] = f"black = {low:.6g}, white = {high:.6g} {labels.units}".strip()
        stream = film.add_stream("libx264" if "libx264" in av.codecs_available else "mpeg4", rate, {"crf": "16"})
        for number, frame in enumerate(np.ndindex(image.shape[:-2])):
            grey = to_grey(reduced(image, frame, _FILM_SIDE, labels.kind), low, high)
            if not number:
                film.metadata["description"] = json.dumps(for_looking(labels, image.shape, grey.shape).as_metadata())
            grey = np.pad(grey, [(0, length % 2) for length in grey.shape], "edge")  # players need even sides
            if not number:
                codec = stream.codec_context
                codec.height, codec.width, codec.pix_fmt = *grey.shape, "yuv420p"
                codec.color_range = 1  # video levels, stated so that no reader has to guess
            film.mux(stream.encode(av.VideoFrame.from_ndarray(np.dstack([grey] * 3), "rgb24")))
        film.mux(stream.encode())
