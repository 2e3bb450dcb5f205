"""One input of a batch: computing it or finding it done, and putting its outputs in place."""

import json
import logging
import math
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fringeflow.engine.cache import Cache
from fringeflow.engine.execute import Results, execute
from fringeflow.engine.growing import GrowingSeries
from fringeflow.engine.plan import Plan
from fringeflow.engine.planner import plan_for
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch
from fringeflow.engine.tile_faults import warnings_after_run
from fringeflow.errors import WARNING, InputError, collecting_notes, warn
from fringeflow.hashing import file_hash, short_hash
from fringeflow.io.image_file import ImageFile, open_files, refuse_idle_options
from fringeflow.io.writing import write_text
from fringeflow.runs import identity
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.jobs import Job
from fringeflow.runs.record import Request, describe_file, describe_inputs, listed_files, output_units, to_json
from fringeflow.runs.sources import mismatches
from fringeflow.runs.staging import SUMMARY, file_names, image_names, write_results
from fringeflow.runs.verdict import ARBITRARY_SIGN, has_arbitrary_sign, has_verdict, verdict_on, with_part


@dataclass
class Arrivals:
    """What `watch` carries from one file to the next."""

    series: GrowingSeries = field(default_factory=GrowingSeries)
    opened: dict[Path, ImageFile] = field(default_factory=dict)
    said: set[str] = field(default_factory=set)


@dataclass
class JobRunner:
    request: Request
    folder: OutputFolder
    scheduler: Scheduler
    tile: int | None
    resume: bool
    report: bool
    header: dict[str, Any]  # the part of run.json that all inputs share
    earlier: dict[str, Any]  # the finished jobs in the folder's record, if it is resumed
    replaced: list[str]  # the files of any other earlier run
    on_progress: Callable[[float], None]
    cache: Cache | None
    arrivals: Arrivals | None = None
    _said: set[str] = field(default_factory=set)
    _publishing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def jobs_at_once(self) -> int:
        """Small frames are one task each, so it takes several at once to occupy the workers."""
        return min(len(self.request.jobs), self.scheduler.workers)

    def targets(self, job: Job, request: Request | None = None) -> list[Path]:
        """Without a `request` that is fitted to the job's files, those that are known before they are opened."""
        graph = self.request.graph
        request = request or replace(self.request, graph=graph.without_inputs(graph.optional - job.inputs.keys()))
        return [self.folder.path / job.folder / name for name in file_names(request) + ["report.html"] * self.report]

    def _say_once(self, notes: list[str]) -> None:
        said = self.arrivals.said if self.arrivals else self._said
        with self._publishing:
            for text in (text for text in notes if text not in said):
                said.add(text)
                logging.getLogger("fringeflow").warning(text)

    def run(self, job: Job) -> dict[str, Any]:
        started, sources = time.perf_counter(), dict[str, Any]()
        try:
            self._open(job, sources)
            return self._run(job, sources, started)
        finally:
            for source in sources.values():
                source.close()

    def _run(self, job: Job, sources: dict[str, Any], started: float) -> dict[str, Any]:
        scheduler = self.scheduler
        # A growing series keeps one tiling, whatever its length.
        workers = scheduler.workers // self.jobs_at_once if job.frame is None else 1
        with collecting_notes(assumptions := list[str]()):
            request = self.request.fitted_to(sources)
        graph = with_part(request.graph)
        plan = plan_for(graph, sources, self.tile, workers, for_cache=bool(self.cache))
        # For a series, the nodes' thumbnails would mean keeping all that they make.
        if self.report and not plan.frames and job.frame is None:
            from fringeflow.runs.reporting import with_every_node

            plan = plan_for(with_every_node(graph), sources, self.tile, workers, for_cache=bool(self.cache))
        plan.refuse_what_cannot_run(scheduler.memory)
        parts = {file.path: file.parts for source in sources.values() for file in getattr(source, "files", [source])}
        inputs = {
            name: scheduler.call(describe_inputs, [(path.absolute(), parts.get(path.absolute(), [])) for path in paths])
            for name, paths in job.inputs.items()
        }
        given = {"input": job.label, "folder": job.folder, "inputs": inputs}
        given |= {} if job.frame is None else {"frame": job.frame}  # type: ignore[dict-item]
        fingerprint, frames = (
            identity.fingerprint(self.header, given, self.report, request.summary),
            plan.frames * (job.frame is None),
        )
        work = self.folder.work / short_hash(job.folder)
        if finished := self._finished(job, work, fingerprint):
            self.on_progress(1 / len(self.request.jobs))
            return finished | given
        # Files that an unfinished run published here are its own, and may be replaced.
        owns_targets = (work / "publishing.json").exists()
        self.folder.claim(self.targets(job, request), owns_targets or bool(self.arrivals))
        shown = _frames_of(job, sources)
        warnings = scheduler.call(mismatches, request.graph, shown) if graph.takes else []
        for text in warnings:
            warn(f"{job.label}: {text}")
        self._say_once(assumptions)
        tiles = work / f"t{short_hash([fingerprint, plan.tile, list(plan.own_tiles.values()), bool(self.cache)])}"
        for stale in set(work.glob("t*")) - {tiles}:
            shutil.rmtree(stale)
        if not tiles.exists():
            self.folder.require_space(
                plan.stored_bytes() * bool(job.frame is None)
                + 4 * len(image_names(request)) * math.prod((*frames, *plan.shape))
            )
        results = execute(
            plan,
            sources,
            scheduler,
            Scratch(tiles, self.cache),
            self.resume,
            lambda share: self.on_progress(share / len(self.request.jobs)),
            job.frame,
            self.arrivals.series if self.arrivals else None,
        )
        for path in self.request.other_files():
            self._refuse_change(path)
        of_nodes = _tile_warnings(plan, results)
        self._say_once(of_nodes)
        results.notes = [text for text in results.notes if text not in of_nodes]
        for note in results.notes:
            logging.getLogger("fringeflow").warning(f"{job.label}: {note}")
        timings: dict[str, Any] = {"nodes": {name: round(seconds, 4) for name, seconds in results.seconds.items()}}
        run: dict[str, Any] = {
            **given,
            "shape": [*frames, *plan.shape],
            "notes": [note for source in sources.values() for note in source.notes] + assumptions + results.notes,
            "warnings": warnings + [text.removeprefix(WARNING) for text in of_nodes],
            "scalars": {name: value for name, value in results.numbers.items() if name in self.request.graph.outputs},
            "tile": list(plan.tile),
            "tiles_reused": results.tiles_reused,
            "timings": timings,
            "fingerprint": fingerprint,
        }
        if graph.spacing and graph.spacing != request.read.spacing():
            run["pixel_size"] = list(graph.spacing[: 2 if graph.spacing.is_plain else 4])
        if output_units(request.graph) != self.header["units"]:
            run["units"] = output_units(request.graph)
        if has_verdict(request.graph):
            last = next(reversed(shown.values()), None)
            verdict = scheduler.call(verdict_on, request.graph, results.images, last, bool(warnings))
            run["verdict"] = verdict.as_record()
            if verdict.cause:
                run["warnings"].append(f"the result is unusable. Most likely {verdict.cause}.")
                warn(f"{job.label}: {run['warnings'][-1]}")
        staged = self._stage(request, job, work / "new", results, shown, run)
        for file, target in staged.items():
            self.folder.claim([target], owns_targets or bool(self.arrivals and _are_equal(file, target)))
        run["outputs"] = [path.relative_to(self.folder.path).as_posix() for path in self._publish(job, staged, work)]
        timings["seconds"] = round(time.perf_counter() - started, 4)
        write_text(work / "finished.json", to_json(run))
        for spent in (tiles, work / "new"):
            shutil.rmtree(spent, ignore_errors=True)
        return run

    def _refuse_change(self, path: Path) -> None:
        if describe_file(path) not in self.header["other_files"]:
            raise InputError(f"{path} has changed since the run began. Start it again.")

    def _open(self, job: Job, sources: dict[str, Any]) -> None:
        known = self.arrivals.opened if self.arrivals else None
        for name, paths in job.inputs.items():  # absolute, since a worker has another working folder
            sources[name] = self.scheduler.call(open_files, [p.absolute() for p in paths], self.request.read, known)
        refuse_idle_options(self.request.read, sources.values(), self.request.inherited)
        self.folder.protect(part for source in sources.values() for part in source.parts)
        for name, source in sources.items():
            for note in source.notes:
                logging.getLogger("fringeflow").warning(f"{job.inputs[name][0]}: {note}")

    def _publish(self, job: Job, staged: dict[Path, Path], work: Path) -> list[Path]:
        (work / "finished.json").unlink(missing_ok=True)
        write_text(work / "publishing.json", to_json([target.name for target in staged.values()]))
        with self._publishing:
            # Only now that there is something to put in their place. The record goes last, since it lists them.
            self.folder.withdraw(self.replaced)
            self.replaced = []
            if job.folder and (watched := listed_files(self.folder.path / job.folder / "run.json")):
                self.folder.withdraw(f"{job.folder}/{name}" for name in ("run.json", *watched))
            return [self.folder.publish(file, target) for file, target in staged.items()]

    def _finished(self, job: Job, work: Path, fingerprint: str) -> dict[str, Any] | None:
        earlier = self.resume and identity.earlier_run(self.folder.path, job.folder, self.earlier)
        run = earlier[1] if earlier and not (work / "publishing.json").exists() else None
        with suppress(OSError, ValueError):
            run = json.loads((work / "finished.json").read_bytes())
        return (
            run if run and run.get("fingerprint") == fingerprint and identity.is_whole(self.folder.path, run) else None
        )

    def _stage(
        self, request: Request, job: Job, staging: Path, results: Results, sources: dict[str, Any], run: dict[str, Any]
    ) -> dict[Path, Path]:
        """Write every output beside the scratch tiles. Returns staged file -> where it belongs."""
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        graph, files = request.graph, write_results(request, staging, results, sources, self.scheduler)
        lines = [f"Verdict: {run['verdict']['text']}"] if "verdict" in run else []
        lines += [f"Warning: {text}" for text in run["warnings"]]
        lines += [f"Note: {ARBITRARY_SIGN}"] * has_arbitrary_sign(graph)
        if request.summary:
            from fringeflow.runs.reporting import draw_summary

            files.append(staging / SUMMARY)
            told = lines + [f"Note: {text}" for text in list(dict.fromkeys(run["notes"]))[:3]]
            shown = graph, Path(job.label).name, sources, results.images, told, not run["warnings"]
            self.scheduler.call(draw_summary, files[-1], *shown)
        if self.report:
            from fringeflow.runs.reporting import run_report

            files.append(staging / "report.html")
            write_text(files[-1], run_report(graph, job, results.frames, sources, results, self.scheduler, lines))
        if len(set(files)) < len(files):
            raise InputError("an output has the name of a figure, or of another's numbered frames. Rename it.")
        return {file: self.folder.path / job.folder / file.name for file in files}


def _tile_warnings(plan: Plan, results: Results) -> list[str]:
    tiled = (step for stage in plan.stages if len(plan.tiling(stage)) > 1 for step in stage.steps)
    computed = (step for step in tiled if step.name.partition("#")[0] in results.seconds)
    return list(
        dict.fromkeys([*(text for text in results.notes if text.startswith(WARNING)), *warnings_after_run(computed)])
    )


def _frames_of(job: Job, sources: dict[str, Any]) -> dict[str, Any]:
    """Those that its results belong to."""
    if job.frame is None:
        return sources
    return {name: each.files[job.frame] if hasattr(each, "files") else each for name, each in sources.items()}


def _are_equal(staged: Path, target: Path) -> bool:
    """Then nothing is lost, though the target has no record."""
    return target.exists() and file_hash(staged) == file_hash(target)
