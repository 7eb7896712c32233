"""Runs the stages of a long job so that it shows its time left, and resumes if it is stopped."""

import pickle
import signal
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import torch

from training.cache import save_atomically

# Against a crash. A run that is asked to stop saves first.
SAVE_SECONDS = 20.0
# A large model's state is slow to write, so saving takes at most one part in so many of the time.
WORK_FOR_A_SAVE = 20
LOG_SECONDS = 15.0

State = TypeVar("State")


def duration(seconds: float) -> str:
    """No more exactly than an estimate deserves."""
    minutes = round(seconds / 60)
    if seconds < 55:
        return f"{max(1, round(seconds / 10)) * 10} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


def load(path: Path | None) -> Any:  # noqa: ANN401
    """What was saved at `path`, unless it is absent or damaged."""
    try:
        # The file is this user's own, in the same cache as the Python that reads it.
        return torch.load(path, weights_only=False) if path else None
    except (OSError, RuntimeError, EOFError, pickle.UnpicklingError):
        return None


@contextmanager
def held_signals() -> Iterator[list[int]]:
    """Lists the requests to stop that come meanwhile, and then obeys them."""
    held: list[int] = []
    usual = {own: signal.signal(own, lambda number, _: held.append(number)) for own in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield held
    finally:
        for own, handler in usual.items():
            signal.signal(own, handler)
    if held:
        raise KeyboardInterrupt


class Progress:
    """`costs` names each stage that will run, with its relative time. Without a `folder`, nothing is kept."""

    def __init__(self, costs: dict[str, float], folder: Path | None = None) -> None:
        self.costs, self.folder = costs, folder
        self.saved: dict[str, float] = load(folder and folder / "progress.pt") or {}
        self.shares = dict(self.saved)
        self.seconds, self.cost_done, self.shown_at = 0.0, 0.0, -LOG_SECONDS
        if self.saved:
            print(f"Resuming, with {1 - self.cost_left() / sum(costs.values()):.0%} of the work done.", file=sys.stderr)

    def cost_left(self) -> float:
        """Of all the stages."""
        return sum(cost * (1 - self.shares.get(stage, 0)) for stage, cost in self.costs.items())

    def show(self, stage: str, share: float, seconds: float) -> None:
        """Tells that `stage` has come to `share` in another so many seconds."""
        self.cost_done += self.costs[stage] * (share - self.shares.get(stage, 0))
        self.seconds, self.shares[stage] = self.seconds + seconds, share
        left = self.cost_left() * self.seconds / self.cost_done
        line = f"{stage}: {share:.0%}." + (f" About {duration(left)} left in all." if left > 0 else "")
        if sys.stderr.isatty():
            print(f"\r\x1b[K{line}", end="\n" if share == 1 else "", file=sys.stderr, flush=True)
        elif share == 1 or self.seconds - self.shown_at >= LOG_SECONDS:
            self.shown_at = self.seconds
            print(line, file=sys.stderr)

    def run(
        self, stage: str, start: Callable[[], State], step: Callable[[State, int], object], sizes: Sequence[float]
    ) -> State:
        """Calls `step` once for each of `sizes`, which are the steps' relative times, to change the state from `start`.

        A request to stop waits for the step's end. Each step has its own seed, so stopping changes no result.
        """
        path = self.folder / f"{stage}.pt" if self.folder else None
        torch.manual_seed(0)
        state: State
        done, state = load(path) or (0, start())
        self.shares[stage], save_at = sum(sizes[:done]) / sum(sizes), time.monotonic() + SAVE_SECONDS
        for index in range(done, len(sizes)):
            started, is_last = time.monotonic(), index + 1 == len(sizes)
            torch.manual_seed(zlib.crc32(f"{stage} {index}".encode()))
            with held_signals() as stops:
                step(state, index)
                ended, share = time.monotonic(), sum(sizes[: index + 1]) / sum(sizes)
                if path and (is_last or stops or ended >= save_at):
                    save_atomically((index + 1, state), path)
                    self.saved[stage] = share
                    save_atomically(self.saved, path.with_name("progress.pt"))
                    save_at = time.monotonic() + max(SAVE_SECONDS, WORK_FOR_A_SAVE * (time.monotonic() - ended))
            self.show(stage, share, time.monotonic() - started)
        return state
