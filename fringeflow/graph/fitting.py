"""A graph fitted to the data of one run: to the inputs that are there, their units and the size of their pixels."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from fringeflow import units
from fringeflow.errors import InputError, note
from fringeflow.graph.declare import node
from fringeflow.graph.kinds.base import derive
from fringeflow.graph.model import Graph, Ref, Step
from fringeflow.graph.ports import AnyMap
from fringeflow.units import Spacing

_PIXEL_SIZE = "pixel_size"


@node(units=lambda unit: unit, bytes_per_pixel=8)
def _convert_unit(values: AnyMap, *, factor: float, unit: str) -> AnyMap:
    """The same quantity in another unit."""
    return factor * values


def fitted(graph: Graph, input_units: Mapping[str, str], given: Spacing | None, stored: Collection[Spacing]) -> Graph:
    """`input_units` names each input that is there. A `given` pixel size overrides those `stored` with the inputs."""
    graph = graph.without_inputs(graph.optional - input_units.keys())
    graph = replace(graph, input_units={name: units.symbol(unit) for name, unit in input_units.items()})
    graph = _with_pixel_size(graph, given, stored)
    if faults := unit_faults(graph):
        raise InputError("\n".join(faults))
    steps = {}
    for step in graph.steps.values():
        for port, has, wanted in _unit_changes(graph, step):
            name, params = f"{step.name}/_{port}_unit", {"factor": units.factor(has, wanted), "unit": wanted}
            steps[name] = Step(name, _convert_unit.spec, {"values": step.inputs[port]}, params, step.where)  # type: ignore[attr-defined]
            step = replace(step, inputs=step.inputs | {port: Ref(name, "out")})
        steps[step.name] = step
    for step in graph.needed_steps():
        _note_assumptions(graph, step)
    return replace(graph, steps=steps)


def _expected(step: Step) -> dict[str, str]:
    return {port: derive(rule, step.params) for port, rule in step.spec.expects.items() if port in step.inputs}


def _unit_changes(graph: Graph, step: Step) -> list[tuple[str, str, str]]:
    """(port, its source's unit, its own). A source without a unit that we know is taken to have the right one."""
    found = ((port, graph.units_of(step.inputs[port]), wanted) for port, wanted in _expected(step).items())
    return [(port, has, wanted) for port, has, wanted in found if has != wanted and units.dimension(has)]


def unit_faults(graph: Graph) -> list[str]:
    faults = []
    for step in graph.needed_steps():
        for port, has, wanted in _unit_changes(graph, step):
            if units.dimension(has) != units.dimension(wanted):
                advice = " Turn a phase into a length with `displacement` or `slope`." * (
                    has == "rad" and wanted != "1"
                )
                faults.append(
                    f"{step.where}: port '{port}' of '{step.name}' needs {units.dimension(wanted)}, but "
                    f"'{graph.source_text(step.inputs[port])}' is in {has}, which is {units.dimension(has)}.{advice}"
                )
    return faults


def _note_assumptions(graph: Graph, step: Step) -> None:
    for name in step.assumed:
        note(f"no {name} was given, so it is taken to be {step.params[name]:g} {step.spec.parameters[name].unit}.")
    for port, wanted in _expected(step).items():
        ref = step.inputs[port]
        while ref.step and not graph.units_of(ref) and graph.steps[ref.step].pixel_inputs:
            ref = graph.steps[ref.step].pixel_inputs[0]
        has, source = graph.units_of(ref), graph.source_text(step.inputs[port])
        is_lost = not graph.units_of(step.inputs[port]) and units.dimension(has) == units.dimension(wanted)
        if has not in ("", wanted) and (is_lost or not units.dimension(has)):
            note(
                f"'{source}' is taken to be in {wanted}, although '{graph.source_text(ref)}' says that it is in {has}."
            )


def _takes_pixel_size(step: Step) -> bool:
    return _PIXEL_SIZE in step.params and step.spec.parameters[_PIXEL_SIZE].unit in units.METRES


def _own_size(step: Step) -> Spacing | None:
    size, unit = step.params[_PIXEL_SIZE], step.spec.parameters[_PIXEL_SIZE].unit
    return size and (Spacing(size, unit) if isinstance(size, int | float) else Spacing.of_steps(size[0], size[1], unit))


def _with_pixel_size(graph: Graph, given: Spacing | None, stored: Collection[Spacing]) -> Graph:
    """Each node that needs it gets it: a number, or the signed steps of y and x."""
    takers, steps = list(filter(_takes_pixel_size, graph.needed_steps())), dict(graph.steps)
    first, sizes = next(iter(stored), None), set(filter(None, map(_own_size, takers)))
    for size in sizes:
        if given and given.unit and not size.is_as_large_as(given):
            raise InputError(f"two pixel sizes were given: {given} by --pixel-size, and {size} as a parameter.")
    chosen = given or (sizes.pop() if len(sizes) == 1 else None)
    lengths = [each for each in stored if each.unit]
    if not chosen and (other := next((each for each in lengths if not each.is_as_large_as(lengths[0])), None)):
        if takers:
            raise InputError(f"the inputs' pixels are {lengths[0]} and {other}. Give the right size by --pixel-size.")
        return graph
    if takers and chosen and chosen.unit and lengths and not chosen.is_as_large_as(lengths[0]):
        note(f"the pixel size is taken to be {chosen}, as given, and not the stored {lengths[0]}.")
    for step in takers:
        if (size_there := _own_size(step) or given or first) and size_there.unit:
            parameter, spacing = step.spec.parameters[_PIXEL_SIZE], size_there.along(first)
            down, across = spacing.steps(parameter.unit)
            try:
                value = parameter.validate(across if spacing.is_plain else [down, across])
            except ValueError:
                raise InputError(f"node '{step.name}' needs square pixels and rising coordinates.") from None
            steps[step.name] = replace(step, params=step.params | {_PIXEL_SIZE: value})
    return replace(graph, steps=steps, spacing=chosen.along(first) if chosen else first)
