"""The options that say how to read a file, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fringeflow.io.options import ReadOptions

Command = Callable[..., None]
_OPTIONS = {
    "channel": Annotated[str | None, Option(help="Of a colour image: red, green, blue, mean or a number.")],
    "variable": Annotated[str | None, Option(help="The array to read from a MATLAB, HDF5, .npz or Zarr file.")],
    "frame_axis": Annotated[int | None, Option(help="The axis of the stored array that counts frames.")],
    "crop": Annotated[str | None, Option(metavar="TOP:BOTTOM,LEFT:RIGHT", help="Read only these rows and columns.")],
    "mask": Annotated[Path | None, Option(metavar="FILE", help="An image that is zero where there is no data.")],
    "pixel_size": Annotated[str | None, Option(help="Such as 0.05mm. It is stored with the results.")],
    "decimal": Annotated[str | None, Option(metavar="point|comma", help="The decimal mark of a text matrix.")],
    "frames": Annotated[str | None, Option(metavar="START:STOP:STEP", help="Read only these frames of a series.")],
}


def reads_images(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command the reading options. It gets them together, as its keyword-only argument `read`."""
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
        if name not in without
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(**arguments: Any) -> None:
            given = {option.name: arguments.pop(option.name) for option in options}
            given["mask"] = given["mask"] and str(given["mask"].absolute())
            command(**arguments, read=ReadOptions(**given))

        own = [each for each in inspect.signature(command).parameters.values() if each.name != "read"]
        with_options.__signature__ = inspect.Signature([*own, *options])  # type: ignore[attr-defined]
        with_options.__annotations__ = {each.name: each.annotation for each in (*own, *options)}
        return with_options

    return decorate


def over_earlier(read: ReadOptions, earlier: dict[str, Any]) -> ReadOptions:
    """What was not given now is as in an earlier run."""
    return replace(read, **{name: earlier.get(name) for name in _OPTIONS if getattr(read, name) is None})
