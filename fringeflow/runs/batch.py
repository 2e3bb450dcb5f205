"""`fringeflow run`: a pipeline over one or many inputs, into a folder."""

import json
import logging
import math
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.engine.execute import Results, execute
from fringeflow.engine.plan import Plan, make_plan
from fringeflow.engine.schedulers import Scheduler
from fringeflow.engine.scratch import Scratch
from fringeflow.errors import FringeflowError, InputError
from fringeflow.graph.ports import SCALAR
from fringeflow.io.image_file import open_files
from fringeflow.io.table import write_csv
from fringeflow.io.writing import Labels, files_written, write_image, write_text
from fringeflow.runs.fingerprint import hash_of
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.jobs import Job
from fringeflow.runs.record import Request, describe, describe_file, read_record, to_json

_log = logging.getLogger("fringeflow")


@dataclass
class Summary:
    runs: list[dict[str, Any]] = field(default_factory=list)
    failures: list[tuple[Job, FringeflowError]] = field(default_factory=list)
    kept_work: bool = False


def open_job(job: Job, request: Request, scheduler: Scheduler) -> dict[str, Any]:
    sources = {name: scheduler.call(open_files, paths, request.read) for name, paths in job.inputs.items()}
    for name, source in sources.items():
        for note in source.notes:
            _log.warning(f"{job.inputs[name][0]}: {note}")
    return sources


@dataclass
class Batch:
    request: Request
    folder: OutputFolder
    scheduler: Scheduler
    tile: int | None = None
    resume: bool = False
    report: bool = False
    on_progress: Callable[[float], None] = lambda share: None

    def run(self) -> Summary:
        request, folder, summary, started = self.request, self.folder, Summary(), time.perf_counter()
        self._header = describe(request)
        self._record_path, self._table_path = folder.path / "run.json", folder.path / "scores.csv"
        kinds = {name: request.graph.type_of(ref) for name, ref in request.graph.outputs.items()}
        self._images = [name for name, kind in kinds.items() if kind.has_pixels]
        self._scores = [name for name, kind in kinds.items() if kind == SCALAR]
        self._earlier = self._earlier_runs()
        folder.claim([self._record_path, *([self._table_path] if self._scores else [])], bool(self._earlier))
        for job in request.jobs:
            folder.claim(self._targets(job), replaceable=self.resume)
        with folder.working(self.resume):
            visible = [path.absolute() for path in request.input_files() if path.exists()]
            self.scheduler.verify(request.graph, [*visible, folder.work / "lock"])
            try:
                self._run_jobs(summary)
                if summary.runs:
                    self._write_records(summary, time.perf_counter() - started)
                is_unfinished = any(not isinstance(error, InputError) for _, error in summary.failures)
                is_unfinished |= self.resume and bool(summary.failures)
            except BaseException as error:
                is_unfinished = self.resume or not isinstance(error, InputError)
                raise
            finally:
                self.scheduler.close()  # waits for running tasks, which write to scratch
                folder.keeps_work = summary.kept_work = is_unfinished and self._has_work_to_resume()
        return summary

    def _has_work_to_resume(self) -> bool:
        return any(any(self.folder.work.glob(pattern)) for pattern in ("*/tiles-*/*.npy", "*/*.json"))

    def _earlier_runs(self) -> dict[str, dict[str, Any]]:
        """The finished jobs of an earlier run with the same settings, by folder."""
        with suppress(InputError, KeyError, TypeError):
            if self.resume:
                record = read_record(self._record_path)
                if all(record[key] == value for key, value in json.loads(to_json(self._header)).items()):
                    return {run["folder"]: run for run in record["runs"] if "error" not in run}
        return {}

    def _run_jobs(self, summary: Summary) -> None:
        jobs = self.request.jobs
        # Small frames are one task each, so it takes several at once to occupy the workers.
        self._at_once = min(len(jobs), self.scheduler.workers)
        pool = ThreadPoolExecutor(self._at_once)
        try:
            for job, future in [(job, pool.submit(self._run_job, job)) for job in jobs]:
                try:
                    while not future.done():  # a wait without a timeout ignores Ctrl-C on Windows
                        with suppress(TimeoutError):
                            future.exception(0.5)
                    summary.runs.append(future.result())
                except FringeflowError as error:
                    summary.failures.append((job, error))
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            self.scheduler.close()
            raise
        finally:
            pool.shutdown()

    def _targets(self, job: Job) -> list[Path]:
        names = [f"{name}.{self.request.format}" for name in self._images] + ["report.html"] * self.report
        return [self.folder.path / job.folder / name for name in names]

    def _run_job(self, job: Job) -> dict[str, Any]:
        started, scheduler = time.perf_counter(), self.scheduler
        sources = open_job(job, self.request, scheduler)
        graph = self.request.graph
        if self.report:
            from fringeflow.runs.reporting import with_every_node

            graph = with_every_node(graph)
        shapes = {name: source.shape for name, source in sources.items()}
        plan = make_plan(graph, shapes, self.tile, scheduler.workers // self._at_once)
        plan.refuse_what_cannot_run(scheduler.memory)
        inputs = {
            name: [scheduler.call(describe_file, p.absolute()) for p in paths] for name, paths in job.inputs.items()
        }
        fingerprint = hash_of([self._header, inputs, self.report])
        work = self.folder.work / hash_of(job.folder)[:12]
        if finished := self._finished(job, work, fingerprint):
            self.on_progress(1 / len(self.request.jobs))
            return finished
        # Files that an unfinished run published here are its own, and may be replaced.
        owns_targets = (work / "publishing.json").exists()
        self.folder.claim(self._targets(job), owns_targets)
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
        run = {
            "input": job.label,
            "folder": job.folder,
            "inputs": inputs,
            "shape": [*plan.frames, *plan.shape],
            "notes": [note for source in sources.values() for note in source.notes],
            "scalars": {name: value for name, value in results.numbers.items() if name in self.request.graph.outputs},
            "tile": list(plan.tile),
            "tiles_reused": results.tiles_reused,
            "timings": {"nodes": {name: round(seconds, 4) for name, seconds in results.seconds.items()}},
            "fingerprint": fingerprint,
        }
        staged = self._stage(job, work / "staged", plan, results, sources)
        self.folder.claim(staged.values(), owns_targets)
        run["outputs"] = [target.relative_to(self.folder.path).as_posix() for target in staged.values()]
        (work / "finished.json").unlink(missing_ok=True)
        write_text(work / "publishing.json", to_json(run["outputs"]))
        if not self._earlier:
            self._record_path.unlink(missing_ok=True)  # it would describe results that are gone
        for file, target in staged.items():
            self.folder.publish(file, target)
        run["timings"]["seconds"] = round(time.perf_counter() - started, 4)  # type: ignore[index]
        write_text(work / "finished.json", to_json(run))
        for spent in (tiles, work / "staged"):
            shutil.rmtree(spent, ignore_errors=True)
        return run

    def _finished(self, job: Job, work: Path, fingerprint: str) -> dict[str, Any] | None:
        run = None if (work / "publishing.json").exists() else self._earlier.get(job.folder)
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
        if self.report:
            from fringeflow.runs.reporting import run_report

            files.append(staging / "report.html")
            write_text(files[-1], run_report(graph, job, sources, results, self.scheduler))
        return {file: self.folder.path / job.folder / file.name for file in files}

    def _write_records(self, summary: Summary, seconds: float) -> None:
        failed = [{"input": job.label, "folder": job.folder, "error": str(error)} for job, error in summary.failures]
        if self._scores:
            rows = [row for run in summary.runs for row in self._score_rows(run)]
            write_csv(self._table_path, rows)
        timing = {"finished": datetime.now(UTC).isoformat(timespec="seconds"), "seconds": round(seconds, 3)}
        write_text(self._record_path, to_json({**self._header, **timing, "runs": summary.runs + failed}))

    def _score_rows(self, run: dict[str, Any]) -> list[dict[str, Any]]:
        scores = {name: np.array(run["scalars"][name], float) for name in self._scores}
        rows = []
        for number, frame in enumerate(np.ndindex(*run["shape"][:-2])):
            place = {"file": Path(run["input"]).name} | ({"frame": number} if frame else {})
            place |= {"folder": run["folder"]} if run["folder"] else {}
            rows.append(place | {name: float(values[frame]) for name, values in scores.items()})
        return rows
