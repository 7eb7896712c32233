"""Batches of log-mel spectrograms to calibrate on, [batch, bands, 2 * frames]."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from training.audio import RATE, SAMPLES_PER_FRAME, Samples, augment, log_mel
from training.corpus import find_clips
from training.precision import fast_floats
from training.sketcher import Sketcher
from training.whisper import Whisper

SYNTHETIC_SPEECH = Path(__file__).parent / "speech"
BATCH = 8
SHORTEST, MARGIN = 128, 32
SPEECH_FRAMES = (192, 256, 320, 448)
MAX_CLIPS = 200
RATE_OF_MELS = 0.05


def random_mels(whisper: Whisper, batches: int) -> list[Tensor]:
    """Uniform noise."""
    return [torch.empty(BATCH, whisper.mel_bands, 2 * SHORTEST).uniform_(-0.3, 0.3) for _ in range(batches)]


def read_clips(folder: Path) -> list[Samples]:
    """An even sample of a folder's recordings."""
    clips = find_clips(folder)
    return [clip.read() for clip in clips[:: -(-len(clips) // MAX_CLIPS)]]


def speech_mels(whisper: Whisper, clips: list[Samples], batches: int, rng: np.random.Generator) -> list[Tensor]:
    """Stretches of `clips`, most of them changed by speed, room and noise, with the margin that Sotto encodes."""

    def stretch(frames: int) -> Tensor:
        length = (frames - MARGIN) * SAMPLES_PER_FRAME
        clip, other = (clips[index] for index in rng.integers(len(clips), size=2))
        samples = clip[rng.integers(max(1, len(clip) - length)) :][: length + RATE]
        changed = augment(samples, other[::-1], rng) if rng.random() < 0.8 else samples
        return log_mel(changed[:length], frames, whisper.mel_bands)

    lengths = [SPEECH_FRAMES[batch % len(SPEECH_FRAMES)] for batch in range(batches)]
    return [torch.stack([stretch(frames) for _ in range(BATCH)]) for frames in lengths]


def batch_norm_inputs(whisper: Whisper, sketcher: Sketcher, mels: Tensor) -> list[tuple[nn.BatchNorm2d, Tensor]]:
    """Each of the sketcher's BatchNorms, with its input for `mels` as [batch, channels, rows]."""
    seen: list[tuple[nn.BatchNorm2d, Tensor]] = []
    norms = [module for module in sketcher.modules() if isinstance(module, nn.BatchNorm2d)]
    hooks = [norm.register_forward_pre_hook(lambda m, x: seen.append((m, x[0].flatten(2).float()))) for norm in norms]
    with fast_floats():
        sketcher.states(whisper.encode_mels(mels)[-1])
    for hook in hooks:
        hook.remove()
    return seen


def standardised(norm: nn.BatchNorm2d, x: Tensor) -> Tensor:
    """`x` in units of the Gaussian that `norm` stored in training."""
    stored = norm.state_dict()
    scaled: Tensor = (x - stored["running_mean"][:, None]) * (stored["running_var"][:, None] + norm.eps).rsqrt()
    return scaled


def zero_shot_mels(whisper: Whisper, sketcher: Sketcher, batches: int, steps: int) -> list[Tensor]:
    """Q-ASR: noise, moved until what reaches each BatchNorm has the Gaussian that it stored."""
    made = [mels.requires_grad_() for mels in random_mels(whisper, batches)]
    optimisers = [torch.optim.Adam([mels], RATE_OF_MELS) for mels in made]
    with torch.enable_grad():
        for step in trange(batches * steps, desc="Making spectrograms", mininterval=10):
            inputs = batch_norm_inputs(whisper, sketcher, made[step // steps])
            moments = [torch.var_mean(standardised(norm, x), (0, 2)) for norm, x in inputs]
            divergences = [(variance.log() + (1 + mean**2) / variance - 1).mean() / 2 for variance, mean in moments]
            torch.autograd.backward(torch.stack(divergences).sum(), inputs=[made[step // steps]])
            optimisers[step // steps].step()
            optimisers[step // steps].zero_grad()
    return [mels.detach() for mels in made]
