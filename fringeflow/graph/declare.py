"""The `@node` decorator."""

import copyreg
import functools
import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fringeflow.errors import PipelineError, shape_text, suggest
from fringeflow.graph import registry
from fringeflow.graph.parameters import REQUIRED, Parameter
from fringeflow.graph.pickling import reduce_spec
from fringeflow.graph.ports import SCALAR, PortType, as_port_value, port_type_of
from fringeflow.graph.region import Region
from fringeflow.graph.series import over_frames
from fringeflow.graph.spec import Kind, NodeSpec, argument_names

Function = Callable[..., Any]
_PORT_TYPES = (
    "Image, Orientation, Frequency, Phase, WrappedPhase, Mask, AnyMap, Complex, Stack, Scalar, Spectrum or Table"
)

copyreg.pickle(NodeSpec, reduce_spec)


def node(
    function: Function | None = None,
    /,
    *,
    halo: int | Callable[..., int] = 0,
    rounds: str | None = None,
    block: int | Callable[..., int] | None = None,
    overlap: int | Callable[..., int] = 0,
    patches: Callable[[int], Sequence[tuple[int, int]]] | None = None,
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
    cite: Sequence[str] = (),
) -> Function:
    """Register a function as a node. Positional arguments are its ports and keyword-only ones its parameters.

    `halo`, `block`, `overlap`, `shape`, `frames`, `frame`, `check` and `units` may be functions of any of the
    parameters, by name.

    halo: how many pixels away an input pixel can affect the result; 0 for a pointwise node.
    rounds: the parameter that counts iterations, if running n and then m on the first port equals running n + m.
    block, overlap: call the function on overlapping squares of a fixed grid and blend the results.
    patches, planes, finish: for costly work, which should be done once and in parallel. `patches` cuts an axis of the
        given length into (start, stop) pairs that may overlap. The function returns `planes` arrays for one patch.
        They are summed where patches overlap, and `finish` turns the sums into the outputs, pixel by pixel.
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
    units: of the output, where its type does not imply them.
    cite: the papers to cite for this node.
    """
    rules = {
        "halo": halo, "rounds": rounds, "block": block, "overlap": overlap, "shape": shape, "merge": merge,
        "finish": finish, "whole": whole, "bytes_per_pixel": bytes_per_pixel, "check": check, "units": units,
        "depth": depth, "patches": patches, "planes": planes, "columns": tuple(columns),
        "frames": frames, "frame": frame, "running": running,
        "cite": (cite,) if isinstance(cite, str) else tuple(cite),
    }  # fmt: skip

    def register(function: Function) -> Function:
        spec = _describe(function, rules)
        registry.add(spec)
        return _callable_on_arrays(spec)

    return register if function is None else register(function)


def _describe(function: Function, rules: dict[str, Any]) -> NodeSpec:
    name = function.__name__
    hints = typing.get_type_hints(function, include_extras=True)
    ports, optional, parameters, region_argument = {}, set(), {}, None
    for argument in inspect.signature(function).parameters.values():
        hint = hints.get(argument.name)
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            raise TypeError(f"node '{name}': *args and **kwargs cannot be ports or parameters. Name each one.")
        if argument.kind is not argument.KEYWORD_ONLY:
            if (port := port_type_of(hint)) is None or argument.default not in (REQUIRED, None):
                raise TypeError(
                    f"node '{name}': '{argument.name}' is positional, so it is a port. Annotate it as {_PORT_TYPES}, "
                    "with no default but None; or make it a parameter by putting it after a `*`."
                )
            ports[argument.name] = port
            if argument.default is None:
                optional.add(argument.name)
        elif hint is Region:
            region_argument = argument.name
        elif hint is None:
            raise TypeError(f"node '{name}': parameter '{argument.name}' needs a type annotation, such as int.")
        else:
            parameters[argument.name] = Parameter(argument.name, hint, argument.default)
    outputs, result_type = _outputs(name, rules["finish"] or function)
    _check_rules(name, rules, parameters)
    rules = {**rules, "running": _carried(name, rules["running"], optional, outputs)}
    kind = _kind(name, rules, ports, outputs, region_argument)
    return NodeSpec(
        name, function, kind, ports, frozenset(optional), parameters, outputs, result_type, region_argument, rules
    )


def _outputs(name: str, function: Function) -> tuple[dict[str, PortType], type | None]:
    returned = typing.get_type_hints(function, include_extras=True).get("return")
    several = hasattr(returned, "_fields")
    hints = typing.get_type_hints(returned, include_extras=True) if several else {"out": returned}
    outputs = {output: port_type_of(hint) or (SCALAR if hint is float else None) for output, hint in hints.items()}
    if not all(outputs.values()):
        raise TypeError(
            f"node '{name}': annotate what {function.__name__}() returns as {_PORT_TYPES}, or a NamedTuple of these."
        )
    return typing.cast(dict[str, PortType], outputs), returned if several else None


def _check_rules(name: str, rules: dict[str, Any], parameters: dict[str, Parameter]) -> None:
    for rule in ("halo", "block", "overlap", "shape", "frames", "frame", "check", "units", "finish", "rounds"):
        wanted = list(argument_names(rules[rule])) if callable(rules[rule]) else []
        if rule == "finish":
            wanted = wanted[1:]
        if rule == "rounds" and rules[rule]:
            wanted = [rules[rule]]
        for unknown in set(wanted) - set(parameters):
            raise TypeError(f"node '{name}': {rule} uses '{unknown}', not a parameter. {suggest(unknown, parameters)}")


def _carried(name: str, running: Any, optional: set[str], outputs: dict[str, PortType]) -> dict[str, str]:
    carried = {running: next(iter(outputs))} if isinstance(running, str) else dict(running or {})
    for port, output in carried.items():
        if port not in optional or output not in outputs:
            raise TypeError(f"node '{name}': running needs an optional port ('{port}') and an output ('{output}').")
    return carried


def _kind(
    name: str, rules: dict[str, Any], ports: dict[str, PortType], outputs: dict[str, PortType], region: str | None
) -> Kind:
    kinds: dict[str, Kind] = {
        "block": "block", "patches": "patches", "shape": "source", "merge": "reduction", "whole": "whole",
    }  # fmt: skip
    asked = [rule for rule in kinds if rules[rule]]
    takes_pixels = any(port.has_pixels for port in ports.values())
    gives_pixels = {port.has_pixels for port in outputs.values()}
    kind: Kind = kinds[asked[0]] if asked else "local" if takes_pixels or True in gives_pixels else "scalar"
    across = (rules["frames"] is not None) + (rules["frame"] is not None) + bool(rules["running"])
    faults = {
        "frames, frame and running exclude each other": across > 1,
        "a node that looks across frames is local or scalar, without rounds": (
            across and (kind not in ("local", "scalar") or rules["rounds"])
        ),
        'frames is a number, a pair or "all"': isinstance(rules["frames"], str) and rules["frames"] != "all",
        f"{' and '.join(asked)} exclude each other": len(asked) > 1,
        "finish needs merge or patches": rules["finish"] and kind not in ("reduction", "patches"),
        "patches need planes and finish, and take no halo": (
            kind == "patches" and (rules["halo"] or not (rules["planes"] and rules["finish"]))
        ),
        "a source (shape=...) has no pixel ports": kind == "source" and takes_pixels,
        "a source needs a keyword-only argument `region: Region`": kind == "source" and not region,
        "it has no pixel port, so declare it as a source with shape=...": (
            not takes_pixels and kind not in ("source", "scalar")
        ),
        "a reduction gives Scalar, Spectrum or Table outputs": kind == "reduction" and True in gives_pixels,
        "a reduction with a halo needs `region: Region`, to count only `region.keep`": (
            kind == "reduction" and rules["halo"] and not region
        ),
        "one number for the image would differ from tile to tile: declare merge=... or whole=True": (
            kind in ("local", "block", "patches", "source") and False in gives_pixels
        ),
        "rounds needs a local node with one output": rules["rounds"] and (kind != "local" or len(outputs) > 1),
    }
    for fault in (fault for fault, present in faults.items() if present):
        raise TypeError(f"node '{name}': {fault}.")
    return kind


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
            spec.rule("check", params)
        except ValueError as error:
            raise PipelineError(f"node '{spec.name}': {about}{error}.") from None
        shapes = {np.shape(value)[-2:] for port, value in values.items() if spec.ports[port].has_pixels}
        if len(shapes) > 1 or any(len(shape) < 2 for shape in shapes):
            raise PipelineError(f"node '{spec.name}' needs images of one shape: {', '.join(map(shape_text, shapes))}.")
        shape = shapes.pop() if shapes else spec.rule("shape", params)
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
