"""One line that tells how tuning is getting on, in a terminal, a notebook or a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fringeflow.tuning.tuner import OnTrial


@contextmanager
def trial_progress(wanted: bool | Callable[[float], None] = True) -> Iterator[OnTrial]:
    """A function is told the share that is done, in place of the line."""
    is_live, tenths = sys.stderr.isatty() or "ipykernel" in sys.modules, set[int]()

    def show(trials: int, best: float, share: float) -> None:
        if callable(wanted):
            wanted(share)
        elif wanted and (is_live or int(10 * share) not in tenths):
            text = f"tuning: {share:4.0%}, trial {trials}, best {best:.2f} dB"
            print(f"\r{text} " if is_live else f"{text}\n", end="", file=sys.stderr, flush=True)
            tenths.add(int(10 * share))

    try:
        yield show
    finally:
        if is_live and tenths:
            print(file=sys.stderr)
