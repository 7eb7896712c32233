"""Sets the last layer so that cosines can be compared: centred, even within a voice, and blind to a line or a room."""

import numpy as np
import torch
from scipy import signal
from torch import Tensor

from training.audio import RATE, Samples, log_mel, noise, reverberate, rms
from training.corpus import Clip
from training.voices.distil import corrupt, discriminants, for_whisper
from training.voices.network import BANDS, OUTPUTS, VoiceNetwork
from training.voices.teacher import EXCERPT_FRAMES
from training.voices.variants import EXCERPTS, Voice, without_pauses

# Those with less speech are mostly children and learners, who would pull the centre away from most recordings.
LEAST_SECONDS = 120
SHRINKAGE = 0.3
NUISANCE_DIRECTIONS = 3
SAMPLE_SECONDS = 12


def by_telephone(samples: Samples, rng: np.random.Generator) -> Samples:
    """Through a narrow band, with or without its bass."""
    band = signal.butter(4, [rng.choice([100, 300]), 3400], "bandpass", fs=RATE, output="sos")
    sent = signal.resample_poly(signal.sosfilt(band, samples), 1, 2).astype(np.float32)
    return np.asarray(signal.resample_poly(sent + noise(len(sent), rng) * rms(sent) / 60, 2, 1), np.float32)


def from_afar(samples: Samples, rng: np.random.Generator) -> Samples:
    """Quieter, in a room, and over its noise."""
    wet = reverberate(reverberate(samples, rng), rng) / np.float32(6)
    return np.asarray(wet + noise(len(wet), rng) * rms(wet) / rng.uniform(6, 20), np.float32)


def shifts_of(network: VoiceNetwork, clips: list[Clip], rng: np.random.Generator) -> Tensor:
    """How a telephone and a room each move one speaker's embedding."""
    speech = without_pauses(np.concatenate([clip.read() for clip in clips[:3]]))[: SAMPLE_SECONDS * RATE]
    heard = [speech, by_telephone(speech, rng), from_afar(speech, rng)]
    frames = len(speech) // 640 * 2
    embeddings: Tensor = network(torch.stack([log_mel(samples[: 320 * frames], frames, BANDS).T for samples in heard]))
    return embeddings[1:] - embeddings[0]


def excerpts_of(network: VoiceNetwork, voice: Voice) -> Tensor:
    """The embeddings of two clean excerpts and two corrupted ones."""
    mel = voice.features.float().view(EXCERPTS, EXCERPT_FRAMES, BANDS)[::2]
    embeddings: Tensor = network(torch.cat([corrupt(mel[:2]), for_whisper(mel[2:])]))
    return embeddings


@torch.no_grad()
def calibrate(network: VoiceNetwork, speakers: dict[str, list[Clip]], voices: list[Voice]) -> None:
    """Folds a linear map into the network's output."""
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    chosen = {name: own for name, own in speakers.items() if sum(clip.seconds for clip in own) >= LEAST_SECONDS}
    chosen = chosen or speakers
    embeddings = torch.stack([excerpts_of(network, voice) for voice in voices if voice.speaker in chosen])
    whitening = discriminants(embeddings, OUTPUTS, SHRINKAGE)
    shifts = torch.cat([shifts_of(network, own, rng) for own in chosen.values()]) @ whitening
    nuisance = torch.linalg.svd(shifts, full_matrices=False).Vh[:NUISANCE_DIRECTIONS]
    mapping = whitening @ (torch.eye(OUTPUTS) - nuisance.T @ nuisance)
    network.output.bias.copy_((network.output.bias - embeddings.mean((0, 1))) @ mapping)
    network.output.weight.copy_(mapping.T @ network.output.weight)
