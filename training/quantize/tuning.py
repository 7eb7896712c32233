"""Tunes a rounded model's scales, biases and norms by gradient, towards the float model's tokens and features."""

from dataclasses import dataclass, replace

import torch
import torch.nn.functional as F
from torch import Tensor

from training.int8_whisper import fastest_whisper
from training.quantize.layers import EMBEDDING, RoundedModel
from training.quantize.mels import Windows
from training.quantize.observe import final_states, sample_texts
from training.whisper import Adapter, Whisper

RATE = 3e-4
FEATURE_WEIGHT = 1.0
# The divergence is taken over the tokens that any row of a batch has among its best so many.
LIKELY_TOKENS = 32


class Tapped(Whisper):
    """Runs another Whisper's layers, and keeps the output of each."""

    def __init__(self, whisper: Whisper) -> None:
        vars(self).update(vars(whisper))
        self.inner = whisper
        self.outputs: list[Tensor] = []

    def adjusted(self, name: str, y: Tensor) -> Tensor:
        """A subclass may change an output."""
        return y

    def linear(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """As `Whisper.linear`."""
        self.outputs.append(self.adjusted(name, self.inner.linear(name, x, adapter)))
        return self.outputs[-1]

    def features(self, mels: Tensor) -> list[Tensor]:
        """The output of each of the encoder's linear layers, and then the encoder's own."""
        self.outputs = []
        output = self.encode_mels(mels)[-1]
        return [*self.outputs, output]


@dataclass
class Changes:
    """What tuning learns: a gain and a shift for each layer's outputs, and a gain for each norm's."""

    gains: dict[str, Tensor]
    shifts: dict[str, Tensor]

    def __post_init__(self) -> None:
        self.optimiser = torch.optim.Adam([*self.gains.values(), *self.shifts.values()], betas=(0.8, 0.99), fused=True)


class Student(Tapped):
    """A rounded model with its `changes`."""

    def __init__(self, whisper: Whisper, model: RoundedModel) -> None:
        super().__init__(fastest_whisper(model.applied_to(whisper.checkpoint)))
        self.tail, self.model = whisper.tail, model
        weights = self.checkpoint.weights
        # A shift is counted in units of its row's length, which is about its output's spread.
        self.lengths = {name: weights[f"{name}/weight"].norm(dim=1) for name in model.layers if name != EMBEDDING}
        norms = {name.removesuffix("/layer_norm/gamma"): w for name, w in weights.items() if name.endswith("/gamma")}
        self.changes = Changes(
            {name: torch.ones_like(like, requires_grad=True) for name, like in (self.lengths | norms).items()},
            {name: torch.zeros_like(like, requires_grad=True) for name, like in self.lengths.items()},
        )

    def adjusted(self, name: str, y: Tensor) -> Tensor:
        """With its gain and its shift."""
        shifts = self.changes.shifts[name] * self.lengths[name]
        return torch.addcmul(shifts, y, self.changes.gains[name]).to(self.dtype)

    def norm(self, name: str, x: Tensor) -> Tensor:
        """As `Whisper.norm`."""
        return (super().norm(name, x) * self.changes.gains[name]).to(self.dtype)

    @torch.no_grad()
    def folded(self) -> RoundedModel:
        """The model with these changes made to its own scales, biases and norms."""
        weights, shifts = self.checkpoint.weights, self.changes.shifts
        model = replace(self.model, layers=dict(self.model.layers), vectors={})
        for name, gains in self.changes.gains.items():
            if name in shifts:
                model.layers[name] = model.layers[name].rescaled(gains)
                model.vectors[f"{name}/bias"] = weights[f"{name}/bias"] * gains + shifts[name] * self.lengths[name]
            else:
                for part in (f"{name}/layer_norm/gamma", f"{name}/layer_norm/beta"):
                    model.vectors[part] = weights[part] * gains
        return model


def feature_distance(true: list[Tensor], actual: list[Tensor], emphasis: Tensor | float) -> Tensor:
    """The mean L1 distance of layers' outputs, each relative to its size and counting 1 + its `emphasis`."""
    # A pruned layer's outputs are no longer the teacher's.
    distances = [
        (a - b).float().abs().mean() / a.detach().float().abs().mean() if a.shape == b.shape else torch.zeros(())
        for a, b in zip(true, actual, strict=True)
    ]
    return (torch.stack(distances) * (1 + emphasis)).mean()


def distillation_loss(teacher: Tapped, student: Tapped, windows: Windows, emphasis: Tensor | float) -> Tensor:
    """The KL divergence along the teacher's own samples, and the distance between the encoders' features."""
    with torch.no_grad():
        true = teacher.features(windows.mels)
        samples = sample_texts(teacher.inner, true[-1], windows.languages)
        expected = teacher.inner.logits(final_states(teacher.inner, true[-1], samples))
        likely = torch.unique(expected.topk(LIKELY_TOKENS).indices)
    actual = student.features(windows.mels)
    logits = F.linear(final_states(student, actual[-1], samples), student.embeddings[likely]).float()
    divergence = F.kl_div(logits.log_softmax(-1), expected[:, likely].softmax(-1), reduction="batchmean")
    return divergence + FEATURE_WEIGHT * feature_distance(true, actual, emphasis)


@torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
def tune_step(
    teacher: Tapped, student: Student, batches: list[Windows], step: int, steps: int, emphasis: Tensor | float = 0
) -> None:
    """One of so many `steps`, which learns from all of `batches`."""
    optimiser = student.changes.optimiser
    for windows in batches:
        torch.autograd.backward(distillation_loss(teacher, student, windows, emphasis))
    optimiser.param_groups[0]["lr"] = RATE * min((step + 1) / 5, 1 - step / steps)
    optimiser.step()
    optimiser.zero_grad()
