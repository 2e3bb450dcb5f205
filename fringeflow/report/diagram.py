"""A pipeline as a drawing: Mermaid text, or SVG laid out here so that no Graphviz is needed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from itertools import pairwise

import networkx as nx

from fringeflow.graph.model import Graph, Ref

_WIDTH, _HEIGHT, _THUMBNAIL, _GAP, _ROW_GAP, _LANE = 190, 42, 110, 18, 36, 8
_FILL = {"input": "#dbeafe", "step": "#ffffff", "output": "#dcfce7"}


@dataclass
class Annotation:
    caption: str = ""
    pictures: list[str] = field(default_factory=list)  # data URIs


def _vertices(graph: Graph) -> dict[tuple[str, str], list[str]]:
    """(role, name) -> lines of text"""
    vertices = {("input", name): [name] for name in graph.inputs}
    vertices |= {("step", name): [name, step.spec.name] for name, step in graph.steps.items()}
    return vertices | {("output", name): [name] for name in graph.outputs}


def _edges(graph: Graph) -> dict[tuple[tuple[str, str], tuple[str, str]], str]:
    """(from, to) -> label"""
    labels: dict[tuple[tuple[str, str], tuple[str, str]], list[str]] = {}

    def connect(ref: Ref, target: tuple[str, str], port: str) -> None:
        output = ref.output if ref.step and len(graph.steps[ref.step].spec.outputs) > 1 else ""
        labels.setdefault((("step", ref.step) if ref.step else ("input", ref.output), target), []).append(
            port or output
        )

    for name, step in graph.steps.items():
        for port, ref in step.inputs.items():
            connect(ref, ("step", name), port if port != next(iter(step.spec.ports)) else "")
    for name, ref in graph.outputs.items():
        connect(ref, ("output", name), "")
    return {edge: ", ".join(filter(None, ports)) for edge, ports in labels.items()}


def mermaid(graph: Graph) -> str:
    vertices = _vertices(graph)
    ids = {vertex: f"n{number}" for number, vertex in enumerate(vertices)}
    lines = ["flowchart TD"]
    for vertex, text in vertices.items():
        label = f'["{"<br/>".join(text)}"]'
        lines.append(f"    {ids[vertex]}{label if vertex[0] == 'step' else f'({label})'}")
    for (start, end), label in _edges(graph).items():
        lines.append(f"    {ids[start]} -->{f'|{label}|' if label else ''} {ids[end]}")
    return "\n".join(lines) + "\n"


def svg(graph: Graph, annotations: Mapping[tuple[str, str], Annotation] | None = None) -> str:
    vertices, edges, annotations = _vertices(graph), _edges(graph), annotations or {}
    rows, routes = _layers(list(vertices), list(edges))

    def size(vertex: tuple[str, ...]) -> tuple[int, int]:
        if vertex not in vertices:
            return _LANE, 0
        note = annotations.get((vertex[0], vertex[1]), Annotation())
        longest = max(map(len, [*vertices[vertex[0], vertex[1]], note.caption]))
        width = max(_WIDTH, 7 * longest + 16, (_THUMBNAIL + 4) * len(note.pictures) + 8)
        return width, _HEIGHT + 15 * bool(note.caption) + (_THUMBNAIL + 4) * bool(note.pictures)

    widths = [sum(size(vertex)[0] + _GAP for vertex in row) for row in rows]
    total_width, top, places = max(widths) + 2 * _GAP, _GAP, {}
    for row, row_width in zip(rows, widths, strict=True):
        left, row_height = (total_width - row_width + _GAP) / 2, max(size(vertex)[1] for vertex in row)
        for vertex in row:
            width, height = size(vertex)
            places[vertex] = (left + width / 2, top, top + (height or row_height))
            left += width + _GAP
        top += row_height + _ROW_GAP
    parts = [_arrow([places[vertex] for vertex in routes[edge]], label) for edge, label in edges.items()]
    parts += [
        _box(vertex[0], text, places[vertex], size(vertex)[0], annotations.get(vertex))
        for vertex, text in vertices.items()
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{total_width}" height="{top}" '
        f'viewBox="0 0 {total_width} {top}" font-family="sans-serif" font-size="12" text-anchor="middle">'
        '<defs><marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto">'
        '<path d="M0 0L8 4L0 8z" fill="#64748b"/></marker></defs>'
        f'<rect width="100%" height="100%" fill="#f8fafc"/>{"".join(parts)}</svg>\n'
    )


def _layers(vertices: list, edges: list) -> tuple[list[list], dict]:
    """Rows of vertices, with a lane for each edge that passes a row; and each edge's route through them."""
    network: nx.DiGraph = nx.DiGraph(edges)
    network.add_nodes_from(vertices)
    rows = [sorted(row, key=vertices.index) for row in nx.topological_generations(network)]
    depth = {vertex: number for number, row in enumerate(rows) for vertex in row}
    routes, routed = {}, nx.DiGraph()  # type: ignore[var-annotated]
    routed.add_nodes_from(vertices)
    for start, end in edges:
        lanes = [(*start, str(number)) for number in range(depth[start] + 1, depth[end])]
        for lane in lanes:
            if lane not in routed:
                rows[int(lane[2])].append(lane)
        routes[start, end] = [start, *lanes, end]
        nx.add_path(routed, routes[start, end])
    # Sorting each row by where its neighbours are removes most crossings.
    for sweep, neighbours in [
        (rows, routed.predecessors),
        (rows[::-1], routed.successors),
        (rows, routed.predecessors),
    ]:
        for done, row in pairwise(sweep):
            place = {vertex: (number + 0.5) / len(done) for number, vertex in enumerate(done)}
            near = {vertex: [place[other] for other in neighbours(vertex)] or [0.5] for vertex in row}
            row.sort(key=lambda vertex: sum(near[vertex]) / len(near[vertex]))  # noqa: B023
    return rows, routes


def _arrow(stops: list[tuple[float, int, int]], label: str) -> str:
    path = f"M{stops[0][0]} {stops[0][2]}"
    for number, ((x0, _, y0), (x1, y1, bottom)) in enumerate(pairwise(stops), 2):
        path += f"C{x0} {(y0 + y1) / 2} {x1} {(y0 + y1) / 2} {x1} {y1}" + (f"V{bottom}" if number < len(stops) else "")
    text = f'<text x="{(2 * x0 + x1) / 3:.0f}" y="{(y0 + y1) / 2}" font-size="10" fill="#475569">{escape(label)}</text>'
    return f'<path d="{path}" fill="none" stroke="#94a3b8" marker-end="url(#tip)"/>{text if label else ""}'


def _box(role: str, text: list[str], place: tuple[float, int, int], width: int, note: Annotation | None) -> str:
    (middle, top, bottom), note = place, note or Annotation()
    parts = [
        f'<rect x="{middle - width / 2}" y="{top}" width="{width}" height="{bottom - top}" '
        f'rx="6" fill="{_FILL[role]}" stroke="#64748b"/>'
    ]
    for number, line in enumerate(filter(None, [*text, note.caption])):
        style = 'fill="#475569"' if number else 'font-weight="bold"'
        parts.append(
            f'<text x="{middle}" y="{top + (17 if len(text) > 1 else 25) + 15 * number}" {style}>{escape(line)}</text>'
        )
    for number, picture in enumerate(note.pictures):
        left = middle + (_THUMBNAIL + 4) * (number - len(note.pictures) / 2) + 2
        parts.append(
            f'<image x="{left}" y="{bottom - _THUMBNAIL - 4}" width="{_THUMBNAIL}" '
            f'height="{_THUMBNAIL}" href="{picture}"/>'
        )
    return "".join(parts)
