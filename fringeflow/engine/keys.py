"""What each stage's result depends on. The cache keeps it under a hash of all that lies upstream, and nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fringeflow.engine.fingerprint import node_hash
from fringeflow.engine.plan import Plan
from fringeflow.engine.source_code import UnknownCode
from fringeflow.engine.stages import Stage
from fringeflow.errors import InputError, note
from fringeflow.graph.model import Ref
from fringeflow.graph.parameters import plain
from fringeflow.graph.registry import BUILT_IN
from fringeflow.graph.spec import NodeSpec
from fringeflow.hashing import file_hash, hash_of

KEY_LENGTH = 32  # hexadecimal digits


@dataclass(frozen=True)
class Basis:
    """A stage's data files and code as they were at the call. A task may run much later, and on another machine."""

    files: dict[Path, str] = field(default_factory=dict)
    key: str = ""  # in the cache; without one, nothing is kept or recalled
    code: str = ""

    def refuse_changed_files(self) -> None:
        for path, digest in self.files.items():
            if not path.is_file() or file_hash(path) != digest:
                raise InputError(f"{path} has changed since the pipeline was started. Start it again.")

    def is_code_unchanged(self, spec: NodeSpec) -> bool:
        try:
            return not self.key or spec.package == BUILT_IN or node_hash(spec) == self.code
        except UnknownCode:
            return False


def stage_bases(plan: Plan, contents: Mapping[str, str] | None = None) -> dict[Stage, Basis]:
    """With keys, given the hashes of the inputs' `contents` and a plan with a stage for each step."""
    files = {path: file_hash(path, afresh=True) for path in plan.graph.data_files()}
    bases = {
        stage: Basis({path: files[path] for step in stage.steps for path in step.data_files}) for stage in plan.stages
    }
    if contents is None:
        return bases
    code = {spec: _known_code(spec) for spec in dict.fromkeys(stage.root.spec for stage in plan.stages)}
    keys = dict[str, str]()

    def origin(ref: Ref) -> Any:
        # A running state reads its own step, which has no key yet.
        return [keys.get(ref.step), ref.output, ref.when] if ref.step else [contents[ref.output], ref.when]

    for stage in plan.stages:
        step, tiling = stage.root, plan.tiling(stage)
        params = _by_content(plain(step.params), {str(path): digest for path, digest in bases[stage].files.items()})
        node = [code[step.spec], step.spec.name, step.spec.kind, params, list(bases[stage].files.values())]
        # The tiling counts too, since it may change the last bit.
        layout = [plan.shape, plan.frames, plan.frames_of(step.name), tiling.rows, tiling.columns]
        origins = {port: origin(ref) for port, ref in step.inputs.items()}
        is_known = code[step.spec] and all(keys.get(ref.step) != "" for ref in step.inputs.values())
        keys[step.name] = hash_of([node, layout, origins])[:KEY_LENGTH] if is_known else ""
        bases[stage] = replace(bases[stage], key=keys[step.name], code=code[step.spec])
    return bases


def _known_code(spec: NodeSpec) -> str:
    try:
        return node_hash(spec)
    except UnknownCode as cause:
        note(f"the cache is not used for '{spec.name}' or what follows it: {cause}.")
        return ""


def _by_content(value: Any, digests: Mapping[str, str]) -> Any:
    """So that a model may be moved."""
    if isinstance(value, dict):
        return {key: _by_content(item, digests) for key, item in value.items()}
    if isinstance(value, list):
        return [_by_content(item, digests) for item in value]
    return digests.get(value, value) if isinstance(value, str) else value
