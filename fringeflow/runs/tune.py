"""`fringeflow tune`: its options, and the files that it writes."""

from collections.abc import Sequence
from typing import Any

from fringeflow.engine.schedulers import Scheduler
from fringeflow.errors import InputError, warn
from fringeflow.graph.editing import as_yaml
from fringeflow.graph.yaml_io import parse_value
from fringeflow.io.table import write_csv
from fringeflow.io.writing import write_text
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.sources import mismatches
from fringeflow.runs.sweep import parse_values
from fringeflow.tuning.crops import Recording
from fringeflow.tuning.outcome import Tuning
from fringeflow.tuning.tuner import OnTrial, Tuner

FILES = ("best.yaml", "tune.html", "tune.csv")


def parse_vary(items: Sequence[str]) -> dict[str, Any]:
    """`NAME`, `NAME,NAME`, `NAME=LOW:HIGH`, or values as for `sweep`."""
    found: dict[str, Any] = {}
    for item in items:
        name, equals, text = (part.strip() for part in item.partition("="))
        if not name or (equals and not text):
            raise InputError(f"--vary {item}: write NAME, NAME=LOW:HIGH or NAME=A,B,C.")
        if not equals:
            found |= dict.fromkeys(map(str.strip, name.split(",")))
        elif text.count(":") == 1:
            found[name] = tuple(parse_value(part, f"--vary {name}") for part in text.split(":"))
        else:
            found[name] = parse_values(name, text)
    return found


def tune_to_folder(
    tuner: Tuner, recordings: Sequence[Recording], folder: OutputFolder, scheduler: Scheduler, on_trial: OnTrial
) -> Tuning:
    folder.protect(part for each in recordings for source in each.sources.values() for part in source.parts)
    folder.claim(folder.path / name for name in FILES)
    for text in mismatches(tuner.graph, recordings[0].sources):
        warn(text)
    units = {name: source.labels.units for name, source in recordings[0].sources.items()}
    with folder.working():
        tuning = tuner.run(recordings, units, scheduler, on_trial)
        (staging := folder.work / "staged").mkdir()
        comment = "".join(f"# {line}\n" for line in repr(tuning).splitlines())
        write_text(
            staging / "best.yaml", comment + as_yaml(tuner.document, folder.path, {**tuner.fixed, **tuning.settings})
        )
        write_text(staging / "tune.html", tuning.to_html())
        write_csv(staging / "tune.csv", tuning.trials)
        for name in FILES:
            folder.publish(staging / name, folder.path / name)
    folder.raise_if_held()
    return tuning
