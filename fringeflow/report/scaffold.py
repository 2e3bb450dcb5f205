"""Starting points for users: a commented pipeline, and a plugin package."""

import keyword
import re
import sys
from pathlib import Path

from fringeflow.errors import InputError
from fringeflow.graph.catalog import find_pipeline, find_used
from fringeflow.graph.editing import as_yaml
from fringeflow.graph.privacy import has_private_parts
from fringeflow.graph.resolve import resolve
from fringeflow.graph.spec import NodeSpec
from fringeflow.graph.text import decode
from fringeflow.graph.yaml_io import parse_document
from fringeflow.report import describe

_HEADER = """\
# A copy of {name}, to edit. `fringeflow check FILE` finds its faults; `fringeflow run FILE IMAGE -o out` runs it.
# Each node has `use` (see `fringeflow nodes` and `fringeflow pipelines`), `in` (its sources) and `with` (its
# parameters). `$name` takes a value from `params`, which `--set name=value` changes.
"""


def commented_pipeline(name: str) -> str:
    """The pipeline's own text, with help above each parameter and node."""
    document = find_pipeline(name)
    assert document.path
    text, name = decode(document.path.read_bytes()), resolve(document).name
    if document.package and has_private_parts(document):
        text = as_yaml(document)
        document = parse_document(text, document.label)
    graph, content = resolve(document), document.content
    comments = {}
    for key, _, allowed, meaning in describe.pipeline_parameters(graph):
        comments[content["params"].lines[key], key] = [f"{meaning} ({allowed})".strip()]
    for key, entry in (content.get("nodes") or {}).items():
        used = find_used(entry["use"], document)
        if isinstance(used, NodeSpec):
            summary, rows = used.summary, describe.node_parameters(used)
        else:
            inner = resolve(used)
            summary, rows = " ".join(inner.description.split()), describe.pipeline_parameters(inner)
        unset = ", ".join(f"{row[0]}: {row[1]}" for row in rows if row[0] not in (entry.get("with") or {}))
        comments[content["nodes"].lines[key], key] = [summary] + [f"Also takes {unset}"] * bool(unset)
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        indent, key = line[: len(line) - len(line.lstrip())], line.strip().partition(":")[0]
        lines += [f"{indent}# {comment}" for comment in comments.get((number, key), ())] + [line]
    return _HEADER.format(name=name) + "\n".join(lines)


_PLUGIN_FILES = {
    "pyproject.toml": """\
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "{project}"
version = "0.1.0"
dependencies = ["fringeflow"]

[project.optional-dependencies]
test = ["pytest"]

[project.entry-points."fringeflow.nodes"]
{package} = "{package}"

[tool.hatch.build.targets.wheel]
packages = ["src/{package}"]
""",
    "README.md": """\
# {project}

Nodes and pipelines for fringeflow.

    pip install -e ".[test]"
    pytest
    fringeflow run {project}-example frame.tif -o out
""",
    "src/{package}/__init__.py": '''\
"""Importing this package registers its nodes. YAML files in `pipelines` beside it are found by name."""

from typing import Annotated

import numpy as np
from fringeflow import Image, node
from pydantic import Field
from scipy import ndimage


@node(halo=lambda radius: radius)
def {package}_blur(
    image: Image,
    *,
    radius: Annotated[int, Field(ge=1, description="Half the window, in pixels.")] = 2,
) -> Image:
    """Mean over a square window."""
    present = ~np.isnan(image)  # NaN means no data, and must not spread
    total = ndimage.uniform_filter(np.where(present, image, 0), 2 * radius + 1)
    share = ndimage.uniform_filter(present.astype(image.dtype), 2 * radius + 1)
    return np.divide(total, share, out=np.full_like(image, np.nan), where=present)
''',
    "src/{package}/pipelines/{project}-example.yaml": """\
description: Remove hot pixels, then blur.
inputs: [image]
params:
  radius: 2
nodes:
  despike:
    use: despike
    in: image
  blur:
    use: {package}_blur
    in: despike
    with: {{radius: $radius}}
outputs:
  filtered: blur
""",
    "tests/test_{package}.py": """\
import numpy as np
from fringeflow import Pipeline
from fringeflow.testing import check_node

from {package} import {package}_blur


def test_the_node_is_safe_to_tile():
    check_node({package}_blur, radius=3)


def test_the_pipeline_reduces_noise():
    noise = np.random.default_rng(0).normal(size=(64, 64))
    filtered = Pipeline.load("{project}-example")(noise)["filtered"].compute()
    assert filtered.std() < 0.3 * noise.std()
""",
}


def write_plugin(folder: Path) -> None:
    project = folder.name.lower().replace("_", "-")
    package = project.replace("-", "_")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", project) or keyword.iskeyword(package):
        raise InputError(f"'{folder.name}' cannot name a package. Start with a letter; use letters, digits and '-'.")
    if package in sys.stdlib_module_names or package in ("fringeflow", "numpy", "scipy"):
        raise InputError(f"'{package}' would hide a module of that name. Try fringeflow-{project}.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists. Choose another name.")
    for name, text in _PLUGIN_FILES.items():
        path = folder / name.format(project=project, package=package)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.format(project=project, package=package), encoding="utf-8")
