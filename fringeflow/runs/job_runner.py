"""One input of a batch: computing it or finding it done, and putting its outputs in place."""

import json
import logging
import math
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fringeflow.engine.cache import Cache
from fringeflow.engine.execute import Results, execute
from fringeflow.engine.plan import Plan
from fringeflow.engine.planner import plan_for
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch
from fringeflow.hashing import hash_of, short_hash
from fringeflow.io.image_file import open_files, refuse_idle_options
from fringeflow.io.writing import write_text
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.jobs import Job
from fringeflow.runs.record import Request, describe_inputs, to_json
from fringeflow.runs.staging import file_names, image_names, write_results


@dataclass
class JobRunner:
    request: Request
    folder: OutputFolder
    scheduler: Scheduler
    tile: int | None
    resume: bool
    report: bool
    header: dict[str, Any]  # the part of run.json that all inputs share
    earlier: dict[str, dict[str, Any]]  # finished jobs of a run with the same header, by folder
    replaced: list[str]  # the files of any other earlier run
    on_progress: Callable[[float], None]
    cache: Cache | None
    _publishing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def jobs_at_once(self) -> int:
        """Small frames are one task each, so it takes several at once to occupy the workers."""
        return min(len(self.request.jobs), self.scheduler.workers)

    def targets(self, job: Job) -> list[Path]:
        return [
            self.folder.path / job.folder / name for name in file_names(self.request) + ["report.html"] * self.report
        ]

    def run(self, job: Job) -> dict[str, Any]:
        started, scheduler = time.perf_counter(), self.scheduler
        sources = self._open(job)
        graph, workers = self.request.graph, scheduler.workers // self.jobs_at_once
        plan = plan_for(graph, sources, self.tile, workers, for_cache=bool(self.cache))
        if self.report and not plan.frames:  # for a series, the nodes' thumbnails would mean keeping all that they make
            from fringeflow.runs.reporting import with_every_node

            plan = plan_for(with_every_node(graph), sources, self.tile, workers, for_cache=bool(self.cache))
        plan.refuse_what_cannot_run(scheduler.memory)
        parts = {file.path: file.parts for source in sources.values() for file in getattr(source, "files", [source])}
        inputs = {
            name: scheduler.call(describe_inputs, [(path.absolute(), parts.get(path.absolute(), [])) for path in paths])
            for name, paths in job.inputs.items()
        }
        fingerprint = hash_of([self.header, inputs, self.report])
        work = self.folder.work / short_hash(job.folder)
        if finished := self._finished(job, work, fingerprint):
            self.on_progress(1 / len(self.request.jobs))
            return finished
        # Files that an unfinished run published here are its own, and may be replaced.
        owns_targets = (work / "publishing.json").exists()
        self.folder.claim(self.targets(job), owns_targets)
        tiles = work / f"t{short_hash([fingerprint, plan.tile, list(plan.own_tiles.values()), bool(self.cache)])}"
        for stale in set(work.glob("t*")) - {tiles}:
            shutil.rmtree(stale)
        if not tiles.exists():
            self.folder.require_space(
                plan.stored_bytes() + 4 * len(image_names(self.request)) * math.prod((*plan.frames, *plan.shape))
            )
        results = execute(
            plan,
            sources,
            scheduler,
            Scratch(tiles, self.cache),
            self.resume,
            lambda share: self.on_progress(share / len(self.request.jobs)),
        )
        for note in results.notes:
            logging.getLogger("fringeflow").warning(f"{job.label}: {note}")
        timings: dict[str, Any] = {"nodes": {name: round(seconds, 4) for name, seconds in results.seconds.items()}}
        run = {
            "input": job.label,
            "folder": job.folder,
            "inputs": inputs,
            "shape": [*plan.frames, *plan.shape],
            "notes": [note for source in sources.values() for note in source.notes] + results.notes,
            "scalars": {name: value for name, value in results.numbers.items() if name in self.request.graph.outputs},
            "tile": list(plan.tile),
            "tiles_reused": results.tiles_reused,
            "timings": timings,
            "fingerprint": fingerprint,
        }
        staged = self._stage(job, work / "new", plan, results, sources)
        self.folder.claim(staged.values(), owns_targets)
        run["outputs"] = [path.relative_to(self.folder.path).as_posix() for path in self._publish(staged, work)]
        timings["seconds"] = round(time.perf_counter() - started, 4)
        write_text(work / "finished.json", to_json(run))
        for spent in (tiles, work / "new"):
            shutil.rmtree(spent, ignore_errors=True)
        return run

    def _open(self, job: Job) -> dict[str, Any]:
        sources = {  # a worker has another working folder
            name: self.scheduler.call(open_files, [path.absolute() for path in paths], self.request.read)
            for name, paths in job.inputs.items()
        }
        refuse_idle_options(self.request.read, sources.values(), self.request.inherited)
        self.folder.protect(part for source in sources.values() for part in source.parts)
        for name, source in sources.items():
            for note in source.notes:
                logging.getLogger("fringeflow").warning(f"{job.inputs[name][0]}: {note}")
        return sources

    def _publish(self, staged: dict[Path, Path], work: Path) -> list[Path]:
        (work / "finished.json").unlink(missing_ok=True)
        write_text(work / "publishing.json", to_json([target.name for target in staged.values()]))
        with self._publishing:
            # Only now that there is something to put in their place. The record goes last, since it lists them.
            self.folder.withdraw(self.replaced)
            self.replaced = []
            return [self.folder.publish(file, target) for file, target in staged.items()]

    def _finished(self, job: Job, work: Path, fingerprint: str) -> dict[str, Any] | None:
        run = None if (work / "publishing.json").exists() else self.earlier.get(job.folder)
        with suppress(OSError, ValueError):
            run = json.loads((work / "finished.json").read_bytes())
        is_current = run and run["fingerprint"] == fingerprint
        return (
            run if run and is_current and all((self.folder.path / name).exists() for name in run["outputs"]) else None
        )

    def _stage(
        self, job: Job, staging: Path, plan: Plan, results: Results, sources: dict[str, Any]
    ) -> dict[Path, Path]:
        """Write every output beside the scratch tiles. Returns staged file -> where it belongs."""
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(parents=True)
        files = write_results(self.request, staging, plan, results, sources, self.scheduler)
        if self.report:
            from fringeflow.runs.reporting import run_report

            files.append(staging / "report.html")
            write_text(files[-1], run_report(self.request.graph, job, plan.frames, sources, results, self.scheduler))
        return {file: self.folder.path / job.folder / file.name for file in files}
