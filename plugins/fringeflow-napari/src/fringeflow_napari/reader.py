"""Files dropped on the window."""

from collections.abc import Callable
from typing import Any

from fringeflow import InputError, open_image

SOURCE = "fringeflow source"  # in a layer's metadata; the panel takes such a layer as its input


def reader_for(path: str | list[str]) -> Callable[[Any], list[tuple[Any, dict[str, Any], str]]] | None:
    source = (path,) if isinstance(path, str) else tuple(path)
    try:
        image = open_image(source)
    except InputError:
        return None  # another reader may know it
    data = abs(image.data) if image.dtype.kind == "c" else image.data
    levels = [data]
    while max(levels[-1].shape[-2:]) > 2048:
        levels.append(data[..., :: 2 ** len(levels), :: 2 ** len(levels)])
    options = {"name": image.name, "rgb": False, "metadata": {SOURCE: source}}
    return lambda _: [(levels if len(levels) > 1 else data, options, "image")]
