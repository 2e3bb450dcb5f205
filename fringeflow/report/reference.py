"""The manual's reference page, made from the code: `python -m fringeflow.report.reference`."""

from collections.abc import Sequence

from fringeflow.graph import registry
from fringeflow.graph.catalog import find_pipeline, installed_pipelines
from fringeflow.graph.resolve import resolve
from fringeflow.report import describe


def _entry(title: str, text: str, ports: tuple[str, str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"### {title}", "", text, "", f"In: {ports[0]}. Out: {ports[1]}.", ""]
    if rows:
        lines += ["| parameter | default | allowed | meaning |", "|---|---|---|---|"]
        lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in rows] + [""]
    return "\n".join(lines)


def reference() -> str:
    parts = ["# Reference\n\nGenerated from the code by `make docs`.\n\n## Pipelines\n"]
    for name in (name for name, owners in installed_pipelines().items() if registry.BUILT_IN in owners):
        graph = resolve(find_pipeline(f"{registry.BUILT_IN}:{name}"))
        parts.append(
            _entry(f"`{name}`", graph.description, describe.pipeline_ports(graph), describe.pipeline_parameters(graph))
        )
    parts.append("## Nodes\n")
    for spec in (spec for spec in registry.all_nodes() if spec.package == registry.BUILT_IN):
        parts.append(
            _entry(f"`{spec.name}` ({spec.kind})", spec.help, describe.node_ports(spec), describe.node_parameters(spec))
        )
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
