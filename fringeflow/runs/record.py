"""run.json: what a run did, in enough detail to repeat it."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.engine.fingerprint import code_hash, versions
from fringeflow.errors import InputError, note
from fringeflow.graph.catalog import find_pipeline
from fringeflow.graph.content import flat_content, public_content
from fringeflow.graph.model import Graph
from fringeflow.graph.parameters import plain
from fringeflow.graph.resolve import resolve
from fringeflow.graph.yaml_io import Document
from fringeflow.hashing import file_hash
from fringeflow.io.options import ReadOptions
from fringeflow.runs.jobs import Job
from fringeflow.runs.sources import fitted_to_files

FORMAT_VERSION = 2


@dataclass
class Request:
    """Everything that decides the results of a run."""

    graph: Graph
    jobs: list[Job]
    read: ReadOptions = field(default_factory=ReadOptions)
    format: str = "tiff"
    plugins: Sequence[Path] = ()
    inherited: Sequence[str] = ()  # reading options that come from an earlier run, and need not apply
    summary: bool = False  # whether summary.png is drawn

    def fitted_to(self, sources: Mapping[str, Any]) -> "Request":
        """With the graph as it is for these open files."""
        size, is_inherited = self.read.spacing(), "pixel_size" in self.inherited
        graph = fitted_to_files(self.graph, sources, *((None, size) if is_inherited else (size, None)))
        return replace(self, graph=graph)

    def input_files(self) -> list[Path]:
        images = [path for job in self.jobs for paths in job.inputs.values() for path in paths]
        return [*images, *self.plugins, *self.other_files()]

    def other_files(self) -> list[Path]:
        return [*([Path(self.read.mask)] if self.read.mask else []), *self.graph.data_files()]


def describe(request: Request) -> dict[str, Any]:
    """The part of run.json that is the same for every input."""
    graph = request.graph
    return {
        "format_version": FORMAT_VERSION,
        "pipeline": graph.name,
        "parameters": plain(graph.params),
        "graph": public_content(graph),
        "pipelines": {use.use: use.sha256 for use in graph.sealed.values()},
        **({"inside": flat_content(graph)} if graph.sealed else {}),
        "units": output_units(graph),
        "format": request.format,
        "read": {name: value for name, value in asdict(request.read).items() if value is not None},
        "other_files": [describe_file(path, afresh=True) for path in request.other_files()],
        "plugins": [describe_file(path) for path in request.plugins],
        "versions": versions(graph),
        "code_sha256": code_hash(graph),
    }


def output_units(graph: Graph) -> dict[str, str]:
    return {name: graph.units_of(ref) for name, ref in graph.outputs.items() if graph.units_of(ref)}


def describe_file(path: Path, afresh: bool = False) -> dict[str, str]:
    try:
        return {"path": str(path.absolute()), "sha256": file_hash(path, afresh=afresh)}
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None


def describe_inputs(files: Sequence[tuple[Path, Sequence[Path]]]) -> list[dict[str, Any]]:
    """Each with the other files that hold its data."""
    return [
        describe_file(path) | ({"parts": list(map(describe_file, parts))} if parts else {}) for path, parts in files
    ]


def listed_files(path: Path) -> list[str]:
    """What the run with this record wrote, by its own account; nothing if there is no such record."""
    try:
        record = read_record(path)
        runs = [run for run in record["runs"] if "error" not in run]
        names = [name for run in runs for name in run["outputs"]] + record.get("other_outputs", [])
        has_scores = "other_outputs" not in record and any(_has_scores(run) for run in runs)
        return [name for name in names if isinstance(name, str)] + ["scores.csv"] * has_scores
    except (InputError, KeyError, TypeError, AttributeError):
        return []


def _has_scores(run: dict[str, Any]) -> bool:
    """Older records do not list the table, which they have if some output is one number a frame."""
    return any(np.shape(np.array(value, object)) == tuple(run["shape"][:-2]) for value in run["scalars"].values())


def to_json(value: Any) -> str:
    return json.dumps(_finite(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity: these become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        version = int(record["format_version"])
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: this is not the run.json of a fringeflow run.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: it was written by a newer fringeflow (format {version}). Upgrade to read it.")
    return record


def recorded_graph(path: Path, settings: dict[str, Any], save: Sequence[str] = ()) -> Graph:
    """Like a pipeline file, a record never loads code by itself: its plugin files must be given again."""
    record = read_record(path)
    try:
        graph = _graph_in(record, path, settings, save)
    except InputError as error:
        used = "".join(f"\nThat run used --plugin {plugin['path']}" for plugin in record.get("plugins", ()))
        raise InputError(f"{error}{used}") from None
    if differences := differences_from(record, graph):
        note(f"{path} was made with {' and '.join(differences)}, so the numbers may differ from that run's.")
    graph.name = str(record.get("pipeline", graph.name))
    if "" not in graph.sealed:
        graph.params = record.get("parameters", {}) if not settings else {}
    return graph


def _graph_in(record: dict[str, Any], path: Path, settings: dict[str, Any], save: Sequence[str]) -> Graph:
    content = record.get("graph")
    files = [use for use in record.get("pipelines") or () if Path(use).suffix.lower() in (".yaml", ".yml")]
    if (lost := next((file for file in files if not Path(file).is_file()), None)) and "inside" in record:
        with suppress(InputError):  # which it is if it holds fringeflow's own private nodes
            graph = resolve(Document(record["inside"], str(path), path), settings, "--set", save)
            note(f"{lost} is gone, so the steps that {path} shows of it are run.")
            return graph
    if not (isinstance(content, dict) and "use" in content):
        graph = resolve(Document(content, str(path), path), settings, "--set", save)
        graph.settings = [each for each in graph.settings if each.startswith("--set")]
        return graph
    try:
        saved, outputs = list(map(str, content["save"])), list(content["outputs"])
        graph = resolve(find_pipeline(content["use"]), content["with"] | settings, "--set", [*saved, *save])
    except (KeyError, TypeError) as error:
        raise InputError(f"{path}: the record is damaged ({error!r}).") from None
    graph.settings = [f"--set {name}" for name in settings]
    graph = graph.select((), saved)
    return graph if list(graph.outputs) == outputs else graph.select(outputs)


def differences_from(record: dict[str, Any], graph: Graph) -> list[str]:
    """Why the recorded graph may now give other numbers for the same input."""
    found, now = [], versions(graph)
    with suppress(KeyError, TypeError, AttributeError):
        if record["code_sha256"] != code_hash(graph):
            changed = [f"{name} {old}" for name, old in record["versions"].items() if now.get(name, old) != old]
            found.append("other code or weights" + (f" ({', '.join(changed)})" if changed else ""))
        hashes = {use.use: use.sha256 for use in graph.sealed.values()}
        edited = (use for use, digest in record.get("pipelines", {}).items() if hashes.get(use, digest) != digest)
        found += [f"another version of {use}" for use in edited]
        files = [file for file in record["other_files"] if Path(file["path"]).is_file()]
        found += [f"another {Path(file['path']).name}" for file in files if describe_file(Path(file["path"])) != file]
    return found


def recorded_jobs(path: Path) -> list[Job]:
    """The inputs of a recorded run, which must be unchanged."""
    record = read_record(path)
    try:
        finished = [run for run in record["runs"] if "error" not in run]
        files = [file for run in finished for files in run["inputs"].values() for file in files]
        for file in [*files, *(part for whole in files for part in whole.get("parts", ())), *record["other_files"]]:
            if describe_file(Path(file["path"]))["sha256"] != file["sha256"]:
                raise InputError(f"{file['path']} has changed since that run. To use it anyway, give it as INPUT.")
        return [
            Job(
                {name: [Path(file["path"]) for file in files] for name, files in run["inputs"].items()},
                run["input"],
                Path(run["folder"]).name.strip("."),
                run.get("frame"),
            )
            for run in finished
        ]
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: the record is damaged ({error!r}).") from None
