"""What tuning found, as numbers, as text and as a page."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fringeflow.report import page
from fringeflow.report.describe import columns, value_text
from fringeflow.tuning.crops import Crop
from fringeflow.tuning.scoring import Score
from fringeflow.tuning.search import Scores, best_point, influences
from fringeflow.tuning.space import Dimension, Point, settings_at

_HEADER = ("parameter", "before", "after", "gain, dB", "sensitivity, dB")
_LEGEND = (
    "The gain is what the tuned filter loses when that one parameter goes back. The sensitivity is the most that the "
    "score changes when it is made 1.4 times larger or smaller, or another choice is taken."
)


@dataclass(repr=False)
class Tuning:
    """The outcome of `Pipeline.tune`: `settings`, the scores `before` and `after`, `parameters` and `trials`."""

    _name: str
    _score: Score
    _dimensions: Sequence[Dimension]
    _scores: Scores
    _faults: Mapping[Point, str]
    _is_complete: bool
    _crops: Sequence[Crop]
    _results: Sequence[Any]  # before and after, for each crop in turn
    _kind: str

    @property
    def _best(self) -> Point:
        return best_point(self._dimensions, self._scores)

    @property
    def settings(self) -> dict[str, Any]:
        """The parameters that were changed, with their new values."""
        return settings_at(self._dimensions, self._best)

    @property
    def before(self) -> float:
        """The score of the pipeline as it was given, in dB."""
        return next(iter(self._scores.values()))

    @property
    def after(self) -> float:
        """The score of the tuned pipeline, in dB."""
        return self._scores[self._best]

    @property
    def parameters(self) -> list[dict[str, Any]]:
        """A row for each parameter, the most sensitive first: its values before and after, its gain and sensitivity."""
        found = zip(self._dimensions, self._best, influences(self._dimensions, self._scores), strict=True)
        rows = [
            {"parameter": each.label, "before": each.start, "after": value, "gain": gain, "sensitivity": sensitivity}
            for each, value, (sensitivity, gain) in found
        ]
        return sorted(rows, key=lambda row: 1 if math.isnan(row["sensitivity"]) else -row["sensitivity"])

    @property
    def trials(self) -> list[dict[str, Any]]:
        """A row for each setting in the order tried, with its score, or the fault that kept it from running."""
        return [
            {each.label: value for each, value in zip(self._dimensions, point, strict=True)}
            | {self._score.name: score if score > -math.inf else math.nan}
            | ({"fault": self._faults[point]} if point in self._faults else {})
            for point, score in self._scores.items()
        ]

    def _sentences(self) -> list[str]:
        changed = ", ".join(f"{name}={value_text(value)}" for name, value in self.settings.items())
        ending = "" if self._is_complete else ", where the budget ended the search; that number of trials repeats it"
        refused = f" {len(self._faults)} of them could not run." * bool(self._faults)
        return [
            f"Best: {changed or 'as it was'}; {self._score.name} {self.before:.2f} -> {self.after:.2f} dB.",
            f"Ranked by {self._score.meaning}.",
            f"Trials: {len(self._scores)}{ending}.{refused}",
        ]

    def _rows(self) -> list[list[str]]:
        return [
            [row["parameter"], value_text(row["before"]), value_text(row["after"])]
            + ["not tried" if math.isnan(row[key]) else f"{row[key]:.2f}" for key in ("gain", "sensitivity")]
            for row in self.parameters
        ]

    def __repr__(self) -> str:
        return "\n".join([*self._sentences(), columns([_HEADER, *self._rows()], "  ")])

    def to_html(self) -> str:
        """A page with each crop before and after, and how much each parameter matters."""
        from fringeflow.report.pictures import panel

        sizes = [0 if math.isnan(row["sensitivity"]) else row["sensitivity"] for row in self.parameters]
        rows = [
            [*row, page.Bar(size / (max(sizes) or 1)), helps]
            for row, size, helps in zip(self._rows(), sizes, self._helps(), strict=True)
        ]
        images = [crop.arrays[str(self._score.noisy)] for crop in self._crops]
        height, width = (min(lengths) for lengths in zip(*(image.shape for image in images), strict=True))
        results, panels = iter(self._results), []
        for crop, image in zip(self._crops, images, strict=True):  # of one size, since they zoom together
            panels.append(panel(crop.label, image[:height, :width]))
            panels += [panel(when, next(results)[:height, :width], self._kind) for when in ("before", "after")]
        return page.page(
            f"'{self._name}', tuned",
            *map(page.paragraph, self._sentences()),
            page.heading("How much each parameter matters"),
            page.table([*_HEADER, "", "meaning"], rows),
            page.paragraph(_LEGEND),
            page.heading("Before and after"),
            page.paragraph(f"Tuned on {'; '.join(crop.label for crop in self._crops)}."),
            page.viewer(panels, (height, width), columns=3),
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tuning":
        return self  # it never changes, and holds images

    def _helps(self) -> list[str]:
        behind = {each.label: each.parameters for each in self._dimensions}
        return [
            next((p.schema.get("description", "") for p in behind[row["parameter"]]), "") for row in self.parameters
        ]
