"""HDF5, netCDF-4, and MATLAB version 7.3, which stores its axes in reverse order."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from h5py._objects import phil

from fringeflow.errors import InputError, quoted
from fringeflow.io.axes import axis_letters, image_axes
from fringeflow.io.formats.hdf5_filters import decoded_window, filters_of, needs_own_decoding
from fringeflow.io.formats.hdf5_parts import dataset_in, datasets, files_behind, opened
from fringeflow.io.labels import SPACING_KEYS, Labels
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Index, Stored, choose_variable, require_room
from fringeflow.io.values import Packing, unpacked

_NETCDF_FILL = 9.969209968386869e36  # of floats that were never written


def read(path: Path, options: ReadOptions) -> Stored:
    with path.open("rb") as raw:
        has_matlab_header = raw.read(6) == b"MATLAB"

    def is_transposed(dataset: Any) -> bool:
        return has_matlab_header or "MATLAB_class" in dataset.attrs

    def order(dataset: Any) -> slice:
        return slice(None, None, -1 if is_transposed(dataset) else 1)

    with opened(path) as file:
        found = dict(datasets(file))
        dotted = (options.variable or "").replace(".", "/")
        wanted = dotted if dotted in found else options.variable
        for name, fault in found.items():
            if isinstance(fault, str) and (wanted is None or f"{wanted.strip('/')}/".startswith(f"{name}/")):
                raise InputError(f"{fault} Copy it with this file, or choose another --variable.")
        numeric = {name: item for name, item in found.items() if _is_numeric(item)}
        if wanted is None:  # one dataset under several names is one image
            numeric = dict({item.id: (name, item) for name, item in reversed(numeric.items())}.values())
        own = [name for name, item in numeric.items() if "quantity" in item.attrs and item.ndim > 1 and "y" in found]
        if is_first := wanted is None and "pipeline" in file.attrs and len(own) > 1:
            stated = file.attrs.get("first_image")
            stated = stated.decode(errors="replace") if isinstance(stated, bytes) else str(stated)
            wanted = stated if stated in own else own[-1]  # `numeric` was reversed
        name = choose_variable({name: item.shape[order(item)] for name, item in numeric.items()}, wanted)
        dataset = numeric[name]
        flip, dtype = order(dataset), np.dtype(complex) if dataset.dtype.names else dataset.dtype
        require_room(dataset.chunks or (), dtype.itemsize)
        piece, is_foreign = dataset.chunks[flip] if filters_of(dataset) else None, needs_own_decoding(dataset)
        (packing, notes), parts = _packing(dataset), files_behind(dataset)
        others = quoted(each for each in reversed(own) if each != name)
        notes += [f"its first result, '{name}', is read. It also holds {others} (see --variable)."] * is_first

        def read_window(index: Index) -> Any:
            with opened(path) as file:
                found = dataset_in(file, name, parts[0].parent)
                window = decoded_window(found, index[flip]) if is_foreign else found[index[flip]]
            window = window["real"] + 1j * window["imag"] if window.dtype.names else window
            return window if flip.step == 1 else window.T

        names = [dim.label or (dim[0].name.rpartition("/")[2] if len(dim) else "") for dim in dataset.dims]
        stored = Stored(
            dataset.shape[flip], dtype, read_window, axis_letters(names[flip]), is_transposed(dataset), notes=notes,
            piece=piece, parts=[part for part in parts if part != path], options=("variable",),
            labels=Labels.from_metadata(dict(_attributes(dataset))), conventions=_conventions(dataset, names),
        )  # fmt: skip
    return unpacked(stored, packing)


def _attributes(dataset: Any) -> Iterator[tuple[str, Any]]:
    for name in ("quantity", "units", *SPACING_KEYS):
        if name in dataset.attrs and np.size(value := dataset.attrs[name]) == 1:
            yield name, np.ravel(value)[0]


def _conventions(dataset: Any, names: list[str]) -> Labels:
    scales = [dataset.dims[axis][0] for axis in image_axes(names) if len(dataset.dims[axis])]
    units = [dict(_attributes(each)).get("units") for each in (dataset, *scales)]
    axes = [
        (each[...], unit)
        for each, unit in zip(scales, units[1:], strict=True)
        if unit and each.size <= max(dataset.shape)
    ]
    return Labels.from_conventions(units[0], axes)


def _is_numeric(item: Any) -> bool:
    if isinstance(item, str) or item.shape is None or item.attrs.get("CLASS") in (b"PALETTE", "PALETTE"):
        return False
    is_number = item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag")
    return is_number and item.attrs.get("MATLAB_class") not in (b"char", "char")


def _unwritten_share(dataset: Any) -> float:
    if not dataset.size or dataset.external:
        return 0
    if dataset.is_virtual:
        return 1 - sum(source.vspace.get_select_npoints() for source in dataset.virtual_sources()) / dataset.size
    if dataset.id.get_storage_size() == 0:
        require_room(dataset.shape, dataset.dtype.itemsize)
        return 1
    if not dataset.chunks:
        return 0
    chunks = math.prod(-(-length // side) for length, side in zip(dataset.shape, dataset.chunks, strict=True))
    with phil:  # as in `decoded_window`
        return 1 - dataset.id.get_num_chunks() / chunks


def _packing(dataset: Any) -> tuple[Packing, list[str]]:
    """With the value that stands where nothing was written, unless that is 0, which a camera also gives."""
    packing, unwritten = Packing.of(dataset.attrs), _unwritten_share(dataset)
    fill = dataset.fillvalue if dataset.dtype.kind in "iuf" else 0
    if fill and (unwritten > 0 or math.isclose(fill, _NETCDF_FILL, rel_tol=1e-6)):
        return replace(packing, missing=(*packing.missing, fill)), []
    is_silent = unwritten > 0 and 0 not in packing.missing
    return packing, [f"{unwritten:.0%} of it was never written, and is read as 0."] * is_silent
