"""What "the same job" means, for batches, `--resume` and `watch`.

It is the content of every input, mask, model and plugin, the settings, and the code: what the cache's keys are made
of. Where a file lies does not count.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from fringeflow.errors import InputError
from fringeflow.hashing import hash_of
from fringeflow.runs.record import read_record, to_json

Record = Mapping[str, Any]


def aspects(header: Record, run: Record) -> dict[str, str]:
    """A hash for each way in which two jobs can differ, by the words for it. `run` is an entry of `runs`."""
    graph = to_json(header["graph"])
    for file in header["other_files"]:
        graph = graph.replace(json.dumps(file["path"], ensure_ascii=False), json.dumps(file["sha256"]))
    read = {name: True if name == "mask" else value for name, value in header["read"].items()}
    inputs = {
        name: [[file["sha256"], *(part["sha256"] for part in file.get("parts", ()))] for file in files]
        for name, files in run["inputs"].items()
    }
    installed = {use: digest for use, digest in header.get("pipelines", {}).items() if not os.path.isabs(use)}
    files = [digest for use, digest in header.get("pipelines", {}).items() if use not in installed]
    return {
        "settings": hash_of([json.loads(graph), files, header["format"], read]),
        "plugins, masks or models": hash_of([file["sha256"] for file in (*header["other_files"], *header["plugins"])]),
        "inputs": hash_of([inputs, run.get("frame")]),
        "code": hash_of([header["code_sha256"], header["versions"], installed]),
    }


def differences(earlier: Record, its_run: Record, header: Record, run: Record) -> list[str]:
    """A record of format 1 spelt out private parts, so only what it says of its settings can be compared."""
    was, now = aspects(earlier, its_run), aspects(header, run)
    if earlier["format_version"] < 2 and header["pipelines"]:
        is_alike = all(earlier[key] == header[key] for key in ("pipeline", "format", "read"))
        is_alike &= earlier["parameters"].items() <= json.loads(to_json(header["parameters"])).items()
        was["settings"] = now["settings"] if is_alike else was["settings"]
    return [aspect for aspect in now if was[aspect] != now[aspect]]


def fingerprint(header: Record, run: Record, report: bool, summary: bool) -> str:
    return hash_of([aspects(header, run), report, *["summary"] * summary])


def finished_runs(record_path: Path) -> dict[str, tuple[Record, dict[str, Any]]]:
    """By their folders, each with the record that it stands in; nothing if there is no such record."""
    with suppress(InputError, LookupError, TypeError, AttributeError):
        record = read_record(record_path)
        return {run["folder"]: (record, run) for run in record["runs"] if "error" not in run and aspects(record, run)}
    return {}


def earlier_run(
    out: Path, folder: str, of_batch: Mapping[str, tuple[Record, dict[str, Any]]]
) -> tuple[Record, dict[str, Any]] | None:
    """The run whose results lie in this subfolder, with its outputs as seen from `out`.

    `watch` leaves a record in the subfolder, which is then newer than that of any batch: a batch removes it.
    """
    if folder and (own := finished_runs(out / folder / "run.json").get("")):
        return own[0], own[1] | {"folder": folder, "outputs": [f"{folder}/{name}" for name in own[1]["outputs"]]}
    return of_batch.get(folder)


def is_whole(out: Path, run: Record) -> bool:
    return all((out / name).exists() for name in run["outputs"])
