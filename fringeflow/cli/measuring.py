"""`measure` and `identify`."""

import os
import re
import shlex
import sys
from contextlib import closing
from typing import Annotated

from typer import Argument, Exit, Option

from fringeflow.cli import arguments as a
from fringeflow.cli import running
from fringeflow.cli.reading import reads_images
from fringeflow.errors import InputError, note
from fringeflow.io.options import ReadOptions

Files = Annotated[list[str], Argument(metavar="FILE...", help="Files, folders or globs.")]
_KINDS = "fringes, time-average, wrapped, carrier, speckle, steps or series."


@reads_images(without=("pixel_size",))
def identify(files: Files, *, read: ReadOptions) -> None:
    """Say what kind of recording each file is, and which pipeline suits it."""
    from fringeflow.identification import SUGGESTIONS, kinds_of, likeliest
    from fringeflow.io.finding import find_files
    from fringeflow.io.image_file import ImageFile

    has_failed = False
    for path in find_files(files):
        try:
            with closing(ImageFile(path, read)) as image:
                found = kinds_of(image)
        except InputError as error:
            print(error, file=sys.stderr)
            has_failed = True
            continue
        chances = ", ".join(f"{kind} {chance:.0%}" for kind, chance in found.items() if chance >= 0.005)
        print(f"{path}: {chances}; {SUGGESTIONS[likeliest(found)]}.")
    if has_failed:
        raise Exit(2)


@reads_images()
def measure(
    files: Files,
    out: a.Out,
    kind: Annotated[str | None, Option("--as", metavar="KIND", help=_KINDS)] = None,
    wavelength: Annotated[str | None, Option(help="Such as 532nm. With it you get the displacement.")] = None,
    settings: a.Settings = None,
    format: running.Format = None,
    min_confident: running.MinConfident = None,
    report: running.Report = False,
    overwrite: a.Overwrite = False,
    workers: a.Workers = None,
    *,
    read: ReadOptions,
) -> None:
    """From a frame, a pair, phase steps or a series to phase and displacement, with a summary and a verdict."""
    from fringeflow.io.finding import find_files
    from fringeflow.runs.measuring import choose
    from fringeflow.runs.verdict import ARBITRARY_SIGN, has_arbitrary_sign

    given, paths = a.pairs("--set", settings), find_files(files)
    if wavelength and given.setdefault("wavelength", wavelength) != wavelength:
        raise InputError("the wavelength was given twice: by --wavelength and by --set.")
    choice = choose(paths, read, kind)
    pipeline = choice.to_displacement if "wavelength" in given else choice.to_phase
    settings, is_series = [f"{name}={value}" for name, value in given.items()], choice.is_series and len(paths) > 1
    graph = a.load_graph(f"fringeflow:{pipeline}", a.parse_settings(settings), None, read)

    options = {"format": format, "min_confident": min_confident, **vars(read)}
    words = ["fringeflow", "run", pipeline, *files, "-o", str(out), "--summary", *["--series"] * is_series]
    words += [word for each in settings for word in ("--set", each)] + ["--report"] * report
    words += [
        word
        for name, value in options.items()
        if value is not None
        for word in (f"--{name.replace('_', '-')}", str(value))
    ]
    print(f"Taken for {choice.what}. This does the same:\n  {' '.join(map(_quoted, words))}", flush=True)
    if has_arbitrary_sign(graph):
        note(ARBITRARY_SIGN)
    if "wavelength" not in given:
        note("for the displacement, give the --wavelength.")
    running.run.__wrapped__(  # type: ignore[attr-defined]
        f"fringeflow:{pipeline}", out, files, settings, format=format, series=is_series, report=report, summary=True,
        min_confident=min_confident, overwrite=overwrite, workers=workers, read=read,
    )  # fmt: skip


def _quoted(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:=/\\-]+", word) else f'"{word}"'
