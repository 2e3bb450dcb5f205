"""The names under which the cache keeps results: hashes of all that lies upstream, and of nothing else."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import dask
import numpy as np

from fringeflow.engine.fingerprint import node_hashes
from fringeflow.engine.plan import Plan
from fringeflow.engine.stages import Stage
from fringeflow.graph.model import Ref
from fringeflow.graph.parameters import plain
from fringeflow.hashing import file_hash, hash_of

KEY_LENGTH = 32  # hexadecimal digits


def held_still(source: Any) -> Any:
    """So that what is read later is what was hashed now: an array is copied, and a file refuses to change."""
    if hasattr(source, "pin"):
        source.pin()
    return source.copy() if isinstance(source, np.ndarray) and not isinstance(source, np.memmap) else source


def content_hash(source: Any) -> str:
    if hasattr(source, "content_hash"):
        return source.content_hash()
    if hasattr(source, "__dask_graph__"):  # its token is not stable between interpreters
        return hash_of(dask.compute(*map(dask.delayed(content_hash), source.to_delayed().ravel())))
    digest = hashlib.sha256(np.ascontiguousarray(np.ma.getdata(source)).reshape(-1).view(np.uint8).data)
    digest.update(np.ascontiguousarray(np.ma.getmask(source)).data)
    return hash_of([digest.hexdigest(), source.shape, source.dtype.str])


def stage_keys(plan: Plan, sources: Mapping[str, Any], hash_content: Callable[[Any], str]) -> dict[Stage, str]:
    """For a plan with a stage for each step. The tiling counts too, since it may change the last bit."""
    contents = {name: hash_of([hash_content(sources[name]), sources[name].shape]) for name in plan.graph.inputs}
    code, keys = node_hashes(stage.root.spec for stage in plan.stages), dict[str, str]()

    def origin(ref: Ref) -> Any:
        # A running state reads its own step, which has no key yet.
        return [keys.get(ref.step), ref.output, ref.when] if ref.step else [contents[ref.output], ref.when]

    for stage in plan.stages:
        step, tiling = stage.root, plan.tiling(stage)
        params = {
            name: file_hash(Path(value)) if step.spec.parameters[name].is_file else plain(value)
            for name, value in step.params.items()
        }
        node = [code[step.spec], step.spec.name, step.spec.kind, params]
        layout = [plan.shape, plan.frames, plan.frames_of(step.name), tiling.rows, tiling.columns]
        origins = {port: origin(ref) for port, ref in step.inputs.items()}
        keys[step.name] = hash_of([node, layout, origins])[:KEY_LENGTH]
    return {stage: keys[stage.root.name] for stage in plan.stages}
