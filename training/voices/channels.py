"""Simulates rooms, noise, microphones and telephones on mel power, which is far cheaper than on samples."""

from functools import cache

import torch
import torch.nn.functional as F
from torch import Tensor

from training.voices.music import music
from training.voices.network import BANDS

TELEPHONE_BANDS = (7, 59)  # 300 to 3,400 Hz.
PASSING_NOISE_SHARE = 0.4


def uniform(low: float, high: float, count: int) -> Tensor:
    """A random value for each excerpt of a batch."""
    return torch.empty(count, 1, 1).uniform_(low, high)


def chance(share: float, count: int) -> Tensor:
    """1 for about that share of a batch, and 0 for the rest."""
    return (torch.rand(count, 1, 1) < share).float()


def curve(count: int, knots: int) -> Tensor:
    """Smooth random lines across the bands, between -1 and 1."""
    return F.interpolate(2 * torch.rand(count, 1, knots) - 1, BANDS, mode="linear", align_corners=True)


def colouring(count: int) -> Tensor:
    """Microphones' uneven responses, in powers of ten."""
    return 0.25 * (curve(count, 4) + 0.5 * curve(count, 10) + 0.3 * curve(count, 40))


def telephone(count: int) -> Tensor:
    """Narrow bands' responses, in powers of ten. Some keep their bass."""
    bands, (low, high) = torch.arange(BANDS), TELEPHONE_BANDS
    top = high + torch.randint(0, 6, (count, 1, 1)) + 12 * chance(0.2, count)
    return -(bands - top).clamp(0, 6) - uniform(0.2, 0.6, count) * chance(0.6, count) * (low - bands).clamp(min=0)


@cache
def speckle() -> Tensor:
    """The random unevenness of noise and echoes. Drawing it afresh would take as long as all the rest."""
    return (0.5 * torch.randn(8192, BANDS, generator=torch.Generator().manual_seed(0))).exp()


def breath_pops(power: Tensor) -> Tensor:
    """The thumps that a headset picks up, in some excerpts."""
    count, frames, _ = power.shape
    offsets = (torch.arange(frames)[:, None] - uniform(0, frames, count)) / uniform(2, 10, count)
    level = chance(0.1, count) * 10 ** uniform(0.8, 2.8, count) * power.mean((1, 2), True)
    return level * (-0.5 * offsets**2).exp() * (-torch.arange(BANDS) / uniform(0.7, 2.2, count)).exp()


def pauses(count: int, frames: int) -> Tensor:
    """Gains that silence a part of some excerpts, since a word's times often take in a pause."""
    distances = (torch.arange(frames)[:, None] - uniform(0, frames, count)).abs()
    return 10 ** (distances - chance(0.3, count) * uniform(4, frames / 5, count)).clamp(-6, 0)


def record(power: Tensor, rooms: Tensor, seats: Tensor) -> Tensor:
    """Whisper's log-mel of excerpts. Those with one number in `rooms` share its echo and line, and often its noise.

    Those with one number in `seats` share a smaller colouring, as a speaker's own place in a room gives.
    """
    (count, frames, _), room_count = power.shape, int(rooms.max()) + 1
    grain = speckle()[torch.randint(len(speckle()) - frames, (count, 1)) + torch.arange(frames)]

    others = power.roll(1, 0)
    power = power * pauses(count, frames)

    age = torch.arange(frames)[:, None] - torch.arange(frames)
    decay = uniform(0.15, 0.6, room_count)
    echo = decay * torch.exp(-decay * age.clamp(min=0)) * (age > 1)
    echo *= chance(0.3, room_count) * 10 ** uniform(-1.1, 0.3, room_count)
    power = power + echo[rooms] @ power * grain

    hiss = 10 ** (0.7 * curve(room_count, 5) - uniform(0.3, 1, room_count) * torch.linspace(0, 4, BANDS))
    # Music and noise come and go while one person speaks, and so must not be learned as a part of the voice.
    sources = torch.where(torch.rand(count) < PASSING_NOISE_SHARE, torch.randint(room_count, (count,)), rooms)
    kind = uniform(0, 1, room_count)[sources]
    noise = torch.where(kind < 0.5, music(count, frames), grain.roll(1, 0) * hiss[sources])
    noise = torch.where(kind < 0.1, others, noise)
    level = (chance(0.6, room_count) * 10 ** uniform(-2.8, -0.7, room_count))[sources]
    power = power + noise * (level * power.mean((1, 2), True) / noise.mean((1, 2), True)) + breath_pops(power) * grain

    line = colouring(room_count) + uniform(-1.7, 0.7, room_count) + chance(0.4, room_count) * telephone(room_count)
    effort = 0.3 * torch.randn(count, 1, 1) + 0.2 * torch.randn(count, 1, 1) * torch.linspace(-1, 1, BANDS)
    mel = power.clamp_(min=1e-12).log10_() + (line[rooms] + 0.5 * colouring(int(seats.max()) + 1)[seats] + effort)
    return for_whisper(mel, uniform(0, 1.5, count))


def for_whisper(mel: Tensor, louder_elsewhere: Tensor | float = 0.3) -> Tensor:
    """Whisper's scaling of log10 mel power, whose floor is set by the loudest moment of a whole window."""
    return (torch.maximum(mel, mel.amax((-2, -1), True) + louder_elsewhere - 8) + 4) / 4
