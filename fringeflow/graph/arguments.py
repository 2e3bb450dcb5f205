"""Checking the parameter values given to one node."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from fringeflow.errors import suggest
from fringeflow.graph.kinds.base import derive
from fringeflow.graph.outline import Given
from fringeflow.graph.parameters import REQUIRED
from fringeflow.graph.spec import NodeSpec


def bind_parameters(
    spec: NodeSpec, settings: Mapping[str, Given], subject: str, where: str, faults: list[str]
) -> dict[str, Any]:
    """Every parameter's value, defaults included. What is wrong is added to `faults`."""
    before = len(faults)
    params = {name: parameter.default for name, parameter in spec.parameters.items()}
    for name, given in settings.items():
        if name not in spec.parameters:
            advice = "It is a port: give it under `in:`." if name in spec.ports else suggest(name, spec.parameters)
            faults.append(f"{given.used_at or given.where}: {subject}: unknown parameter '{name}'. {advice}")
            continue
        try:
            # Earlier releases left an optional file, or a list of them, to be found from the working folder.
            folders = [given.folder] + [Path()] * (not spec.parameters[name].is_one_file)
            params[name] = spec.parameters[name].validate(given.value, partial(_existing_file, folders))
        except ValueError as error:
            faults.append(f"{given.where}: {subject}: parameter '{name}' is {given.value!r:.80}, but {error}.")
    for name, value in params.items():
        if value is REQUIRED and name not in settings:
            faults.append(f"{where}: {subject}: parameter '{name}' has no default. Give it under `with:`.")
    if len(faults) == before:
        try:
            derive(spec.check, params)
            spec.form.check_parameters(params)
        except Exception as error:  # the rules are a plugin's code
            faults.append(f"{where}: {subject}: {error}.")
    return params


def absolute(folder: Path, written: str) -> Path:
    return Path(os.path.abspath(folder / written.replace("\\", "/")))


def _existing_file(folders: list[Path], written: str) -> str:
    for path in filter(os.path.isfile, (absolute(folder, written) for folder in folders)):
        return str(path)
    raise ValueError(
        f"there is no file {absolute(folders[0], written)}. In a pipeline file, paths start from its folder"
    )
