"""Batches of log-mel spectrograms to calibrate on, [batch, bands, 2 * frames]."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from training.audio import RATE, SAMPLES_PER_FRAME, Samples, augment, log_mel
from training.cache import save_atomically
from training.corpus import find_clips
from training.precision import fast_floats
from training.run import ROOT
from training.sketcher import Sketcher
from training.whisper import Whisper

SYNTHETIC_SPEECH = Path(__file__).parent / "speech"
BATCH = 8
SHORTEST, MARGIN = 128, 32
SPEECH_FRAMES = (192, 256, 320, 448)
MAX_CLIPS = 200
RATE_OF_MELS = 0.05
ZERO_SHOT_STEPS = 200
# In columns of 10 ms.
SPLICE = 32

# Gives a batch of so many spectrograms, each for so many encoder frames.
Source = Callable[[int, int], Tensor]


def random_mels(whisper: Whisper) -> Source:
    """Uniform noise."""
    return lambda count, frames: torch.empty(count, whisper.mel_bands, 2 * frames).uniform_(-0.3, 0.3)


def draw_batches(source: Source, batches: int) -> list[Tensor]:
    """Of several lengths, and small, since a large model's gradients take much memory."""
    return [source(BATCH // 2, SPEECH_FRAMES[batch % len(SPEECH_FRAMES)]) for batch in range(batches)]


def read_clips(folder: Path) -> list[Samples]:
    """An even sample of a folder's recordings."""
    clips = find_clips(folder)
    return [clip.read() for clip in clips[:: -(-len(clips) // MAX_CLIPS)]]


def synthetic_clips() -> list[Samples]:
    """Formant and diphone voices in 13 languages, and the more lifelike English ones that `pull` refits on."""
    # The installed package has the refit speech only in its library.
    refit = next(path for path in (ROOT / "adapters/refit", ROOT / "dist/lib/adapters/refit") if path.exists())
    return [clip for folder in (SYNTHETIC_SPEECH, refit / "speech") for clip in read_clips(folder)]


def speech_mels(whisper: Whisper, clips: list[Samples], rng: np.random.Generator) -> Source:
    """Stretches of `clips`, most of them changed by speed, room and noise, with the margin that Sotto encodes."""
    shares = np.array([len(clip) for clip in clips]) / sum(len(clip) for clip in clips)

    def piece(length: int) -> Samples:
        clip = clips[rng.choice(len(clips), p=shares)]
        return clip[rng.integers(max(1, len(clip) - length)) :][:length]

    def stretch(frames: int) -> Tensor:
        length = (frames - MARGIN) * SAMPLES_PER_FRAME
        samples = piece(length + RATE)
        changed = augment(samples, piece(length)[::-1], rng) if rng.random() < 0.8 else samples
        return log_mel(changed[:length], frames, whisper.mel_bands)

    return lambda count, frames: torch.stack([stretch(frames) for _ in range(count)])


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


def zero_shot_mels(
    whisper: Whisper, sketcher: Sketcher, batches: int, steps: int, frames: int = SHORTEST
) -> list[Tensor]:
    """Q-ASR: noise, moved until what reaches each BatchNorm has the Gaussian that it stored."""
    made = [random_mels(whisper)(BATCH, frames).requires_grad_() for _ in range(batches)]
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


def spliced_zero_shot_mels(whisper: Whisper, sketcher: Sketcher, path: Path) -> Source:
    """One batch takes minutes to make, so it is kept at `path`, and its pieces are joined in ever new orders."""
    if not path.exists():
        save_atomically(zero_shot_mels(whisper, sketcher, 1, ZERO_SHOT_STEPS, SPEECH_FRAMES[0])[0], path)
    columns: Tensor = torch.load(path).mT.flatten(0, 1)

    def draw(count: int, frames: int) -> Tensor:
        starts = torch.randint(len(columns) - SPLICE, (count, -(-2 * frames // SPLICE), 1))
        return columns[(starts + torch.arange(SPLICE)).flatten(1)[:, : 2 * frames]].mT.contiguous()

    return draw
