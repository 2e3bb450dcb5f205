"""`view`, which hands over to the napari plugin."""

import glob
from dataclasses import asdict
from importlib import import_module, util
from pathlib import Path
from typing import Annotated

from typer import Argument

from fringeflow.cli import arguments as a
from fringeflow.cli.reading import reads_images
from fringeflow.errors import InputError
from fringeflow.io.options import ReadOptions


@reads_images()
def view(
    pipeline: Annotated[str | None, Argument(metavar="[PIPELINE]", help="A built-in name or a YAML file.")] = None,
    inputs: a.Inputs = None,
    settings: a.Settings = None,
    named: a.NamedInputs = None,
    plugins: a.Plugins = None,
    cache: a.CacheFolder = None,
    cache_size: a.CacheSize = None,
    *,
    read: ReadOptions,
) -> None:
    """Tune a pipeline by eye, in napari."""
    if not (util.find_spec("fringeflow_napari") and util.find_spec("napari")):
        raise InputError(
            "`view` needs the napari plugin, which is not installed. In a checkout of fringeflow, run:\n"
            '  pip install "./plugins/fringeflow-napari[qt]"'
        )
    a.load_plugins(plugins)
    if pipeline and a.is_record(pipeline):
        raise InputError(f"{pipeline}: `view` takes a built-in name or a YAML file, not a run.json.")
    if pipeline and _is_an_input(pipeline):
        inputs = [pipeline, *(inputs or ())]
        pipeline = None
    import_module("fringeflow_napari").view(
        pipeline,
        inputs or [],
        named=a.pairs("--input", named),
        settings=a.parse_settings(settings),
        read={name: value for name, value in asdict(read).items() if value is not None},
        plugins=plugins or [],
        cache=cache,
        cache_size=cache_size,
    )


def _is_an_input(argument: str) -> bool:
    from fringeflow.graph.catalog import installed_pipelines

    if argument in installed_pipelines() or argument.lower().endswith((".yaml", ".yml")):
        return False
    return Path(argument).exists() or bool(Path(argument).suffix or glob.glob(argument))
