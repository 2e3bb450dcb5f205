"""`fringeflow sweep`: a pipeline over a grid of parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from fringeflow.engine.cache import Cache
from fringeflow.errors import InputError, collecting_notes, note, suggest, warn
from fringeflow.graph.editing import as_yaml
from fringeflow.graph.model import Graph, side_by_side
from fringeflow.graph.ports import SCALAR
from fringeflow.graph.resolve import resolve
from fringeflow.graph.yaml_io import Document, parse_value
from fringeflow.io.table import write_csv
from fringeflow.io.writing import write_text
from fringeflow.report.describe import value_text
from fringeflow.report.maps import extent_of
from fringeflow.report.pictures import first_frame
from fringeflow.report.sheet import Cell, write_sheet
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.sources import fitted_to_files, mismatches
from fringeflow.runs.trials import with_references
from fringeflow.tuning.scoring import BLIND, TRUTH, Score, tried

MAX_SETTINGS = 400
FILES = ("sweep.png", "sweep.csv", "best.yaml")


def parse_values(name: str, text: str) -> list[Any]:
    """`5,7,9`, or `START:STOP:STEP` with the stop included."""
    if text.count(":") != 2:
        values = parse_value(text if text.startswith("[") and "],[" not in text else f"[{text}]", f"--vary {name}")
        if not isinstance(values, list) or not values:
            raise InputError(f"--vary {name}={text}: list the values, such as 5,7,9.")
        return values
    start, stop, step = (parse_value(part, f"--vary {name}") for part in text.split(":"))
    is_numeric = all(isinstance(bound, int | float) and math.isfinite(bound) for bound in (start, stop, step))
    if not is_numeric or step <= 0 or not 0 <= (stop - start) / step < MAX_SETTINGS:
        raise InputError(f"--vary {name}={text}: write START:STOP:STEP, rising, in at most {MAX_SETTINGS} steps.")
    return [round(start + number * step, 12) for number in range(int((stop - start) / step + 1e-9) + 1)]


@dataclass
class Sweep:
    document: Document
    fixed: Mapping[str, Any]
    grid: Mapping[str, list[Any]]
    score: str | None
    maximise: bool
    cache: Cache | None = None

    def run(
        self, sources: dict[str, Any], folder: OutputFolder, workers: int | None, on_progress: Callable[[float], None]
    ) -> str:
        """Write the files, and return a sentence about the outcome."""
        if (count := math.prod(map(len, self.grid.values()))) > MAX_SETTINGS:
            raise InputError(f"the grid has {count} settings, over the limit of {MAX_SETTINGS}. Use fewer values.")
        settings = [dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values())]
        first = resolve(self.document, {**self.fixed, **settings[0]})
        snr = Score.choose(first, sources) if TRUTH in sources or self.score in (None, BLIND) else None
        snr = None if snr and snr.name == BLIND and BLIND in first.outputs else snr
        with collecting_notes(notes := list[str]()):
            graphs = {str(number): self._graph(setting, sources, snr) for number, setting in enumerate(settings)}
        for text in mismatches(first, sources):
            warn(text)
        for text in (text for text in (*notes, *graphs["0"].notes()) if text not in first.notes()):  # those were told
            note(text.replace("no output", "nothing that is shown or scored"))
        kinds = {name: graphs["0"].type_of(ref) for name, ref in graphs["0"].outputs.items()}
        scores = [name for name, kind in kinds.items() if kind == SCALAR]
        shown = next((name for name in kinds if name not in scores), None)
        score = self.score or (snr.name if snr else BLIND if BLIND in scores else None)
        if score and score not in scores:
            raise InputError(f"there is no score '{score}' to go by. {suggest(score, scores)}")
        folder.claim(folder.path / name for name in FILES)
        # In one graph, the planner merges the nodes that the settings have in common.
        with (
            folder.working(),
            with_references(snr, sources, workers, self.cache) as inputs,
            tried(side_by_side(graphs), inputs, workers, self.cache, on_progress) as results,
        ):
            rows = [
                setting | {name: results.numbers[f"{n}/{name}"] for name in scores}
                for n, setting in enumerate(settings)
            ]
            ranked = [n for n, row in enumerate(rows) if score and math.isfinite(row[score])]
            ranked = ranked if score != BLIND or any(rows[n][BLIND] > 0 for n in ranked) else []  # no fringes at all
            best = (max if self.maximise else min)(ranked, key=lambda n: rows[n][str(score)], default=None)
            staging = folder.work / "staged"
            staging.mkdir()
            write_csv(staging / "sweep.csv", rows)
            if shown:
                titles = [
                    _title(s, score, row, n == best) for n, (s, row) in enumerate(zip(settings, rows, strict=True))
                ]
                previews = (first_frame(results.images[f"{n}/{shown}"], kinds[shown].name, 512) for n in graphs)
                units = next(iter(graphs.values())).units_of(next(iter(graphs.values())).outputs[shown])
                cells = [
                    Cell(title, values, kinds[shown].name, units=units)
                    for title, values in zip(titles, previews, strict=True)
                ]
                last = len(list(self.grid.values())[-1])
                write_sheet(
                    staging / "sweep.png",
                    cells,
                    last if 1 < last <= 10 and count <= 100 else None,
                    extent=extent_of(results.shape),
                )
            outcome = "No score to go by: give --truth, --maximise or --minimise for best.yaml."
            if best is not None:
                outcome = "Best: " + _title(settings[best], score, rows[best], False).replace("\n", "; ")
                text = as_yaml(self.document, folder.path, {**self.fixed, **settings[best]})
                lines = [outcome] + ([f"Ranked by {snr.meaning}."] if snr and snr.name == score else [])
                outcome = "\n".join(lines)
                write_text(staging / "best.yaml", "".join(f"# {line}\n" for line in lines) + text)
            for name in FILES:
                if (staging / name).exists():
                    folder.publish(staging / name, folder.path / name)
                else:
                    folder.withdraw([name])
        folder.raise_if_held()
        return outcome

    def _graph(self, setting: Mapping[str, Any], sources: dict[str, Any], snr: Score | None) -> Graph:
        """With the scores and the one image that the sheet shows."""
        graph = fitted_to_files(resolve(self.document, {**self.fixed, **setting}, "setting"), sources, None)
        if snr:
            snr.attach(graph)
        images = sorted((n for n, ref in graph.outputs.items() if graph.type_of(ref).has_pixels), key="filtered".__ne__)
        return graph.select(images[:1] + [name for name, ref in graph.outputs.items() if graph.type_of(ref) == SCALAR])


def _title(setting: Mapping[str, Any], score: str | None, row: Mapping[str, Any], is_best: bool) -> str:
    title = ", ".join(f"{name}={value_text(value)}" for name, value in setting.items())
    return f"{title}\n{score} {row[score]:.4g}{' (best)' * is_best}" if score else title
