"""Making a plan: checking the inputs' shapes, and choosing the tile size and how files are decoded."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from fringeflow.engine.boxes import Shape, Tiling
from fringeflow.engine.plan import REDUCTION_TILE, Plan
from fringeflow.engine.stages import build_stages, simplify, without_unused_fields
from fringeflow.errors import InputError, quoted, shape_text
from fringeflow.graph.model import Graph, Ref
from fringeflow.graph.ports import COMPLEX, STACK
from fringeflow.graph.region import When
from fringeflow.machine import core_count

MAX_TASKS = 2_000_000
_LEAST_SIDE = 256
_TASK_COST = 128**2  # what a task costs beside its work, in pixels
_BAND_PIXELS = 2**22
_TASK_MEMORY = 500 * 2**20


def plan_for(
    graph: Graph,
    sources: Mapping[str, Any],
    tile: int | None,
    workers: int,
    chunk: Shape | None = None,
    for_cache: bool = False,
) -> Plan:
    """A source may have a `piece`: the rows and columns that its file decodes at once.

    Each tile would decode a long strip again, so such a file is first decoded once, in bands of whole pieces.
    """
    for name, source in sources.items():
        if fault := getattr(source, "precision_fault", None):
            raise InputError(f"input '{name}': {fault}")
        if source.dtype.kind == "c" and graph.inputs[name] != COMPLEX:
            raise InputError(
                f"input '{name}' holds {source.dtype} values, not real numbers. Take its abs or angle first; "
                "`wrapped-phase` takes it as it is."
            )
    plan = make_plan(graph, {name: source.shape for name, source in sources.items()}, tile, workers, chunk, for_cache)
    for name, source in sources.items():
        height, width = map(min, getattr(source, "piece", (1, 1)), plan.shape)
        is_read_in_strips = any(s.reads_all_frames and Ref("", name, When("all")) in s.reads for s in plan.stages)
        if max(height, width) > (1 if is_read_in_strips else REDUCTION_TILE) and name in plan.graph.inputs:
            area = _BAND_PIXELS // math.prod(plan.planes(Ref("", name)))
            width *= max(1, min(REDUCTION_TILE, area // height) // width)
            plan.bands[name] = Tiling.regular(plan.shape, (height * max(1, area // (height * width)), width))
    return plan


def make_plan(
    graph: Graph,
    shapes: Mapping[str, tuple[int, ...]],
    tile: int | None = None,
    workers: int = 1,
    chunk: Shape | None = None,
    for_cache: bool = False,
) -> Plan:
    """`chunk` is the chunk shape of a Dask input, which the tiles follow where that is not wasteful.

    With `for_cache`, how a step is tiled depends on no other step, and not on the workers or chunks of this run.
    """
    if tile is not None and (not isinstance(tile, int) or tile < 1):
        raise InputError(f"the tile size is {tile!r}, but it should be a whole number of pixels, 1 or more.")
    graph = simplify(graph) if for_cache else without_unused_fields(simplify(graph))
    shape, input_frames, depth = _common_shape(graph, shapes)
    frames = max(input_frames.values(), key=len, default=())
    _check_series(graph, frames)
    collapsed = graph.collapsed_steps(name for name in graph.inputs if not input_frames[name])
    stages = build_stages(graph, collapsed, apart=for_cache)
    whole = Plan(graph, stages, shape, frames, input_frames, depth, shape, collapsed=collapsed)
    size = (tile, tile) if tile else _choose_tile(whole, -(-workers // math.prod(frames)), chunk)
    size = (min(size[0], shape[0]), min(size[1], shape[1]))
    refuse_too_many_tasks(replace(whole, tile=size), whole.frames_at_once())
    cores, alone = -(-core_count() // math.prod(frames)), stages if for_cache and not tile else []
    own_tiles = {stage: _choose_tile(replace(whole, stages=[stage]), cores, None) for stage in alone}
    return replace(whole, tile=size, own_tiles=own_tiles)


def refuse_too_many_tasks(plan: Plan, frames: int) -> None:
    tiles = math.prod(-(-length // side) for length, side in zip(plan.shape, plan.tile, strict=True))
    if tiles * frames * max(len(plan.stages), 1) > MAX_TASKS:
        raise InputError(
            f"{shape_text((*plan.frames, *plan.shape))} pixels in tiles of {shape_text(plan.tile)} need more than the "
            f"limit of {MAX_TASKS} tasks at once. Use a larger --tile, or --crop."
        )


def _check_series(graph: Graph, frames: tuple[int, ...]) -> None:
    for step in graph.steps.values():
        for when in filter(None, (ref.when for ref in step.inputs.values())):
            if len(frames) > 1:
                raise InputError(
                    f"{step.where}: node '{step.name}' needs one axis of frames, not {shape_text(frames)}."
                )
            if when.kind == "chosen" and not -math.prod(frames) <= when.first < math.prod(frames):
                raise InputError(
                    f"{step.where}: there is no frame {when.first} among {math.prod(frames)}, counted from 0."
                )


def _choose_tile(plan: Plan, workers: int, chunk: Shape | None) -> Shape:
    """Of the sizes that fit in memory, the one with which the workers should finish first."""
    shape, tiled = plan.shape, [stage for stage in plan.stages if stage.kind == "tiled" and not stage.reads_all_frames]
    halo = max((stage.halo for stage in tiled), default=0)
    if chunk and math.prod(chunk) <= 2048**2:
        height, width = (side * max(1, -(-2 * halo // side)) for side in chunk)
        return height, width
    affordable = [math.isqrt(_TASK_MEMORY // plan.bytes_per_pixel(stage)) - 2 * stage.halo for stage in tiled]
    side = max(512, min([1024 if halo <= 16 else 2048, *affordable]))
    choices = []
    for length in shape:
        fewest = -(-length // side)
        most = min(fewest + min(workers, 64) - 1, length // _LEAST_SIDE)
        choices.append([-(-length // count) for count in range(fewest, max(fewest, most) + 1)])

    def duration(tile: tuple[int, ...]) -> int:
        count = math.prod(-(-length // part) for length, part in zip(shape, tile, strict=True))
        # Not every stage has the widest halo, so half of it is counted.
        work = math.prod(min(part + halo, length) for length, part in zip(shape, tile, strict=True))
        return -(-count // workers) * (work + _TASK_COST)

    height, width = min(product(*choices), key=duration)
    return height, width


def _common_shape(graph: Graph, shapes: Mapping[str, tuple[int, ...]]) -> tuple[Shape, dict[str, tuple[int, ...]], int]:
    """The image shape, each input's leading (frame) axes, and the depth of a stack input."""
    if missing := [name for name in graph.inputs if name not in shapes]:
        raise InputError(f"the pipeline '{graph.name}' needs the input {quoted(missing)}.")
    planes, depth = {}, 1
    frames: dict[str, tuple[int, ...]] = {}
    for name, kind in graph.inputs.items():
        shape, axes = shapes[name], 3 if kind == STACK else 2
        if not kind.has_pixels:
            frames[name] = ()
            continue
        if len(shape) < axes or 0 in shape:
            wanted = "a stack of images (frame, y, x)" if kind == STACK else "an image (y, x)"
            raise InputError(
                f"input '{name}' has shape {tuple(shape)}, but {wanted} needs {axes} dimensions, none empty."
            )
        planes[f"input '{name}'"], frames[name] = (shape[-2], shape[-1]), tuple(shape[:-axes])
        depth = max(depth, shape[-3] if kind == STACK else 1)
    for step in graph.steps.values():
        if size := step.spec.shape(step.params):
            planes[f"node '{step.name}' ({step.where})"] = (size[0], size[1])
    if len(set(planes.values())) > 1:
        found = ", ".join(f"{name} is {shape_text(shape)}" for name, shape in planes.items())
        raise InputError(f"the images have different shapes: {found}. They must have the same rows and columns.")
    if len(set(frames.values()) - {()}) > 1:
        found = ", ".join(f"'{name}' has {shape_text(shape)}" for name, shape in frames.items() if shape)
        raise InputError(f"the inputs have different numbers of frames: {found}.")
    return next(iter(planes.values()), (1, 1)), frames, depth
