"""`fringeflow watch`: each file that a camera writes, as a run of its own.

A file's run.json is written last and says what job it was, so that alone says what is done. There is no other state to
lose. For a pipeline that looks across frames, a file's job is its own frame of the series up to it.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fringeflow.engine.growing import frames_needed, reads_the_end
from fringeflow.engine.schedulers import connect
from fringeflow.errors import FringeflowError, InputError, note, quoted
from fringeflow.hashing import file_hash
from fringeflow.io.image_file import ImageFile
from fringeflow.io.ordering import in_order, order_notes
from fringeflow.runs import arrivals, identity
from fringeflow.runs.batch import Batch
from fringeflow.runs.folder import OutputFolder
from fringeflow.runs.job_runner import Arrivals
from fringeflow.runs.jobs import Job, portable_name
from fringeflow.runs.record import Request, describe, describe_file

Tell = Callable[[Path, FringeflowError | None, str], None]  # a file, and its fault or else its verdict
_RETRY = 1.0  # seconds before a file that could not be reached is tried again
_KEPT = "Earlier results stay as they are; --overwrite would make them again."


class _Taken(InputError):
    """Earlier results are in the way."""


class _Unreachable(InputError):
    """It may pass, as when a file is locked or a share drops out."""


@dataclass
class Watch:
    request: Request  # whose one job has the inputs that every file shares
    port: str
    folder: Path
    out: Path
    settle: float | None = None
    overwrite: bool = False
    workers: int | None = None
    tile: int | None = None
    report: bool = False

    def run(self, tell: Tell, idle: float | None = None) -> None:
        """Until it is interrupted, or no file has changed for `idle` seconds."""
        self._header, self._shared_states = describe(self.request), self._states_of_shared_files()
        self._camera = arrivals.CameraFolder(
            self.folder, self.settle, {p.resolve() for p in self.request.input_files()}
        )
        self._pending: dict[str, float] = {}  # name -> when to try it
        self._is_frame: dict[str, bool] = {}  # of a series; a video is one by itself, and a damaged file is left out
        self._told: set[object] = set()
        self._arrivals, busy = Arrivals(), time.monotonic()
        with OutputFolder(self.out, [], False).working():  # one watcher for each folder of results
            self._of_batch = identity.finished_runs(self.out / "run.json")
            while True:
                is_last = idle is not None and time.monotonic() - max(busy, self._camera.last_change) >= idle
                if is_last:
                    self._camera.look_at_all()
                has_news = self._take_in(self._camera.look(self._pending))
                if sum(self._handle(name, series, tell) for name, series in self._ready()):
                    busy = time.monotonic()
                elif is_last and not has_news:
                    break
                self._camera.wait()
        if self._pending:
            names = quoted(path.name for path in in_order(map(Path, self._pending)))
            note(f"not done, since they are being written, cannot be read, or wait for other frames: {names}.")

    def _states_of_shared_files(self) -> list[object]:
        return [arrivals.state_of(path) for path in self.request.input_files() if path not in self.request.plugins]

    def _take_in(self, changed: set[str]) -> bool:
        """Queue these files, and with them all whose results they make stale."""
        present, stale = self._camera.states.keys(), set(changed)
        if (states := self._states_of_shared_files()) != self._shared_states and all(states):
            self._shared_states, self._arrivals = states, Arrivals()
            note("a file that every run uses has changed. " + ("All are made again." if self.overwrite else _KEPT))
            stale |= present if self.overwrite else set()
        if changed and self.request.graph.looks_across_frames():
            order = [path.name for path in in_order(map(Path, {*present, *changed}))]
            later = order[min(at for at, name in enumerate(order) if name in changed) :]
            if any(self._is_frame.get(name) for name in later):
                self._arrivals.series.reset()
                note(
                    f"{later[0]} came late, changed or went, so the series is not what it was for the earlier results."
                )
                stale |= set(order) if changed & present else set()
            for name in changed:
                self._is_frame.pop(name, None)
        self._pending = {
            name: at for name, at in (self._pending | dict.fromkeys(stale, 0.0)).items() if name in present
        }
        return bool(stale)

    def _ready(self) -> Iterator[tuple[str, list[Path]]]:
        """Each with the frames that its job reads, if it is one of a series."""
        if not any(at <= time.monotonic() for at in self._pending.values()):
            return
        is_series = self.request.graph.looks_across_frames()
        order = [path.name for path in in_order(map(Path, self._camera.states if is_series else self._pending))]
        frames = self._frames_so_far(order) if is_series else {}
        for name in order:
            if self._pending.get(name, float("inf")) > time.monotonic():
                continue
            if name in frames:
                if (count := frames_needed(self.request.graph, frames[name])) <= len(frames):
                    yield name, [self.folder / each for each in list(frames)[:count]]
            elif (not is_series or self._is_frame.get(name) is False) and self._camera.is_whole(name):
                yield name, []

    def _frames_so_far(self, order: list[str]) -> dict[str, int]:
        """Their numbers, up to the first file that is not yet whole."""
        frames: dict[str, int] = {}
        for name in order:
            if name not in self._is_frame and self._camera.is_whole(name):
                self._classify(name)
            if name not in self._is_frame:
                break
            frames |= {name: len(frames)} if self._is_frame[name] else {}
        for text in order_notes([Path(name) for name in frames]):
            self._note_once(text, text.split()[:4])
        if frames and any(map(reads_the_end, self.request.graph.needed_steps())):
            self._note_once(
                f"'{self.request.graph.name}' uses the whole series: for each file, that is the frames so far."
            )
        return frames

    def _classify(self, name: str) -> None:
        try:
            _require_reachable(self.folder / name)
            with closing(ImageFile(self.folder / name, replace(self.request.read, frames=None))) as image:
                self._is_frame[name] = image.ndim == 2
        except _Unreachable as error:
            self._note_once(f"{error} The frames after it wait.")
        except InputError:
            if self._camera.still_for(name) >= arrivals.SETTLE:
                self._is_frame[name] = False

    def _note_once(self, text: str, kind: object = None) -> None:
        if (key := str(kind or text)) not in self._told:
            self._told.add(key)
            note(text)

    def _handle(self, name: str, series: list[Path], tell: Tell) -> bool:
        """Whether it is now settled, for better or worse."""
        path, fault, is_new = self.folder / name, None, True
        job = Job({**self.request.jobs[0].inputs, self.port: series or [path]}, str(path))
        try:
            is_new = self._process(replace(job, frame=series.index(path)) if series else job)
        except (FringeflowError, OSError) as error:
            fault = _with_its_cause(
                error, [file for files in job.inputs.values() for file in files] + self.request.other_files()
            )
        if isinstance(fault, _Unreachable):
            self._pending[name] = time.monotonic() + _RETRY
            if (key := (name, self._camera.states[name])) not in self._told:
                self._told.add(key)
                tell(path, InputError(f"{fault} It is tried again."), "")
            return False
        if fault and not isinstance(fault, _Taken) and self._camera.still_for(name) < arrivals.SETTLE:
            # A camera may close a file between pieces of it.
            self._pending[name] = time.monotonic() + arrivals.SETTLE - self._camera.still_for(name)
            self._camera.last_change = max(self._camera.last_change, self._pending[name])
            return False
        del self._pending[name]
        if is_new:
            tell(path, fault, "" if fault else self._verdict)
        return True

    def _process(self, job: Job) -> bool:
        """False if its results are there already."""
        request = replace(self.request, jobs=[job])
        # The code is what was loaded at the start, whatever its files say now.
        header = self._header | {"other_files": [describe_file(path, afresh=True) for path in request.other_files()]}
        if (folder := self._folder_for(job, header)) is None:
            return False
        results = OutputFolder(self.out / folder, request.input_files(), self.overwrite)
        with connect(None, self.workers) as scheduler:
            batch = Batch(request, results, scheduler, self.tile, True, self.report, arrivals=self._arrivals)
            summary = batch.run(header)
        if summary.failures:
            raise summary.failures[0][1]
        results.raise_if_held()
        self._verdict = summary.runs[0].get("verdict", {}).get("text", "")
        return True

    def _folder_for(self, job: Job, header: dict[str, Any]) -> str | None:
        """Its stem, unless another file or an earlier version of this one has that. None if there is nothing to do."""
        path, is_rewritten = Path(job.label), False
        for name in map(portable_name, (path.stem, path.name.replace(".", "_"), f"{path.stem}_{file_hash(path)[:8]}")):
            if (earlier := identity.earlier_run(self.out, name, self._of_batch)) is None:
                if is_rewritten and name == portable_name(path.name.replace(".", "_")):
                    continue
                if is_rewritten:
                    note(f"{path.name} was written again. Its earlier results stay, and the new ones go to {name}.")
                return name
            record, run = earlier
            if Path(run["input"].replace("\\", "/")).name != path.name:
                continue
            differing = identity.differences(record, run, header, _described(job, run))
            lacks_report = self.report and f"{name}/report.html" not in run["outputs"]
            if not differing and not lacks_report and identity.is_whole(self.out, run):
                return None
            if self.overwrite or not differing:
                return name
            if differing == ["code"]:
                self._note_once(f"some results in {self.out} were made with other code or weights. {_KEPT}")
                return None
            own = [file["sha256"] for file in run["inputs"].get(self.port, ()) if file["path"].endswith(path.name)]
            if not (is_rewritten := file_hash(path) not in own):
                raise _Taken(f"{self.out / name} was made with other {differing[0]}. Use --overwrite, or another -o.")
        raise _Taken(f"{self.out / name} holds another file's results. Choose another -o.")


def _described(job: Job, earlier: identity.Record) -> dict[str, Any]:
    """The job's inputs as a record has them. A file that is unchanged still names the same parts."""
    parts = {file["sha256"]: file.get("parts", ()) for files in earlier["inputs"].values() for file in files}

    def entry(path: Path) -> dict[str, Any]:
        file = describe_file(path)
        others = (Path(part["path"]) for part in parts.get(file["sha256"], ()))
        return file | {"parts": [describe_file(other) for other in others if other.exists()]}

    return {"inputs": {name: list(map(entry, paths)) for name, paths in job.inputs.items()}, "frame": job.frame}


def _require_reachable(path: Path) -> None:
    try:
        if not path.is_dir():
            path.open("rb").close()
    except OSError as error:
        raise _Unreachable(f"{path}: {error.strerror}.") from None


def _with_its_cause(error: FringeflowError | OSError, inputs: list[Path]) -> FringeflowError:
    """Readers cannot tell a damaged file from one whose share dropped out, so look again."""
    if isinstance(error, OSError):
        return _Unreachable(f"{error.filename or 'cannot write the results'}: {error.strerror}.")
    try:
        for path in inputs:
            _require_reachable(path)
    except _Unreachable as cause:
        return cause
    return _Unreachable(str(error)) if isinstance(error, InputError) and "cannot write to" in str(error) else error
