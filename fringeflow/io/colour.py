"""Choosing the one channel of a colour image that holds the fringes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fringeflow.errors import InputError
from fringeflow.io.options import CHANNELS

_NAMES = ("red", "green", "blue")


def requested_channel(channel: str, count: int) -> int | None:
    """The index of the channel, or None for the mean."""
    if channel.lower() == "mean":
        return None
    index = int(channel) if channel.isdecimal() else CHANNELS[channel.lower()]
    if index >= count:
        raise InputError(f"--channel {channel}: it has {count} channels, numbered from 0.")
    return index


def automatic_channel(samples: Sequence[NDArray[Any]]) -> tuple[int, str | None]:
    """From windows (y, x, channel) of the image: the channel, and a note if the choice matters."""
    count = samples[0].shape[-1]
    pixels = np.nan_to_num(np.concatenate([sample.reshape(-1, count) for sample in samples]), posinf=0, neginf=0)
    spread = np.ptp(pixels, axis=1)
    if not spread.any():
        return min(1, count - 1), None
    if count == 3:
        # Differences between neighbours, so that a white margin or a coloured background does not count as signal.
        detail = np.abs(np.diff(pixels, axis=0)).mean(axis=0)
        best = int(detail.argmax())
        if detail[best] >= 2 * np.sort(detail)[1] and detail[best] > 0:
            return best, f"only its {_NAMES[best]} channel is read, which holds most of the detail (see --channel)."
        if np.quantile(spread, 0.75) <= 0.05 * np.ptp(np.quantile(pixels[:, 1], [0.01, 0.99])):
            return 1, "it is nearly grey, so its green channel is read (see --channel)."
    raise InputError(
        f"its {count} channels differ, and no single one stands out. Choose with --channel red, green, blue or mean; "
        "if they are frames, give --frame-axis."
    )
