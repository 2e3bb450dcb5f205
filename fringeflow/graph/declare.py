"""The `@node` decorator."""

import copyreg
import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fringeflow.errors import PipelineError, note, shape_text, suggest
from fringeflow.graph import registry
from fringeflow.graph.kinds.base import Kind, argument_names, derive
from fringeflow.graph.kinds.blocks import Blocks
from fringeflow.graph.kinds.patches import LAYERS, Patches
from fringeflow.graph.kinds.series import over_frames
from fringeflow.graph.kinds.simple import ChosenFrame, FrameWindow, Iterated, Local, Reduction, Running, Source, Whole
from fringeflow.graph.parameters import REQUIRED, Parameter
from fringeflow.graph.pickling import reduce_spec
from fringeflow.graph.ports import SCALAR, PortType, as_port_value, port_type_of
from fringeflow.graph.region import Region
from fringeflow.graph.spec import NodeSpec
from fringeflow.units import dimension

Function = Callable[..., Any]
_PORT_TYPES = (
    "Image, Orientation, Frequency, Phase, WrappedPhase, Mask, Labels, AnyMap, Complex, Stack, Scalar, Spectrum or "
    "Table"
)
_KINDS = (Blocks, Patches, Source, Reduction, Whole, FrameWindow, ChosenFrame, Running, Iterated)
_ONCE_IGNORED = ("overlap", "planes")  # released plugins may give these to any kind

copyreg.pickle(NodeSpec, reduce_spec)


def node(
    function: Function | None = None,
    /,
    *,
    halo: int | Callable[..., int] = 0,
    rounds: str | Callable[..., str | None] | None = None,
    block: int | Callable[..., int] | None = None,
    overlap: int | Callable[..., int] = 0,
    patches: Callable[[int], Sequence[tuple[int, int]]] | None = None,
    blend: Mapping[str, str] | None = None,
    planes: int | None = None,
    shape: Callable[..., tuple[int, int]] | None = None,
    merge: Callable[[Any, Any], Any] | None = None,
    finish: Function | None = None,
    whole: bool = False,
    frames: int | tuple[int, int] | str | Callable[..., Any] | None = None,
    frame: int | Callable[..., int] | None = None,
    running: str | Mapping[str, str] | None = None,
    bytes_per_pixel: int = 32,
    depth: int | None = None,
    columns: Sequence[str] = (),
    check: Callable[..., object] | None = None,
    units: str | Callable[..., str] | None = None,
    expects: Mapping[str, str | Callable[..., str]] | None = None,
    cite: Sequence[str] = (),
) -> Function:
    """Register a function as a node. Positional arguments are its ports and keyword-only ones its parameters.

    `halo`, `rounds`, `block`, `overlap`, `shape`, `frames`, `frame`, `check` and `units` may be functions of any of the
    parameters, by name.

    halo: how many pixels away an input pixel can affect the result; 0 for a pointwise node.
    rounds: the parameter that counts iterations, if running n and then m on the first port equals running n + m.
    block, overlap: call the function on overlapping squares of a fixed grid and blend the results.
    patches, blend, finish: for costly work, which should be done once and in parallel. `patches` cuts an axis of the
        given length into (start, stop) pairs that may overlap. The function returns its outputs for one patch, and
        these are cross-faded; a Mask or Labels comes from the nearest patch. `blend` gives a field another rule,
        "nearest" or "layers". `finish`, if given, turns the blended fields into the outputs, pixel by pixel.
    planes: with `patches` and `finish`, the function returns so many bare arrays instead, which are summed.
    shape: makes a source, which has no pixel ports; gives (height, width).
    merge, finish: make a reduction. The function returns a partial result for one tile, `merge` joins two of them,
        and `finish`, if given, turns the last into the outputs, which its return annotation declares.
    whole: the function needs the whole image at once.
    frames: how many frames it looks back and ahead, as a number or a pair; or "all". Its ports then get those frames
        along a new first axis, and it returns one frame. With "all" that one stands for the whole series.
    frame: it gets this one frame (negative: from the end), and its result stands for the whole series.
    running: the optional port that gets its own output of the previous frame, and None at first; or {port: output}.
    bytes_per_pixel: the working memory it needs, for planning.
    depth: the number of planes in a Stack output, unless it is that of the pipeline's input.
    columns: names the columns of a Table output, which `run` then writes as CSV.
    check: raises ValueError for parameters that do not go together.
    units: of the output, where its type does not imply them; "same" for those of the first port.
    expects: {port: unit}. In a pipeline, a value in another unit is converted, and another quantity is refused.
    cite: the papers to cite for this node.
    """
    given: dict[str, Any] = {
        "halo": halo, "rounds": rounds, "block": block, "overlap": overlap, "patches": patches, "planes": planes,
        "blend": blend, "shape": shape, "merge": merge, "finish": finish, "whole": whole, "running": running,
    }  # fmt: skip
    # Only for these two is 0 a choice.
    given = {key: value for key, value in given.items() if value}
    given |= {key: value for key, value in (("frames", frames), ("frame", frame)) if value is not None}
    common: dict[str, Any] = {"bytes_per_pixel": bytes_per_pixel, "depth": depth, "columns": tuple(columns)}
    common |= {"check": check, "units": units, "expects": dict(expects or {})}
    common |= {"cite": (cite,) if isinstance(cite, str) else tuple(cite)}

    def register(function: Function) -> Function:
        try:
            spec = _describe(function, _kind(given), common)
        except TypeError as error:
            raise TypeError(f"node '{function.__name__}': {error}.") from None
        registry.add(spec)
        return _callable_on_arrays(spec)

    return register if function is None else register(function)


def _kind(given: Mapping[str, Any]) -> Kind:
    kind = next((kind for kind in _KINDS if kind.keyword in given), Local)
    own = {each.name for each in dataclasses.fields(kind)}
    for keyword in (keyword for keyword in given if keyword not in own):
        takers = [other.keyword for other in _KINDS if keyword in (each.name for each in dataclasses.fields(other))]
        if keyword in _ONCE_IGNORED:
            note(f"@node({keyword}=...) has no effect without {takers[0]}.")
        elif kind is Local:
            raise TypeError(f"{keyword} needs {' or '.join(takers)}")
        else:
            raise TypeError(f"{kind.keyword} and {keyword} exclude each other")
    return kind(**{keyword: value for keyword, value in given.items() if keyword in own})


def _describe(function: Function, kind: Kind, common: dict[str, Any]) -> NodeSpec:
    hints = typing.get_type_hints(function, include_extras=True)
    ports, optional, parameters, region_argument = {}, set(), {}, None
    for argument in inspect.signature(function).parameters.values():
        hint = hints.get(argument.name)
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            raise TypeError("*args and **kwargs cannot be ports or parameters. Name each one")
        if argument.kind is not argument.KEYWORD_ONLY:
            if (port := port_type_of(hint)) is None or argument.default not in (REQUIRED, None):
                raise TypeError(
                    f"'{argument.name}' is positional, so it is a port. Annotate it as {_PORT_TYPES}, "
                    "with no default but None; or make it a parameter by putting it after a `*`"
                )
            ports[argument.name] = port
            if argument.default is None:
                optional.add(argument.name)
        elif hint is Region:
            region_argument = argument.name
        elif hint is None:
            raise TypeError(f"parameter '{argument.name}' needs a type annotation, such as int")
        else:
            parameters[argument.name] = Parameter(argument.name, hint, argument.default)
    outputs = _outputs(getattr(kind, "finish", None) or function)
    returned = _outputs(function) if isinstance(kind, Patches) and not kind.planes else ({}, None)
    if isinstance(kind, Patches) and "layers" in kind.blend.values():
        common = common | {"depth": common["depth"] or LAYERS}
    spec = NodeSpec(
        function.__name__, function, kind, ports, frozenset(optional), parameters, *outputs, region_argument,
        *returned, **common,
    )  # fmt: skip
    _check_rules(vars(kind) | common, parameters)
    for name, unit in spec.expects.items():
        _check_rules({"expects": unit}, parameters)
        if name not in ports or not ports[name].has_pixels or not (callable(unit) or dimension(unit)):
            raise TypeError(f"expects should map ports with pixels to units such as 'um', not '{name}' to {unit!r}")
    kind.check(spec)
    return spec


def _outputs(function: Function) -> tuple[dict[str, PortType], type | None]:
    returned = typing.get_type_hints(function, include_extras=True).get("return")
    several = hasattr(returned, "_fields")
    hints = typing.get_type_hints(returned, include_extras=True) if several else {"out": returned}
    outputs = {output: port_type_of(hint) or (SCALAR if hint is float else None) for output, hint in hints.items()}
    if not all(outputs.values()):
        raise TypeError(f"annotate what {function.__name__}() returns as {_PORT_TYPES}, or a NamedTuple of these")
    return typing.cast(dict[str, PortType], outputs), returned if several else None


def _check_rules(rules: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> None:
    """Each may name only the node's parameters."""
    for keyword, rule in rules.items():
        wanted = argument_names(rule) if callable(rule) and keyword not in ("merge", "patches") else ()
        for unknown in set(
            {"finish": wanted[1:], "rounds": wanted if callable(rule) else [rule]}.get(keyword, wanted)
        ) - set(parameters):
            raise TypeError(f"{keyword} uses '{unknown}', not a parameter. {suggest(unknown, parameters)[:-1]}")


def _callable_on_arrays(spec: NodeSpec) -> Function:
    """The node as a plain function of whole arrays, with the same checks and result as in a pipeline."""

    @functools.wraps(spec.function)
    def call(*arrays: Any, **arguments: Any) -> Any:
        bound = inspect.signature(spec.function).bind_partial(*arrays, **arguments).arguments
        for name in (*spec.ports, *spec.parameters):
            needed = spec.parameters[name].default is REQUIRED if name in spec.parameters else True
            if needed and name not in bound and name not in spec.optional_ports:
                raise TypeError(f"{spec.name}() is missing the argument '{name}'")
        values = {port: _direct_value(spec, port, bound[port]) for port in spec.ports if bound.get(port) is not None}
        params = {name: bound.get(name, parameter.default) for name, parameter in spec.parameters.items()}
        try:
            for name in bound.keys() & params.keys():
                about = f"parameter '{name}' is {bound[name]!r}, but "
                params[name] = spec.parameters[name].validate(bound[name])
            about = ""
            derive(spec.check, params)
        except ValueError as error:
            raise PipelineError(f"node '{spec.name}': {about}{error}.") from None
        shapes = {np.shape(value)[-2:] for port, value in values.items() if spec.ports[port].has_pixels}
        if len(shapes) > 1 or any(len(shape) < 2 for shape in shapes):
            raise PipelineError(f"node '{spec.name}' needs images of one shape: {', '.join(map(shape_text, shapes))}.")
        shape = shapes.pop() if shapes else spec.shape(params)
        region = bound.get(spec.region_argument or "") or (Region.whole(shape) if shape else None)
        if spec.when(params) or spec.carried:
            return over_frames(spec, values, params, region)
        result = spec.apply(values, params, region)
        return spec.finish(result, params) if spec.kind == "reduction" else result

    call.spec = spec  # type: ignore[attr-defined]
    return call


def _direct_value(spec: NodeSpec, port: str, value: Any) -> Any:
    # Only the built-in kernels insist on float32; a user's function keeps the precision it was called with.
    if spec.package != "fringeflow" and isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return value
    return as_port_value(value, spec.ports[port])
