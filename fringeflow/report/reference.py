"""The manual's reference page, made from the code: `python -m fringeflow.report.reference`."""

from collections.abc import Sequence

from fringeflow.graph import registry
from fringeflow.graph.catalog import find_pipeline
from fringeflow.graph.resolve import resolve
from fringeflow.graph.spec import NodeSpec
from fringeflow.report import describe
from fringeflow.report.topics import nodes_by_topic, pipelines_by_topic


def _entry(title: str, text: str, ports: tuple[str, str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"#### {title}", "", text, "", f"In: {ports[0]}. Out: {ports[1]}.", ""]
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


def reference() -> str:
    parts = ["# Reference\n\nGenerated from the code by `make docs`.\n\n## Pipelines\n"]
    for heading, members in pipelines_by_topic().items():
        entries = [_pipeline_entry(name) for package, name in members if package == registry.BUILT_IN]
        parts += [f"### {heading}\n", *entries] if entries else []
    parts.append("## Nodes\n")
    for heading, specs in nodes_by_topic().items():
        entries = [_node_entry(spec) for spec in specs if spec.package == registry.BUILT_IN]
        parts += [f"### {heading}\n", *entries] if entries else []
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
