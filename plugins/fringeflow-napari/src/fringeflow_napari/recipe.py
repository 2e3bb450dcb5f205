"""All that decides a result. The screen and the saved command are both made from it, so they agree."""

import copy
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from fringeflow import InputError, Pipeline, open_image
from fringeflow_napari.mask import Outline, write_mask

Source = tuple[str, ...]  # files, folders or globs
Box = tuple[int, int, int, int]  # top, bottom, left, right
_MILLIMETRES = {"m": 1e3, "cm": 10, "mm": 1, "um": 1e-3, "nm": 1e-6}
PLACES = {"fixed": "fixed point", "rises_at": "sign hint"}


@dataclass(frozen=True)
class Drawn:
    """In pixels of the whole frame."""

    crop: Box | None = None
    keep: tuple[Outline, ...] = ()
    leave_out: tuple[Outline, ...] = ()
    places: Mapping[str, tuple[int, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    pipeline: Pipeline
    sources: Mapping[str, Source]
    read: Mapping[str, Any]
    drawn: Drawn
    plugins: tuple[Path, ...] = ()

    def prepare(self, mask_file: Path) -> tuple[Pipeline, dict[str, Any], dict[str, xr.DataArray], Box | None]:
        """The pipeline with the marks set, the reading options, the inputs, and the crop within the frame.

        A drawn mask is written to `mask_file`, unless that exists.
        """
        facts, read, crop = self.pipeline.describe(), dict(self.read), None
        facts["inputs"] = [name for name in facts["inputs"] if name in self.sources or name not in facts["optional"]]
        if missing := [name for name in facts["inputs"] if name not in self.sources]:
            raise InputError(f"Open a file for the input '{missing[0]}'.")
        if facts["inputs"] and (self.drawn.crop or self.drawn.keep or self.drawn.leave_out):
            shape = open_whole(self.sources[next(iter(facts["inputs"]))], read).shape[-2:]
            if self.drawn.crop:
                if not (crop := overlap(self.drawn.crop, (0, shape[0], 0, shape[1]))):
                    raise InputError("The crop lies outside the image.")
                read["crop"] = "{}:{},{}:{}".format(*crop)
            if self.drawn.keep or self.drawn.leave_out:
                if not mask_file.exists():
                    write_mask(mask_file, shape, self.drawn.keep, self.drawn.leave_out, read.get("mask"))
                read["mask"] = str(mask_file)
        inputs = {name: open_image(self.sources[name], **read) for name in facts["inputs"]}
        settings = dict(self._place_settings(facts["parameters"], crop)) | _pixel_size(facts["parameters"], inputs)
        return copy.deepcopy(self.pipeline).set(**settings), read, inputs, crop

    def save(self, path: Path) -> str:
        """Write the YAML, with the command that repeats it as a comment. Returns that command."""
        path = path.absolute()
        # In a folder of its own, where the command cannot take it for an input. An earlier one may be in use.
        masks = (path.with_name(f"{path.stem}-masks") / f"{number}.tif" for number in range(1, 10**6))
        pipeline, read, _, _ = self.prepare(next(mask for mask in masks if not mask.exists()))
        words = ["fringeflow", "run", str(path), *self._input_words(pipeline.describe()["inputs"])]
        words += ["-o", str(path.with_name(f"{path.stem}-results"))]
        words += [word for name, value in read.items() for word in (f"--{name.replace('_', '-')}", str(value))]
        words += [word for plugin in self.plugins for word in ("--plugin", str(plugin.absolute()))]
        command = " ".join(map(_quoted, words))
        pipeline.save(path)
        path.write_text(f"# {' '.join(command.splitlines())}\n{path.read_text('utf-8')}", "utf-8")
        return command

    def _input_words(self, names: Mapping[str, str]) -> list[str]:
        sources = {name: [Path(part).expanduser().absolute() for part in self.sources[name]] for name in names}
        if len(names) != 1:
            # Which files of a folder belong together cannot be guessed.
            named = [f"{name}={paths[0]}" for name, paths in sources.items() if len(paths) == 1]
            rest = [str(path) for paths in sources.values() if len(paths) > 1 for path in paths]
            return [*rest, *(word for each in named for word in ("--input", each))]
        first, *more = paths = next(iter(sources.values()))
        if more or not first.is_file() or "stack" in names.values():
            return [*map(str, paths), *["--series"] * ("frames" in self.read)]
        return [str(first.with_name(f"*{first.suffix}"))]

    def _place_settings(self, parameters: Mapping[str, Any], crop: Box | None) -> Iterator[tuple[str, list[int]]]:
        for place, (row, column) in self.drawn.places.items():
            names = parameters_for(place, parameters)
            if not overlap((row, row + 1, column, column + 1), crop or (0, row + 1, 0, column + 1)) and names:
                raise InputError(f"The {PLACES[place]} lies outside the {'crop' if crop else 'image'}.")
            top, _, left, _ = crop or (0, 0, 0, 0)
            yield from ((name, [row - top, column - left]) for name in names)


def parameters_for(place: str, parameters: Mapping[str, Any]) -> list[str]:
    return [place] if place in parameters else [name for name in parameters if name.endswith(f".{place}")]


def open_whole(source: Source, read: Mapping[str, Any]) -> xr.DataArray:
    return open_image(source, **{**read, "mask": None})


def overlap(first: Box, second: Box) -> Box | None:
    top, bottom = max(first[0], second[0]), min(first[1], second[1])
    left, right = max(first[2], second[2]), min(first[3], second[3])
    return (top, bottom, left, right) if top < bottom and left < right else None


def _pixel_size(parameters: Mapping[str, Any], inputs: Mapping[str, xr.DataArray]) -> dict[str, float]:
    """As `run --pixel-size` does, fill a parameter `pixel_size` that is null."""
    for image in inputs.values():
        scale = _MILLIMETRES.get(image.x.attrs.get("units"))
        if scale and image.x.size > 1 and parameters.get("pixel_size", {}).get("value", 0) is None:
            return {"pixel_size": float(f"{float(image.x[1] - image.x[0]) * scale:.10g}")}
    return {}


def _quoted(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/=-]+", word) else f'"{word}"'
