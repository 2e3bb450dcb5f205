"""What the tags of a TIFF say about its values."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC

from fringeflow.errors import InputError
from fringeflow.io.stored import Stored
from fringeflow.io.values import Packing, through_palette, unpacked

_INTENSITIES = (
    PHOTOMETRIC.MINISWHITE,
    PHOTOMETRIC.MINISBLACK,
    PHOTOMETRIC.RGB,
    PHOTOMETRIC.CFA,
    PHOTOMETRIC.LINEAR_RAW,
)


def no_data_value(page: Any) -> float | None:
    text = page.tags.valueof("GDAL_NODATA")
    return None if text is None else float(str(text).replace(",", "."))


def _gdal_number(page: Any, role: str, default: float) -> float:
    found = set(map(float, re.findall(rf'role="{role}"[^>]*>([^<]+)<', page.tags.valueof("GDAL_METADATA") or "")))
    if len(found) > 1:
        raise InputError(f"its bands each have their own {role}. Save the one that you need.")
    return found.pop() if found else default


def as_intensities(stored: Stored, page: Any, imagej: dict[str, Any] | None, wants_colour: bool) -> Stored:
    """In ImageJ's files a colour table, even an inverted grey one, is only for display."""
    missing, read = no_data_value(page), stored.read
    packing = Packing(
        () if missing is None or np.isnan(missing) else (missing,),
        scale=_gdal_number(page, "scale", 1),
        offset=_gdal_number(page, "offset", 0),
    )
    if imagej and imagej.get("cf") == 0:  # a straight line, which is also how it keeps signed 16-bit values
        packing = replace(packing, scale=float(imagej.get("c1", 1)), offset=float(imagej.get("c0", 0)))
    elif imagej and "cf" in imagej:
        stored.notes.append("its ImageJ calibration is a curve, which is not applied.")
    if page.photometric == PHOTOMETRIC.PALETTE:
        palette = np.asarray(page.colormap).T
        # Entries have 16 bits; writers widen 8-bit colours by either factor.
        palette = palette // next((scale for scale in (257, 256) if not (palette % scale).any()), 1)
        is_data = imagej is not None or packing != Packing()
        return unpacked(through_palette(stored, palette, wants_colour and not is_data, is_data), packing)
    if page.photometric == PHOTOMETRIC.MINISWHITE and "PhotometricInterpretation" in page.tags:
        if imagej is not None or packing != Packing():
            stored.notes.append("it is displayed inverted, but the values are read as they are stored.")
        elif stored.dtype.kind == "b":
            stored.read = lambda index: ~read(index)
        else:
            white = {"u": 2**page.bitspersample - 1, "i": -1}.get(stored.dtype.kind, 0)
            stored.read = lambda index: white - read(index)
    elif page.photometric not in _INTENSITIES and (page.photometric, page.compression) != (
        PHOTOMETRIC.YCBCR,
        COMPRESSION.JPEG,
    ):
        model = getattr(page.photometric, "name", page.photometric)
        raise InputError(f"its colour model, {model}, does not hold intensities. Save it as grey or RGB.")
    return unpacked(stored, packing)
