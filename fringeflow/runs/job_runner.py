"""One input of a batch: computing it or finding it done, and putting its outputs in place."""

import json
import logging
import math
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fringeflow.engine.execute import Results, execute
from fringeflow.engine.plan import Plan
from fringeflow.engine.planner import plan_for
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch
from fringeflow.io.image_file import open_files
from fringeflow.io.outgoing import Labels
from fringeflow.io.table import write_rows
from fringeflow.io.writing import files_written, write_image, write_text
from fringeflow.runs.fingerprint import hash_of
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.jobs import Job
from fringeflow.runs.record import Request, describe_file, to_json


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
    on_progress: Callable[[float], None]

    @property
    def jobs_at_once(self) -> int:
        """Small frames are one task each, so it takes several at once to occupy the workers."""
        return min(len(self.request.jobs), self.scheduler.workers)

    @property
    def _images(self) -> list[str]:
        return [name for name, ref in self.request.graph.outputs.items() if self.request.graph.type_of(ref).has_pixels]

    @property
    def _tables(self) -> list[str]:
        return [name for name, ref in self.request.graph.outputs.items() if self.request.graph.columns_of(ref)]

    def targets(self, job: Job) -> list[Path]:
        names = [f"{name}.{self.request.format}" for name in self._images]
        names += [f"{name}.csv" for name in self._tables] + ["report.html"] * self.report
        return [self.folder.path / job.folder / name for name in names]

    def run(self, job: Job) -> dict[str, Any]:
        started, scheduler = time.perf_counter(), self.scheduler
        sources = self._open(job)
        graph = self.request.graph
        if self.report:
            from fringeflow.runs.reporting import with_every_node

            graph = with_every_node(graph)
        plan = plan_for(graph, sources, self.tile, scheduler.workers // self.jobs_at_once)
        plan.refuse_what_cannot_run(scheduler.memory)
        inputs = {
            name: [scheduler.call(describe_file, p.absolute()) for p in paths] for name, paths in job.inputs.items()
        }
        fingerprint = hash_of([self.header, inputs, self.report])
        work = self.folder.work / hash_of(job.folder)[:12]
        if finished := self._finished(job, work, fingerprint):
            self.on_progress(1 / len(self.request.jobs))
            return finished
        # Files that an unfinished run published here are its own, and may be replaced.
        owns_targets = (work / "publishing.json").exists()
        self.folder.claim(self.targets(job), owns_targets)
        tiles = work / f"tiles-{hash_of([fingerprint, plan.tile])[:16]}"
        for stale in set(work.glob("tiles-*")) - {tiles}:
            shutil.rmtree(stale)
        if not tiles.exists():
            self.folder.require_space(
                plan.stored_bytes() + 4 * len(self._images) * math.prod((*plan.frames, *plan.shape))
            )
        results = execute(
            plan,
            sources,
            scheduler,
            Scratch(tiles),
            self.resume,
            lambda share: self.on_progress(share / len(self.request.jobs)),
        )
        timings: dict[str, Any] = {"nodes": {name: round(seconds, 4) for name, seconds in results.seconds.items()}}
        run = {
            "input": job.label,
            "folder": job.folder,
            "inputs": inputs,
            "shape": [*plan.frames, *plan.shape],
            "notes": [note for source in sources.values() for note in source.notes],
            "scalars": {name: value for name, value in results.numbers.items() if name in self.request.graph.outputs},
            "tile": list(plan.tile),
            "tiles_reused": results.tiles_reused,
            "timings": timings,
            "fingerprint": fingerprint,
        }
        staged = self._stage(job, work / "staged", plan, results, sources)
        self.folder.claim(staged.values(), owns_targets)
        run["outputs"] = [target.relative_to(self.folder.path).as_posix() for target in staged.values()]
        self._publish(staged, work)
        timings["seconds"] = round(time.perf_counter() - started, 4)
        write_text(work / "finished.json", to_json(run))
        for spent in (tiles, work / "staged"):
            shutil.rmtree(spent, ignore_errors=True)
        return run

    def _open(self, job: Job) -> dict[str, Any]:
        sources = {
            name: self.scheduler.call(open_files, paths, self.request.read) for name, paths in job.inputs.items()
        }
        for name, source in sources.items():
            for note in source.notes:
                logging.getLogger("fringeflow").warning(f"{job.inputs[name][0]}: {note}")
        return sources

    def _publish(self, staged: dict[Path, Path], work: Path) -> None:
        (work / "finished.json").unlink(missing_ok=True)
        write_text(work / "publishing.json", to_json([target.name for target in staged.values()]))
        if not self.earlier:
            (self.folder.path / "run.json").unlink(missing_ok=True)  # it would describe results that are gone
        for file, target in staged.items():
            self.folder.publish(file, target)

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
        graph, files = self.request.graph, []
        for name in self._images:
            ref, path = graph.outputs[name], staging / f"{name}.{self.request.format}"
            labels = Labels(graph.type_of(ref).name, graph.units_of(ref), self.request.read.spacing())
            self.scheduler.call(write_image, path, results.images[name], labels)
            files += files_written(path, results.images[name].shape)
        for name in self._tables:
            files.append(staging / f"{name}.csv")
            write_rows(files[-1], graph.columns_of(graph.outputs[name]), results.tables[name])
        if self.report:
            from fringeflow.runs.reporting import run_report

            files.append(staging / "report.html")
            write_text(files[-1], run_report(graph, job, sources, results, self.scheduler))
        return {file: self.folder.path / job.folder / file.name for file in files}
