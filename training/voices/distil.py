"""Trains the voice network to follow its teacher and to tell the voices apart, whatever the microphone or noise."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from training.loop import Schedule, train
from training.precision import fast_floats
from training.voices.network import BANDS, OUTPUTS, STACK, VoiceNetwork
from training.voices.teacher import EXCERPT_FRAMES
from training.voices.variants import EXCERPTS, Voice

SCALE = 24
MARGIN = 0.12
TELEPHONE_BANDS = (7, 59)  # 300 to 3,400 Hz.


@dataclass(frozen=True)
class Phase:
    """A part of the training: its share of the steps, its rate, the teacher's weight, and how its input is spoiled."""

    share: float
    rate: float
    teacher_weight: float
    noisy_share: float
    colouring: float  # The most that a microphone changes a band's power, in powers of ten.
    colour_knots: int


# The first learns what to ignore. Alone it learns its few speakers by heart, so the second keeps close to the teacher.
PHASES = (Phase(0.75, 4e-3, 6, 0.6, 0.6, 7), Phase(0.25, 2.5e-3, 30, 0.45, 0.3, 3))


def discriminants(embeddings: Tensor, count: int, shrinkage: float) -> Tensor:
    """From [voices, excerpts, width], the directions that best part voices, scaled to an even spread within one."""
    means = embeddings.mean(1, keepdim=True)
    variances, axes = torch.linalg.eigh((embeddings - means).flatten(0, 1).T.cov())
    whitening = axes * (variances + shrinkage * variances.mean()).rsqrt()
    _, between = torch.linalg.eigh((means[:, 0] @ whitening).T.cov())
    directions: Tensor = whitening @ between[:, -count:].flip(1)
    return directions


def chance(share: float, count: int) -> Tensor:
    """1 for about that share of a batch, and 0 for the rest."""
    return (torch.rand(count, 1, 1) < share).float()


def curve(count: int, knots: int) -> Tensor:
    """Smooth random lines across the bands, between -1 and 1."""
    return F.interpolate(2 * torch.rand(count, 1, knots) - 1, BANDS, mode="linear", align_corners=True)


def corrupt(mel: Tensor, phase: Phase = PHASES[-1]) -> Tensor:
    """Log10 mel power through distance, noise, a microphone, a telephone's band and a gain, scaled as for Whisper."""
    count, frames, _ = mel.shape
    power = 10**mel
    age = torch.arange(frames)[:, None] - torch.arange(frames)
    decay = torch.empty(count, 1, 1).uniform_(0.17, 0.6)
    room = decay * torch.exp(-decay * age.clamp(min=0)) * (age > 1)
    scatter = torch.exp(0.6 * torch.randn(mel.shape))
    power = power + room @ power * scatter * chance(0.2, count) * 10 ** (0.3 - 1.3 * torch.rand(count, 1, 1))
    hiss = scatter.roll(1, 0) * 10 ** (curve(count, 4) - torch.rand(count, 1, 1) * torch.linspace(0, 3, BANDS))
    noise = torch.where(chance(0.25, count) > 0, power.roll(1, 0).flip(1), hiss)
    level = power.mean((1, 2), True) / noise.mean((1, 2), True) * 10 ** (-1 - 2.5 * torch.rand(count, 1, 1))
    mel = (power + noise * level * chance(phase.noisy_share, count)).log10()
    mel += phase.colouring * curve(count, phase.colour_knots) * chance(0.55, count)
    mel += 2.6 * torch.rand(count, 1, 1) - 1.8
    bands, (low, high) = torch.arange(BANDS), TELEPHONE_BANDS
    top = high + torch.randint(0, 6, (count, 1, 1)) + 12 * chance(0.3, count)
    mel -= chance(0.16, count) * ((bands - top).clamp(0, 6) + 0.35 * chance(0.6, count) * (low - bands).clamp(min=0))
    return for_whisper(mel, torch.rand(count, 1, 1))


def for_whisper(mel: Tensor, louder_elsewhere: Tensor | float = 0.3) -> Tensor:
    """Whisper's scaling, whose floor is set by the loudest moment of a whole window."""
    return (torch.maximum(mel, mel.amax((-2, -1), True) + louder_elsewhere - 8) + 4) / 4


class Student(nn.Module):
    """The network, with what only its training needs: whitened input, and a direction for each voice."""

    def __init__(self, sample: Tensor, directions: Tensor) -> None:
        super().__init__()
        self.network = VoiceNetwork()
        self.directions = nn.Parameter(directions * OUTPUTS**0.5 / 4)
        frames = sample.flatten(0, 1)
        variances, axes = torch.linalg.eigh(frames.T.cov())
        self.mean, self.whitening = frames.mean(0), axes * (variances + variances.mean() / 4).rsqrt() @ axes.T

    def forward(self, mel: Tensor) -> Tensor:
        """Unit embeddings."""
        with fast_floats():
            return F.normalize(self.network((mel - self.mean) @ self.whitening).float())

    @torch.no_grad()
    def finished(self) -> VoiceNetwork:
        """The network, with the whitening folded into its first layer."""
        first = self.network.input
        weight = torch.unflatten(first.weight, 1, (STACK, -1)) @ self.whitening.T
        first.bias.sub_((weight @ self.mean).sum(1))
        first.weight.copy_(weight.flatten(1))
        return self.network


def distil(voices: list[Voice], schedule: Schedule, work: Path) -> VoiceNetwork:
    """The trained network. Each phase sets the schedule's rate, and resumes from its checkpoint in `work`."""
    torch.manual_seed(schedule.seed)
    labels = torch.stack([voice.labels for voice in voices])
    labels = F.normalize((labels - labels.mean((0, 1))) @ discriminants(labels, OUTPUTS, 1), dim=-1)
    centres = F.normalize(labels.mean(1))
    names = sorted({voice.speaker for voice in voices})
    speakers = torch.tensor([names.index(voice.speaker) for voice in voices])
    sample = torch.stack([voice.features[:EXCERPT_FRAMES] for voice in voices[:: max(1, len(voices) // 400)]])
    student = Student(corrupt(sample.float()), centres)

    def loss_of(phase: Phase, batch: list[int]) -> Tensor:
        places = torch.rand(len(batch)) * (EXCERPTS - 1)
        starts = (places * EXCERPT_FRAMES).long().tolist()
        excerpts = [voices[index].features[at : at + EXCERPT_FRAMES] for index, at in zip(batch, starts, strict=True)]
        embeddings = student(corrupt(torch.stack(excerpts).float(), phase))
        own = torch.tensor(batch)
        taught = torch.lerp(labels[own, places.long()], labels[own, places.long() + 1], places.frac()[:, None])
        astray = 1 - F.cosine_similarity(embeddings, taught + centres[own]).mean()
        # Two voices made from one speaker may be all but the same, and so are not told apart.
        is_own = F.one_hot(own, len(voices)).bool()
        cosines = embeddings @ F.normalize(student.directions).T - MARGIN * is_own
        logits = (SCALE * cosines).masked_fill((speakers[own, None] == speakers) & ~is_own, -SCALE)
        return F.cross_entropy(logits, own) + phase.teacher_weight * astray

    for number, phase in enumerate(PHASES, 1):
        own = replace(schedule, steps=max(1, round(phase.share * schedule.steps)), rate=phase.rate)
        train(student, partial(loss_of, phase), voices, own, work / f"phase-{number}.pt")
    return student.finished()
