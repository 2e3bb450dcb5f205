"""Everything that users may rely on, a fact a line. At a release: python -m tests.compatibility.surface"""

import inspect
from pathlib import Path

import typer

import fringeflow
from fringeflow import testing
from fringeflow.cli.app import app
from fringeflow.graph import outline, registry
from fringeflow.graph.catalog import find_node, find_pipeline, public_pipelines
from fringeflow.graph.parameters import REQUIRED
from fringeflow.graph.resolve import resolve

RELEASED = Path(__file__).with_name("released.txt")


def arguments(label, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{label} takes {each.name} at {position}"
        else:
            yield f"{label} takes {each.name}"
        if each.default is each.empty:
            yield f"{label} requires {each.name}"


def python():
    public = {name: getattr(fringeflow, name) for name in fringeflow.__all__} | {"check_node": testing.check_node}
    for name, value in public.items():
        yield f"python {name}"
        if inspect.isfunction(value):
            yield from arguments(f"python {name}", value)
        elif inspect.isclass(value):
            for member in vars(value):
                is_public = not member.startswith("_") or member in ("__init__", "__call__")
                if is_public and callable(getattr(value, member)):
                    yield from arguments(f"python {name}.{member}", getattr(value, member))


def nodes(specs):
    for spec in specs:
        label = f"node {spec.name}"
        yield from (f"{label} takes {kind.name} {name} at {n}" for n, (name, kind) in enumerate(spec.ports.items()))
        yield from (f"{label} requires {name}" for name in spec.ports.keys() - spec.optional_ports)
        yield from (f"{label} gives {kind.name} {name}" for name, kind in spec.outputs.items())
        for name, parameter in spec.parameters.items():
            yield f"{label} takes {name}"
            yield from (f"{label} takes {name}={choice}" for choice in parameter.schema.get("enum", ()))
            yield from [f"{label} requires {name}"] * (parameter.default is REQUIRED)


def pipelines(asked):
    """`asked` gives for each name the results that are asked of it."""
    for name, wanted in asked.items():
        graph, label = resolve(find_pipeline(f"{registry.BUILT_IN}:{name}"), wanted=wanted), f"pipeline {name}"
        for position, each in enumerate(graph.inputs):
            yield f"{label} {'accepts' if each in graph.optional else 'requires'} {each} at {position}"
        yield from (f"{label} takes {each}" for each in graph.params)
        yield from (f"{label} gives {graph.type_of(ref).name} {each}" for each, ref in graph.outputs.items())
        # What --save and --set reach inside it.
        yield from (f"{label} has {each}" for each in graph.values)
        yield from (f"{label} takes {step.name}.{each}" for step in graph.public_steps() for each in step.params)


def commands(label, command):
    yield label
    for each in command.params:
        yield from (f"{label} takes {flag}" for flag in each.opts)
        yield from [f"{label} requires {each.name}"] * each.required
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{label} {name}", inner)


def surface():
    keys = (f"yaml {key}" for key in (*outline.SECTIONS, *outline.NODE_KEYS))
    public = {name: () for name, owners in public_pipelines().items() if registry.BUILT_IN in owners}
    specs = [spec for spec in registry.public_nodes() if spec.package == registry.BUILT_IN]
    flags = commands("command fringeflow", typer.main.get_command(app))
    return {*python(), *pipelines(public), *nodes(specs), *keys, *flags}


def surface_on_request(released):
    """What appears when each released node, pipeline and inner result is asked for by name."""
    words = [fact.split() for fact in released]
    asked = {name: [] for kind, name, *_ in words if kind == "pipeline"}
    for _, name, _, result in (each for each in words if each[0] == "pipeline" and each[2] == "has"):
        asked[name].append(result)
    return {*pipelines(asked), *nodes(map(find_node, {name for kind, name, *_ in words if kind == "node"}))}


def broken_promises(released, current):
    """What is gone, and what a released name now requires that it did not."""
    subjects = {" ".join(fact.split()[: 3 if fact.startswith("command") else 2]) for fact in released}
    kept = current | {fact.replace(" accepts ", " requires ") for fact in current}
    gone = {fact for fact in released - kept if " requires " not in fact or fact.startswith("pipeline")}
    demanded = {fact for fact in current - released if fact.partition(" requires ")[0] in subjects}
    return sorted(gone | {fact for fact in demanded if " requires " in fact})


if __name__ == "__main__":
    facts = surface() | set(RELEASED.read_text("utf-8").splitlines())
    RELEASED.write_text("".join(f"{fact}\n" for fact in sorted(facts)), "utf-8")
