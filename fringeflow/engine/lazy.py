"""A graph applied to arrays, as a lazy xarray Dataset."""

import math
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.task_spec import DataNode, Task, TaskRef

from fringeflow.engine.cache import Cache
from fringeflow.engine.keys import stage_bases
from fringeflow.engine.plan import Plan
from fringeflow.engine.planner import plan_for, refuse_too_many_tasks
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.snapshots import snapshot, with_content_hash
from fringeflow.engine.stages import Stage
from fringeflow.engine.tasks import TaskGraph
from fringeflow.engine.work import Outcome, all_notes
from fringeflow.errors import note
from fringeflow.graph.model import Graph, Ref
from fringeflow.graph.ports import SCALAR, STACK
from fringeflow.machine import core_count
from fringeflow.windowed import windowed_source

# Dask keeps a result in memory until its last user has run, which across a reduction means all of it.
# Half of the 1.5 GiB that a run may take. A camera's frame stays below it, since the disk would slow `phase` much.
SPILL_ABOVE_BYTES = 768 * 2**20


def lazy_dataset(graph: Graph, inputs: Mapping[str, Any], tile: int | None, cache: Cache | None = None) -> xr.Dataset:
    """`inputs` are NumPy or Dask arrays (..., y, x), which may be labelled."""
    sources = {name: _source(value) for name, value in inputs.items()}
    chunks = [source.chunksize[-2:] for source in sources.values() if isinstance(source, da.Array) and source.ndim > 1]
    plan = plan_for(graph, sources, tile, core_count(), chunks[0] if chunks else None, for_cache=bool(cache))
    plan.refuse_what_cannot_run()
    refuse_too_many_tasks(plan, math.prod(plan.frames))
    sources = {name: snapshot(source) for name, source in sources.items()}
    tasks = _cached_tasks(plan, sources, cache) if cache else _spilling_tasks(plan, sources)
    shared = _Recalling(tasks) if cache else MaterializedLayer(tasks.everything())
    dims, coords = _labels(plan, inputs)
    variables = {}
    for name, ref in plan.graph.outputs.items():
        kind, units = plan.graph.type_of(ref), plan.graph.units_of(ref)
        own = (
            *dims[: len(plan.frames_of(ref.step))],
            *(("step",) if kind == STACK else ()),
            *(dims[-2:] if kind.has_pixels else ()),
        )
        facts = {
            key: value for key, value in (("units", units), ("columns", list(plan.graph.columns_of(ref)))) if value
        }
        variables[name] = xr.Variable(own, _dask_array(tasks, shared, name, ref), facts)
    labelled = [value.attrs for value in inputs.values() if isinstance(value, xr.DataArray)]
    attrs = {key: value for each in labelled for key, value in each.items() if key != "units"}
    return xr.Dataset(variables, coords, {**attrs, "pipeline": graph.name})


def _spilling_tasks(plan: Plan, sources: Mapping[str, Any]) -> TaskGraph:
    # A cluster spills for itself, and its workers may not see this machine's disk.
    spills = plan.stored_bytes(all_at_once=True) > SPILL_ABOVE_BYTES and not _on_cluster()
    scratch, feeding = (
        Scratch.temporary(sealed=False) if spills else None,
        {ref.step for s in plan.stages for ref in s.reads},
    )

    def scratch_for(stage: Stage | None) -> Scratch | None:
        return scratch if stage is None or stage.root.name in feeding else None

    return TaskGraph(plan, sources, scratch_for, stage_bases(plan), logs_notes=True)


def _cached_tasks(plan: Plan, sources: Mapping[str, Any], cache: Cache) -> TaskGraph:
    hashed = {name: with_content_hash(source) for name, source in sources.items()}
    sources, contents = ({name: pair[at] for name, pair in hashed.items()} for at in (0, 1))
    scratch = Scratch.temporary(cache, cache.folder.parent if _on_cluster() else None)
    return TaskGraph(plan, sources, lambda stage: scratch, stage_bases(plan, contents), logs_notes=True)


class _Recalling(MaterializedLayer):
    """Dask culls a graph just before it computes. Only then is it known which tiles are wanted, and which are kept."""

    def __init__(self, tasks: TaskGraph) -> None:
        super().__init__(tasks.everything())
        self._tasks = tasks

    def cull(self, keys: Any, all_hlg_keys: Any) -> Any:
        wanted = filter(self._tasks.layout_of, keys)
        _, recalled = self._tasks.needed(wanted, {}, lambda works: [work() for work in works])
        for text in all_notes(recalled.values()):
            note(text)
        known = {key: DataNode(key, outcome) for key, outcome in recalled.items()}
        return MaterializedLayer({**self.mapping, **known}).cull(keys, all_hlg_keys)


def _on_cluster() -> bool:
    try:
        return "distributed" in sys.modules and sys.modules["distributed"].default_client() is not None
    except ValueError:
        return False


def _source(value: Any) -> Any:
    data = value.data if isinstance(value, xr.DataArray) else value
    return (windowed_source(data.name) or data) if isinstance(data, da.Array) else data


def _labels(plan: Plan, inputs: Mapping[str, Any]) -> tuple[tuple[Any, ...], dict[Any, Any]]:
    """Dimension names and coordinates, from the labelled input with the most frame axes."""
    count = len(plan.frames)
    frame_dims: tuple[Any, ...] = ("frame",) if count == 1 else tuple(f"frame_{axis}" for axis in range(count))
    labelled = [name for name, value in inputs.items() if isinstance(value, xr.DataArray) and value.ndim > 1]
    if not labelled:
        return (*frame_dims, "y", "x"), {}
    name = max(labelled, key=lambda name: len(plan.input_frames[name]))
    model = inputs[name]
    dims = (*(model.dims[:count] if len(plan.input_frames[name]) == count else frame_dims), *model.dims[-2:])
    return dims, {key: coord.variable for key, coord in model.coords.items() if set(coord.dims) <= set(dims)}


def _dask_array(tasks: TaskGraph, shared: MaterializedLayer, output: str, ref: Ref) -> da.Array:
    plan, layout = tasks.plan, tasks.layouts[ref]
    kind, name = plan.graph.type_of(ref), f"{output}-output-{tasks.token}"
    dtype = np.dtype(kind.dtype if kind.has_pixels or kind == SCALAR else object)
    frames = plan.frames_of(ref.step)
    chunks = [(1,) * length for length in frames] + [(depth,) for depth in plan.planes(ref)]
    if kind.has_pixels:
        chunks += [
            tuple(stop - start for start, stop in spans) for spans in (layout.tiling.rows, layout.tiling.columns)
        ]
    take = partial(_take, ref.output, kind.has_pixels, dtype, len(frames))
    layer = {}
    for frame in np.ndindex(frames):
        for index in layout.tiling:
            key = (name, *frame, *((0,) if kind == STACK else ()), *(index if kind.has_pixels else ()))
            layer[key] = Task(key, take, TaskRef(layout.key(frame, index)))
    label = f"fringeflow-{tasks.token}"
    graph = HighLevelGraph({label: shared, name: layer}, {label: set(), name: {label}})
    return da.Array(graph, name, tuple(chunks), meta=np.empty((0,) * len(chunks), dtype))


def _take(output: str, has_pixels: bool, dtype: np.dtype[Any], frame_axes: int, outcome: Outcome) -> Any:
    value = outcome.values[output]
    if has_pixels:
        return np.array(value[..., :, :], dtype)[(None,) * frame_axes]
    holder = np.empty((1,) * frame_axes, dtype)
    holder[(0,) * frame_axes] = value
    return holder
