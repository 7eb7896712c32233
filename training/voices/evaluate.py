"""Compares voice networks on held-out speakers, through rooms and telephones that are simulated on the samples."""

from collections.abc import Callable

import numpy as np
import torch
import torch.nn.functional as F
from scipy import signal
from torch import Tensor

from training.audio import RATE, Samples, mel_filters, noise, power_spectrogram, reverberate, rms
from training.corpus import Clip
from training.voices.network import BANDS
from training.voices.speakers import HOP, LEVEL, speech_of

EXCERPTS = 5
EXCERPT_FRAMES = 160  # The length that the teacher was trained on.


def by_telephone(samples: Samples, rng: np.random.Generator) -> Samples:
    """Through a narrow band, with or without its bass."""
    band = signal.butter(4, [rng.choice([100, 300]), 3400], "bandpass", fs=RATE, output="sos")
    sent = signal.resample_poly(signal.sosfilt(band, samples), 1, 2).astype(np.float32)
    return np.asarray(signal.resample_poly(sent + noise(len(sent), rng) * rms(sent) / 60, 2, 1), np.float32)


def from_afar(samples: Samples, rng: np.random.Generator) -> Samples:
    """In a room, and over its noise."""
    wet = reverberate(samples, rng)
    return np.asarray(wet + noise(len(wet), rng) * rms(wet) / 10, np.float32)


CONDITIONS: dict[str, Callable[[Samples, np.random.Generator], Samples]] = {
    "as recorded": lambda samples, _: samples,
    "from afar": from_afar,
    "by telephone": by_telephone,
}


def equal_error_rate(names: list[str], embeddings: Tensor) -> float:
    """For pairs of excerpts, [speakers, excerpts, width], from one folder: are they one speaker?"""

    def alike(labels: list[str]) -> Tensor:
        numbers = torch.tensor([labels.index(label) for label in labels]).repeat_interleave(embeddings.shape[1])
        return numbers[:, None] == numbers

    excerpts = F.normalize(embeddings.flatten(0, 1))
    paired = alike([name.rpartition("-")[0] for name in names]).triu(1)
    ranked = alike(names)[paired][(excerpts @ excerpts.T)[paired].argsort()]
    missed, accepted = ranked.cumsum(0) / ranked.sum(), 1 - (~ranked).cumsum(0) / (~ranked).sum()
    return float(torch.maximum(missed, accepted).min())


@torch.no_grad()
def compare(speakers: dict[str, list[Clip]], networks: dict[str, Callable[[Tensor], Tensor]]) -> None:
    """Prints each network's equal error rate in each condition. The networks take mel power."""
    rng, length = np.random.default_rng(0), EXCERPTS * EXCERPT_FRAMES * HOP
    speech = {name: own[:length] for name, clips in speakers.items() if len(own := speech_of(clips, rng)) >= length}
    for condition, hear in CONDITIONS.items():
        heard = [hear(samples, rng) for samples in speech.values()]
        powers = [power_spectrogram(own * np.float32(LEVEL / rms(own))).T @ mel_filters(BANDS).T for own in heard]
        for name, embed in networks.items():
            embeddings = torch.stack([embed(power.view(EXCERPTS, -1, BANDS)) for power in powers])
            print(f"{len(speech)} speakers {condition}, {name}: {equal_error_rate(list(speech), embeddings):.1%}")
