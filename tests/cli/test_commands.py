import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest
import yaml
from PIL import Image

from fringeflow import Pipeline
from fringeflow.graph.catalog import find_pipeline
from tests.helpers import BUILT_IN, ROOT


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_help_and_check_import_neither_dask_nor_xarray():
    code = "import sys; from fringeflow.cli import invoke;"
    code += "print(invoke(['--help']), invoke(['check', 'gabor']), *sys.modules)"
    words = python("-c", code).stdout.splitlines()[-1].split()
    assert words[:2] == ["0", "0"]
    assert not {"dask", "xarray", "scipy.optimize"} & set(words)


def test_nodes_pipelines_and_plans_are_described(cli, frame_file):
    assert "spin_filter" in cli("nodes").out
    assert "integer >= 5, <= 17" in cli("nodes", "spin_filter").out
    assert "Did you mean 'spin_filter'" in cli("nodes", "spin_filtr", status=2).err
    assert all(name in cli("pipelines").out for name in ("gabor", "contour-spin"))
    assert "skeleton (mask)" in cli("pipelines", "gabor").out
    plan = " ".join(cli("plan", "spin", frame_file, "--tile", 100).out.split())
    assert "tiled 11 100 x 100 4 " in plan and "tile size: 100 x 100" in plan and "expected memory" in plan


def test_a_pipeline_is_drawn(cli):
    assert 'n0(["image"])' in cli("graph", "gabor").out
    cli("graph", "gabor", "-o", "gabor.svg")
    assert "gabor_filter" in list(ElementTree.parse("gabor.svg").getroot().itertext())
    assert Pipeline.load("gabor")._repr_svg_() == Path("gabor.svg").read_text()


def test_the_schema_accepts_every_pipeline_and_knows_plugins(cli):
    validator = jsonschema.Draft7Validator(json.loads(cli("schema").out))
    validator.check_schema(validator.schema)
    for name in BUILT_IN:
        validator.validate(find_pipeline(name).content)
    for settings, is_valid in (("{length: 3}", True), ("{length: 0}", False), ("{lenght: 3}", False)):
        text = f"nodes: {{a: {{use: contour_spin_filter, with: {settings}}}}}\noutputs: {{}}"
        assert validator.is_valid(yaml.safe_load(text)) == is_valid


@pytest.mark.parametrize("name", ["wa-isf", "gabor", "truth-scores"])
def test_a_new_pipeline_is_a_commented_copy(cli, name):
    cli("new", "pipeline", "mine.yaml", "--from", name)
    assert find_pipeline("mine.yaml").content == find_pipeline(name).content
    assert Path("mine.yaml").read_text().count("#") > len(find_pipeline(name).content["nodes"])
    assert "exists" in cli("new", "pipeline", "mine.yaml", status=2).err


def install(source, target):
    python("-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target", target, source)
    return os.environ | {"PYTHONPATH": str(target)}


def test_a_new_plugin_installs_and_passes_its_own_tests(cli, tmp_path):
    cli("new", "plugin", "my-lab")
    environment = install("./my-lab", tmp_path / "site")
    assert "2 passed" in python("-m", "pytest", "-q", "-p", "no:cacheprovider", "my-lab", env=environment).stdout


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_installed_from_a_git_url_it_runs_and_caches_kernels_outside_a_read_only_install(frame_file, tmp_path):
    source = tmp_path / "source"
    for name in ("fringeflow", "pipelines"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        subprocess.run(["git", *command.split()], cwd=source, check=True)
    environment = install(f"git+{source.as_uri()}", tmp_path / "site") | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert (tmp_path / "site/fringeflow/pipelines/filters/gabor.yaml").is_file()
    assert (tmp_path / "site/fringeflow/numerics/networks/weights/fringes.onnx").is_file()
    # A file in the cache folder's place blocks even root, whom permissions do not stop.
    for package in (tmp_path / "site/fringeflow/numerics").rglob("__init__.py"):
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    command = ["-m", "fringeflow", "run", "gaussian", frame_file, "-o", "out", "--overwrite"]
    assert "compiling" in python(*command, env=environment, cwd=tmp_path).stderr
    assert "compiling" not in python(*command, env=environment, cwd=tmp_path).stderr


def test_the_demo_writes_one_figure(cli):
    cli("demo")
    with Image.open("demo/demo.png") as figure:
        assert len(figure.getcolors(10**6)) > 256
