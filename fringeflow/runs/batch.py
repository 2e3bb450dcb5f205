"""`fringeflow run`: a pipeline over one or many inputs, into a folder."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from fringeflow.engine.cache import Cache
from fringeflow.engine.schedulers import Scheduler
from fringeflow.errors import FringeflowError, InputError
from fringeflow.io.table import write_csv
from fringeflow.io.writing import write_text
from fringeflow.runs import identity
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.job_runner import Arrivals, JobRunner
from fringeflow.runs.jobs import Job
from fringeflow.runs.record import Request, describe, listed_files, to_json
from fringeflow.runs.staging import score_names
from fringeflow.runs.verdict import has_verdict, table_row


@dataclass
class Summary:
    runs: list[dict[str, Any]] = field(default_factory=list)
    failures: list[tuple[Job, FringeflowError]] = field(default_factory=list)


@dataclass
class Batch:
    request: Request
    folder: OutputFolder
    scheduler: Scheduler
    tile: int | None = None
    resume: bool = False
    report: bool = False
    on_progress: Callable[[float], None] = lambda share: None
    cache: Cache | None = None
    arrivals: Arrivals | None = None

    def run(self, header: dict[str, Any] | None = None) -> Summary:
        request, folder, summary, started = self.request, self.folder, Summary(), time.perf_counter()
        self._header = header or describe(request)
        self._record_path, self._table_path = folder.path / "run.json", folder.path / "scores.csv"
        self._scores = score_names(request)
        self._has_table = bool(self._scores) or (has_verdict(request.graph) and len(request.jobs) > 1)
        earlier, self._listed = self._earlier_runs(), listed_files(self._record_path)
        runner = JobRunner(
            request,
            folder,
            self.scheduler,
            self.tile,
            self.resume,
            self.report,
            self._header,
            earlier,
            [] if earlier else [*self._listed, "run.json"],
            self.on_progress,
            self.cache,
            self.arrivals,
        )
        folder.claim([self._record_path], bool(earlier))
        # The table goes out just before the record, so a stop between the two leaves it alone.
        folder.claim([self._table_path] * self._has_table, bool(earlier) or self._was_stopped_at_the_end())
        for job in request.jobs:
            folder.claim(runner.targets(job), replaceable=self.resume)
        with folder.working(self.resume):
            visible = [path.absolute() for path in request.input_files() if path.exists()]
            visible += [self.cache.folder] if self.cache else []
            self.scheduler.verify(request.graph, [*visible, folder.work / "lock"])
            try:
                self._run_jobs(runner, summary)
                if summary.runs:
                    self._write_records(summary, time.perf_counter() - started)
                is_unfinished = any(not isinstance(error, InputError) for _, error in summary.failures)
                is_unfinished |= self.resume and bool(summary.failures) and not self.arrivals
            except BaseException as error:
                is_unfinished = self.resume or not isinstance(error, InputError)
                raise
            finally:
                self.scheduler.close()  # waits for running tasks, which write to scratch
                if self.cache:
                    self.cache.trim()
                folder.keeps_work = is_unfinished and self._has_work_to_resume()
        return summary

    def _has_work_to_resume(self) -> bool:
        return any(any(self.folder.work.glob(pattern)) for pattern in ("*/t*/*.npy", "*/*.json"))

    def _was_stopped_at_the_end(self) -> bool:
        return self.resume and any(self.folder.work.glob("*/finished.json"))

    def _earlier_runs(self) -> dict[str, Any]:
        """The finished jobs of an earlier run that differs in its inputs at most, by folder."""
        runs = identity.finished_runs(self._record_path) if self.resume else {}
        for record, run in list(runs.values())[:1]:
            if identity.aspects(record, run) == identity.aspects(self._header, run):
                return runs
        return {}

    def _run_jobs(self, runner: JobRunner, summary: Summary) -> None:
        jobs, pool = self.request.jobs, ThreadPoolExecutor(runner.jobs_at_once)
        try:
            for job, future in [(job, pool.submit(runner.run, job)) for job in jobs]:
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

    def _write_records(self, summary: Summary, seconds: float) -> None:
        failed = [{"input": job.label, "folder": job.folder, "error": str(error)} for job, error in summary.failures]
        folder, staging, others = self.folder, self.folder.work / "records", []
        staging.mkdir(exist_ok=True)
        if self._has_table:
            write_csv(staging / "scores.csv", [row for run in summary.runs for row in self._score_rows(run)])
            others.append(folder.publish(staging / "scores.csv", self._table_path).name)
        current = {*others, *(name for run in summary.runs for name in run["outputs"])}
        folder.withdraw(set(self._listed) - current if folder.overwrite else ())
        # What is left of an earlier run stays listed, so that the next --overwrite removes it.
        others += [name for name in self._listed if name not in current and (folder.path / name).exists()]
        timing = {"finished": datetime.now(UTC).isoformat(timespec="seconds"), "seconds": round(seconds, 3)}
        record = {**self._header, **timing, "runs": summary.runs + failed, "other_outputs": others}
        write_text(staging / "run.json", to_json(record))
        folder.publish(staging / "run.json", self._record_path)

    def _score_rows(self, run: dict[str, Any]) -> list[dict[str, Any]]:
        scores = {name: np.array(run["scalars"].get(name), float) for name in self._scores}
        rows = []
        verdict = table_row(run["verdict"]) if "verdict" in run and len(self.request.jobs) > 1 else {}
        for number, frame in enumerate(np.ndindex(*run["shape"][:-2] if scores else ())):
            place = {"file": Path(run["input"]).name} | ({"frame": number} if frame else {})
            place |= {"folder": run["folder"]} if run["folder"] else {}
            columns = {name: f"{name} (score)" if name in ("file", "frame", "folder") else name for name in scores}
            rows.append(
                place
                | {columns[name]: float(values[frame[: values.ndim]]) for name, values in scores.items()}
                | verdict
            )
        return rows
