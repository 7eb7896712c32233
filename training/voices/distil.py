"""Trains the voice network on simulated meetings, to follow its teacher and to tell the voices apart."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from training.loop import Schedule, train
from training.precision import fast_floats
from training.sketcher import linear
from training.voices.channels import record
from training.voices.network import BANDS, OUTPUTS, POOLED, STACK, VoiceNetwork
from training.voices.warp import warp

EXCERPT_FRAMES = 96
TEACHER_FRAMES = 64  # Of each of a voice's two excerpts.
PACE_FRAMES = 16
HELD_SHARE = 0.12
VOICES_A_ROOM = 6
SAME_ROOM_SHARE = 0.7
CHANGED_SHARE = 0.75
LIVELY_SHARE = 0.3
EFFORT_GAINS = 0.15 * torch.linspace(-1, 4, BANDS).clamp(max=1)  # In powers of ten, for each band.
SCALE, MARGIN = 12, 0.15
CONTRAST_WEIGHT = 0.03
# A speaker's share of the batches grows as this power of their speech, so that a few readers do not fill them.
SHARE_POWER = 0.6

Embed = Callable[[Tensor], Tensor]


@dataclass
class Stretch:
    """An example: a little of a speaker's spectrogram, and all of it, from which a second excerpt is drawn."""

    speaker: int
    features: Tensor
    whole: Tensor


def stretches_of(speakers: list[Tensor]) -> list[Stretch]:
    """Evenly spaced, and all of one length."""
    length = min(len(whole) for whole in speakers)
    return [
        Stretch(speaker, whole[start : start + length], whole)
        for speaker, whole in enumerate(speakers)
        for start in torch.linspace(0, len(whole) - length, round(3 * (len(whole) / length) ** SHARE_POWER)).long()
    ]


def excerpts(spectrograms: list[Tensor]) -> Tensor:
    """From each, two pieces from random places, joined. Their pace is uneven, and some sounds are held, as in talk."""
    shape = (len(spectrograms), EXCERPT_FRAMES // PACE_FRAMES)
    paces = (0.2 * torch.randn(shape)).exp() * torch.where(torch.rand(shape) < HELD_SHARE, 0.2, 1)
    places = paces.repeat_interleave(PACE_FRAMES, 1).cumsum(1)
    lengths = torch.tensor([[len(own)] for own in spectrograms])
    starts = torch.rand(len(spectrograms), 2) * (lengths - places[:, -1:])
    is_second = torch.arange(EXCERPT_FRAMES) >= torch.randint(EXCERPT_FRAMES, lengths.shape)
    frames = (places + starts.gather(1, is_second.long())).long() % lengths
    return torch.stack([own[at] for own, at in zip(spectrograms, frames, strict=True)])


def meetings(stretches: list[Stretch]) -> tuple[Tensor, Tensor]:
    """Two excerpts of a new voice for each stretch: as the student hears them, and joined and clean for the teacher."""
    count = len(stretches)
    spectra = excerpts([own.features for own in stretches] + [own.whole for own in stretches])
    pitch = 0.25 * (2 * torch.rand(count) - 1)
    formants = 0.5 * pitch + 0.045 * torch.randn(count)
    changed = torch.rand(count) < CHANGED_SHARE
    # People raise and lower their voices much more than a few read sentences show. A raised one is higher and brighter.
    effort = torch.randn(2 * count) * torch.where(torch.rand(2 * count) < LIVELY_SHARE, 2.5, 1)
    pitch = (pitch * changed).repeat(2) + 0.045 * effort
    formants = (formants * changed).repeat(2) + 0.005 * effort + 0.008 * torch.randn(2 * count)
    power = warp(spectra.float(), pitch, formants) * 10 ** (effort[:, None, None] * EFFORT_GAINS)
    clean = torch.cat([power[:count, :TEACHER_FRAMES], power[count:, :TEACHER_FRAMES]], 1)
    seats = torch.arange(count)
    second_seats = torch.where(torch.rand(count) < SAME_ROOM_SHARE, seats, seats.roll(count // 2))
    seats = torch.cat([seats, second_seats])
    return record(power, seats // VOICES_A_ROOM, seats), clean


def whitening(rows: Tensor, shrinkage: float) -> Tensor:
    """The principal axes, least first, each scaled to even out the variance. `shrinkage` holds back the weak ones."""
    variances, axes = torch.linalg.eigh(rows.T.cov())
    scaled: Tensor = axes * (variances + shrinkage * variances.mean()).rsqrt()
    return scaled


class Student(nn.Module):
    """The network, with what only its training needs: whitened input, and an output that follows the teacher."""

    def __init__(self, sample: Tensor) -> None:
        super().__init__()
        self.network = VoiceNetwork()
        self.imitation = linear(POOLED, OUTPUTS, 1)
        frames = sample.flatten(0, 1)
        scaled = whitening(frames, 0.25)
        self.mean, self.whitening = frames.mean(0), scaled @ F.normalize(scaled, dim=0).T

    def forward(self, mel: Tensor) -> tuple[Tensor, Tensor]:
        """The embeddings that learn to part voices, and those that follow the teacher."""
        with fast_floats():
            pooled = self.network.hidden((mel - self.mean) @ self.whitening).mean(1).float()
        return self.network.output(pooled), self.imitation(pooled)

    @torch.no_grad()
    def finished(self, sample: Tensor) -> VoiceNetwork:
        """The network, with the whitening folded into its first layer, and both outputs into its last."""
        layers, outputs = (self.network.output, self.imitation), self(sample)
        gains = [1 / own.norm(dim=1).mean() for own in outputs]
        both = F.normalize(torch.cat([own * gain for own, gain in zip(outputs, gains, strict=True)], 1))
        axes = torch.linalg.eigh(both.T @ both).eigenvectors[:, -OUTPUTS:].T
        for name, parameter in self.network.output.named_parameters():
            parameter.copy_(
                axes @ torch.cat([getattr(own, name) * gain for own, gain in zip(layers, gains, strict=True)])
            )
        first = self.network.input
        weight = torch.unflatten(first.weight, 1, (STACK, -1)) @ self.whitening.T
        first.bias.sub_((weight @ self.mean).sum(1))
        first.weight.copy_(weight.flatten(1))
        return self.network


def contrast(embeddings: Tensor, speakers: Tensor) -> Tensor:
    """The loss of finding each excerpt's twin, half a batch away, among the excerpts of other speakers."""
    units = F.normalize(embeddings)
    twins = (units * units.roll(len(units) // 2, 0)).sum(1, True) - MARGIN
    others = (units @ units.T).masked_fill(speakers[:, None] == speakers, -1)
    return -(SCALE * torch.cat([twins, others], 1)).log_softmax(1)[:, 0].mean()


def distil(speakers: list[Tensor], teacher: Embed, schedule: Schedule, path: Path) -> VoiceNetwork:
    """The trained network. It resumes from the checkpoint at `path`."""
    torch.manual_seed(schedule.seed)
    stretches = stretches_of(speakers)
    heard, clean = meetings(stretches[:: max(1, len(stretches) // 1000)])
    student, labels = Student(heard), teacher(clean)
    centre, axes = labels.mean(0), whitening(labels, 4)[:, -OUTPUTS:]

    def loss_of(batch: list[int]) -> Tensor:
        heard, clean = meetings([stretches[index] for index in batch])
        parting, imitating = student(heard)
        astray = 1 - F.cosine_similarity(imitating, ((teacher(clean) - centre) @ axes).repeat(2, 1)).mean()
        owners = torch.tensor([stretches[index].speaker for index in batch]).repeat(2)
        return astray + CONTRAST_WEIGHT * contrast(parting, owners)

    train(student, loss_of, stretches, schedule, path)
    return student.finished(heard)
