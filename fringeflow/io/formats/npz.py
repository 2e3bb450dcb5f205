"""NumPy's .npz."""

import zipfile
from pathlib import Path

import numpy as np

from fringeflow.errors import InputError
from fringeflow.io.formats.npy import read_header
from fringeflow.io.options import ReadOptions
from fringeflow.io.stored import Stored, choose_variable, require_room
from fringeflow.parsing import PARSER_LOCK


def read(path: Path, options: ReadOptions) -> Stored:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            raise InputError("it is a zip archive or a workbook. Unpack it, or save the sheet as CSV.")
        headers = {}
        for member in members:
            with archive.open(member) as file:
                headers[member.removesuffix(".npy")] = read_header(file)
        shapes = {name: shape for name, (shape, _, dtype) in headers.items() if dtype.kind in "biufc"}
        name = choose_variable(shapes, options.variable)
        require_room(shapes[name], headers[name][2].itemsize)
        with PARSER_LOCK, archive.open(f"{name}.npy") as file:
            return Stored.in_memory(np.lib.format.read_array(file), options=("variable",))
