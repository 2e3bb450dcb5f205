"""The commands, gathered."""

from typing import Annotated

import typer

from fringeflow._version import __version__
from fringeflow.cli import design, inspection, measuring, running, viewing, watching

app = typer.Typer(
    help="Clean fringes, centre lines and phase from noisy speckle-interferometry images.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fringeflow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


for command in (
    measuring.measure, measuring.identify, running.run, watching.watch, running.plan, running.demo, inspection.check,
    inspection.nodes, inspection.pipelines, viewing.view, design.compare, design.sweep, design.tune, design.graph,
    design.schema,
):  # fmt: skip
    app.command()(command)
app.add_typer(design.new, name="new")
