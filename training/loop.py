"""One seeded, resumable training loop for every adapter."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from training.cache import save_atomically
from training.muon import Muon

REPORT_EVERY = 50
AVERAGED_SHARE = 0.1
LENGTH_STEP = 16


class Framed(Protocol):
    """An example, whose length is that of its features."""

    features: Tensor


@dataclass(frozen=True)
class Schedule:
    """How long and how fast to train. The rate warms up, holds, and falls in a straight line."""

    steps: int
    rate: float
    batch_frames: int
    seed: int = 0
    warm_up: int = 60
    weight_decay: float = 0.1

    def rate_at(self, step: int) -> float:
        """The learning rate of a step."""
        return self.rate * min(1, (step + 1) / self.warm_up, 0.03 + (1 - step / self.steps) / 0.7)


def batches(examples: Sequence[Framed], frames: int, seed: int) -> Iterator[list[int]]:
    """Endless batches of indices, each of windows of like length and about `frames` in all."""
    rng = np.random.default_rng(seed)
    lengths = np.array([len(example.features) for example in examples])
    while True:
        epoch: list[list[int]] = [[]]
        for index in np.argsort(lengths * rng.uniform(0.93, 1.07, len(lengths))).tolist():
            if epoch[-1] and (len(epoch[-1]) + 0.5) * lengths[index] > frames:
                epoch.append([])
            epoch[-1].append(index)
        yield from (epoch[index] for index in rng.permutation(len(epoch)))


def round_length(length: float) -> int:
    """Few distinct shapes let PyTorch reuse its compiled matrix kernels."""
    return max(1, round(length / LENGTH_STEP)) * LENGTH_STEP


def pad_rows(tables: list[Tensor]) -> Tensor:
    """Stacks tables, with rows of zeros up to a round length."""
    stacked = pad_sequence([F.pad(table, (0, 0, 0, 1)) for table in tables], True)
    return F.pad(stacked, (0, 0, 0, -stacked.shape[1] % (LENGTH_STEP // 2)))


def optimisers(model: nn.Module, schedule: Schedule) -> list[torch.optim.Optimizer]:
    """Muon for the matrices of the input layer and the blocks, and AdamW for the rest."""
    matrices: list[Tensor] = []
    others: list[Tensor] = []
    for name, parameter in model.named_parameters():
        inner = parameter.dim() == 2 and name.removeprefix("network.").startswith(("blocks.", "input."))
        (matrices if inner else others).append(parameter)
    return [
        Muon(matrices, schedule.weight_decay),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0, fused=True),
    ]


def train(
    model: nn.Module,
    loss_of: Callable[[list[int]], Tensor],
    examples: Sequence[Framed],
    schedule: Schedule,
    path: Path,
) -> list[float]:
    """Trains from where the checkpoint at `path` left off, and returns the loss of each step.

    `model` ends as the average of the checkpoints from the last tenth of the steps.
    """
    steppers = optimisers(model, schedule)
    settings = {**vars(schedule), "examples": len(examples), "weights": sum(p.numel() for p in model.parameters())}
    losses: list[float] = []
    snapshots: list[dict[str, Tensor]] = []
    if path.exists():
        saved = torch.load(path)
        if saved["settings"] != settings:
            raise ValueError(f"{path} was trained with other settings. Delete it to start again.")
        model.load_state_dict(saved["model"])
        for stepper, state in zip(steppers, saved["optimisers"], strict=True):
            stepper.load_state_dict(state)
        losses, snapshots = saved["losses"], saved["snapshots"]
    model.train()
    order = batches(examples, schedule.batch_frames, schedule.seed)
    for batch in islice(order, len(losses), schedule.steps):
        torch.manual_seed(schedule.seed * 1_000_003 + len(losses))
        loss = loss_of(batch)
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(model.parameters(), 1)
        for stepper in steppers:
            stepper.param_groups[0]["lr"] = schedule.rate_at(len(losses))
            stepper.step()
            stepper.zero_grad()
        losses.append(loss.item())
        if len(losses) % REPORT_EVERY and len(losses) < schedule.steps:
            continue
        weights = {name: value.clone() for name, value in model.state_dict().items()}
        if len(losses) > (1 - AVERAGED_SHARE) * schedule.steps:
            snapshots.append(weights)
        states = [stepper.state_dict() for stepper in steppers]
        progress = {"settings": settings, "losses": losses, "snapshots": snapshots}
        save_atomically({"model": weights, "optimisers": states, **progress}, path)
        recent, minutes = np.mean(losses[-REPORT_EVERY:]), time.process_time() / 60
        step = f"step {len(losses)}/{schedule.steps}"
        print(f"{path.stem}: {step}, loss {recent:.3f}, {minutes:.1f} CPU minutes", flush=True)
    model.load_state_dict({name: torch.stack([s[name] for s in snapshots]).float().mean(0) for name in snapshots[0]})
    model.eval()
    return losses
