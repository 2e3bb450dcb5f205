"""The reference: a page for each group of pipelines and of nodes, made from the code."""

import re
from collections.abc import Sequence

from fringeflow.graph import registry
from fringeflow.graph.catalog import find_pipeline
from fringeflow.graph.resolve import resolve
from fringeflow.graph.spec import NodeSpec
from fringeflow.report import describe
from fringeflow.report.topics import nodes_by_topic, pipelines_by_topic


def _entry(title: str, text: str, ports: tuple[str, str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"## {title}", "", text, "", f"In: {ports[0]}. Out: {ports[1]}.", ""]
    if rows:
        lines += ["| parameter | default | allowed | meaning |", "|---|---|---|---|"]
        lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in rows] + [""]
    return "\n".join(lines)


def _pipeline_entry(name: str) -> str:
    graph = resolve(find_pipeline(f"{registry.BUILT_IN}:{name}"))
    text = graph.description + f" `--save` also gives {', '.join(f'`{each}`' for each in graph.results)}." * bool(
        graph.results
    )
    return _entry(f"`{name}`", text, describe.pipeline_ports(graph), describe.pipeline_parameters(graph))


def _node_entry(spec: NodeSpec) -> str:
    return _entry(f"`{spec.name}` ({spec.kind})", spec.help, describe.node_ports(spec), describe.node_parameters(spec))


def reference_pages() -> dict[str, str]:
    """By file name."""
    groups = {
        "Pipelines": {
            heading: {name: _pipeline_entry(name) for package, name in members if package == registry.BUILT_IN}
            for heading, members in pipelines_by_topic().items()
        },
        "Nodes": {
            heading: {spec.name: _node_entry(spec) for spec in specs if spec.package == registry.BUILT_IN}
            for heading, specs in nodes_by_topic().items()
        },
    }
    pages, index = {}, ["# Reference\n\n`fringeflow pipelines NAME` and `fringeflow nodes NAME` print the same."]
    for kind, topics in groups.items():
        index.append(f"\n## {kind}\n\n| to | use |\n|---|---|")
        for heading, entries in (
            (heading.partition(",")[0], entries) for heading, entries in topics.items() if entries
        ):
            name = re.sub(r"\W+", "-", f"{kind} {heading}".lower().replace("'", "")) + ".md"
            pages[name] = f"# {kind}: {heading[0].lower()}{heading[1:]}\n\n" + "\n".join(entries.values())
            index.append(f"| [{heading}]({name}) | {', '.join(f'`{each}`' for each in entries)} |")
    return {"index.md": "\n".join(index) + "\n"} | pages
