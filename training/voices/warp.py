"""Makes new voices from a spectrogram, by moving its pitch and its formants separately."""

from functools import cache

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from training.audio import mel_filters
from training.voices.network import BANDS

BINS = np.arange(201.0)
ENVELOPE_QUEFRENCY = 24  # In samples: shorter than any voice's period.
# The shifts that tables are made for, as natural logs of a ratio of frequencies.
SHIFTS = torch.linspace(-0.48, 0.48, 161)


def sources(shift: float) -> NDArray[np.float64]:
    """The bin that each bin takes its power from. The top bin stays in place, so that none is left empty."""
    ratio = np.exp(shift)
    knee = 150 * min(1, ratio)
    return np.asarray(np.interp(BINS, [0, knee, BINS[-1]], [0, knee / ratio, BINS[-1]]))


def cosines(bins: NDArray[np.float64]) -> Tensor:
    """What turns cepstral coefficients into the spectral envelope at those bins."""
    return torch.tensor(np.cos(np.arange(ENVELOPE_QUEFRENCY)[:, None] * np.pi * bins / BINS[-1]), dtype=torch.float32)


@cache
def tables() -> tuple[Tensor, Tensor, Tensor]:
    """The map from log power to cepstra. Then, for each shift, the mel filters and the envelope's cosines."""
    filters = mel_filters(BANDS)
    centres = (filters.numpy() @ BINS) / filters.sum(1).numpy()
    moved = [sources(shift) for shift in SHIFTS.tolist()]
    blends = [torch.tensor(np.maximum(0, 1 - abs(own[:, None] - BINS)), dtype=torch.float32) for own in moved]
    envelopes = [cosines(np.interp(centres, BINS, own)) for own in moved]
    return torch.linalg.pinv(cosines(BINS)), torch.stack([(filters @ own).T for own in blends]), torch.stack(envelopes)


def warp(log_power: Tensor, pitch: Tensor, formants: Tensor) -> Tensor:
    """[excerpts, frames, 201] to mel power. Each excerpt has its own two shifts."""
    to_cepstra, filters, envelopes = tables()
    by_pitch, by_formants = ((shift[:, None] - SHIFTS).abs().argmin(1) for shift in (pitch, formants))
    # Moving the whole spectrum moves the formants with the pitch. The gains then take them to their own place.
    gains = ((log_power @ to_cepstra) @ (envelopes[by_formants] - envelopes[by_pitch])).clamp_(-4, 4).exp_()
    return (log_power.exp() @ filters[by_pitch]) * gains
