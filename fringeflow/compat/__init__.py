"""Names that earlier releases offered and today's pipelines no longer have. It is imported only when one is used.

`pipelines/` holds the released graphs. A built-in pipeline that is given a name from inside its released graph runs as
that graph, unless today's has the same thing under another name. The nodes are adapters over today's numerics.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from fringeflow.graph import registry
from fringeflow.graph.catalog import installed_document
from fringeflow.graph.outline import Given, Outline
from fringeflow.graph.privacy import is_offered, sources_in
from fringeflow.graph.spec import NodeSpec
from fringeflow.graph.yaml_io import Document

PIPELINES = {path.stem: path for path in (Path(__file__).parent / "pipelines").glob("*.yaml")}

_FITTED = {"model.despike.tolerance": "despike_tolerance"}
_LINES = {"lines.fringes": "lines"}
# pipeline -> released name -> today's
_PARAMETERS = {
    "auto": _FITTED | _LINES,
    "learned": {"despike.tolerance": "despike_tolerance"} | _LINES,
    "phase": _FITTED,
    "time-average": _FITTED,
    "subtract": {f"auto.{old}": new for old, new in (_FITTED | _LINES).items()},
    "trace": {f"auto.{old}": new for old, new in (_FITTED | _LINES).items()},
    "wrapped-phase": {"soft.softest": "softest_wrap"},
    "defects": {"map.soft.softest": "softest_wrap"},
    "phase-steps": {"steps.check": "check_steps"},
}
_GEOMETRY = ("part", "fringes", "frequency", "orientation")
_RESULTS = {
    "auto": {f"model.{name}": name for name in _GEOMETRY},
    "learned": {f"see.{name}": name for name in _GEOMETRY},
}
_WAYS = {
    "Use `learned`, with its results part, fringes, frequency and orientation.": "see_fringes",
    "Use `wrapped-phase` or `filter-and-unwrap`.": (
        "see_wrapped_phase fit_wrapped_phase unwrap_blocks bridge_gaps cut_into_pieces order_pieces shift_pieces "
        "move_cuts doubt_orders settle-orders"
    ),
    "Use `defects`.": "search_flaws list_flaws",
    "Use `wff`.": "pilot",
}
_OTHERWISE = "Use `auto` or `phase`, with their parameters and results."


def find(name: str, nodes: bool, pipelines: bool) -> dict[str, NodeSpec | Path]:
    if pipelines and name in PIPELINES:
        return {registry.BUILT_IN: PIPELINES[name]}
    for module in ("nodes", "pilot_blending") if nodes else ():
        if isinstance(spec := getattr(vars(import_module(f"{__name__}.{module}")).get(name), "spec", None), NodeSpec):
            return {registry.BUILT_IN: spec}
    return {}


def advice_on(used: NodeSpec | Document) -> dict[str, str]:
    name = used.name if isinstance(used, NodeSpec) else Path(used.label).stem
    return {name: next((way for way, names in _WAYS.items() if name in names.split()), _OTHERWISE)}


class Adapted(NamedTuple):
    document: Document
    settings: dict[str, Given]
    aliases: dict[str, str]  # the name that a result was asked for by -> its name in that document
    advice: dict[str, str]  # each released name that was used -> the new way


def adapted(
    document: Document, settings: dict[str, Given], wanted: set[str], has_effect: Callable[[Document, str], bool]
) -> Adapted:
    """`document` is a built-in pipeline, perhaps with additions, and `wanted` are the results asked of it."""
    assert document.path
    if (name := document.path.stem) not in PIPELINES:
        return Adapted(document, settings, {}, {})
    released = installed_document(PIPELINES[name], registry.BUILT_IN)
    today, then = Outline(document, []), Outline(released, [])
    parameters = _PARAMETERS.get(name, {})
    results = {old: new for old, new in _RESULTS.get(name, {}).items() if new not in today.nodes}  # a node hides one
    old_settings = [each for each in settings if not is_offered(today, each) and is_offered(then, each)]
    asked = [*sorted(wanted), *sources_in(today)]
    old_results = [each for each in asked if not is_offered(today, each) and is_offered(then, each)]

    renamed = {old: parameters[dotted] for old in old_settings if (dotted := old.replace("/", ".")) in parameters}
    idle = [old for old in old_settings if old not in renamed and not has_effect(released, old)]
    others = [old for old in old_settings if old not in (*renamed, *idle)] + [
        o for o in old_results if o not in results
    ]
    advice = {old: f"In '{name}', set `{new}`." for old, new in renamed.items()}
    advice |= {old: f"In '{name}', ask for `{results[old]}`." for old in old_results if old in results}
    if not others:
        current = {renamed.get(key, key): given for key, given in settings.items() if key not in idle}
        aliases = {old: results[old] for old in old_results}
        return Adapted(_with_additions(document, document, aliases), current, aliases, advice)

    way = f"For it '{name}' runs with its earlier steps; `fringeflow pipelines {name}` lists what it offers today."
    old_name = {new: old for old, new in parameters.items()}
    aliases = {new: old for old, new in results.items()}
    current = {old_name.get(key, key): given for key, given in settings.items()}
    return Adapted(_with_additions(released, document, aliases), current, aliases, advice | dict.fromkeys(others, way))


def _with_additions(base: Document, edited: Document, aliases: Mapping[str, str]) -> Document:
    """`base`, with the nodes and outputs that were added to a loaded pipeline, whose sources are renamed."""
    assert edited.path
    own = installed_document(edited.path, registry.BUILT_IN).content
    if edited.content == own:
        return base

    def source(text: object) -> object:
        if isinstance(text, dict):
            return {port: source(each) for port, each in text.items()}
        return aliases.get(str(text), text)

    added = {name: entry for name, entry in edited.content["nodes"].items() if name not in own["nodes"]}
    nodes = {name: entry | {"in": source(entry.get("in"))} for name, entry in added.items()}
    outputs = {
        name: source(text) for name, text in edited.content["outputs"].items() if own["outputs"].get(name) != text
    }
    return replace(
        base,
        content={**base.content, "nodes": base.content["nodes"] | nodes, "outputs": base.content["outputs"] | outputs},
    )
