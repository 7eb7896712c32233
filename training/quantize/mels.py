"""Batches of log-mel spectrograms to calibrate on, [batch, bands, 2 * frames]."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from training.audio import RATE, SAMPLES_PER_FRAME, Samples, augment, log_mel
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
# In columns of 10 ms.
SPLICE = 32


@dataclass
class Windows:
    """A batch of spectrograms, and the languages that each may be in. With none, it may be in any."""

    mels: Tensor
    languages: list[list[str]]


@dataclass
class Speech:
    """Recordings that may be in the same languages, and their share of what is drawn."""

    clips: list[Samples]
    languages: list[str]
    share: float = 1


# Gives a batch of so many spectrograms, each for so many encoder frames. It follows PyTorch's seed.
Source = Callable[[int, int], Windows]


def random_mels(whisper: Whisper, count: int, frames: int) -> Tensor:
    """Uniform noise."""
    return torch.empty(count, whisper.mel_bands, 2 * frames).uniform_(-0.3, 0.3)


def read_clips(folder: Path, most: int = MAX_CLIPS) -> list[Samples]:
    """An even sample of a folder's recordings."""
    clips = find_clips(folder)
    return [clip.read() for clip in clips[:: -(-len(clips) // most)]]


def synthetic_clips() -> dict[str, list[Samples]]:
    """By language: formant and diphone voices, and the more lifelike English ones that `pull` refits on."""
    # The installed package has the refit speech only in its library.
    refit = next(path for path in (ROOT / "adapters/refit", ROOT / "dist/lib/adapters/refit") if path.exists())
    clips = {"en": read_clips(refit / "speech")}
    for clip in find_clips(SYNTHETIC_SPEECH):
        clips.setdefault(clip.path.stem.split("-")[0], []).append(clip.read())
    return clips


def speech_mels(whisper: Whisper, speech: list[Speech]) -> Source:
    """Stretches of speech, most of them changed by speed, room and noise, with the margin that Sotto encodes."""

    def stretch(clips: list[Samples], frames: int, rng: np.random.Generator) -> Tensor:
        def piece(length: int) -> Samples:
            sizes = np.array([len(clip) for clip in clips])
            clip = clips[rng.choice(len(clips), p=sizes / sizes.sum())]
            return clip[rng.integers(max(1, len(clip) - length)) :][:length]

        length = (frames - MARGIN) * SAMPLES_PER_FRAME
        samples = piece(length + RATE)
        changed = augment(samples, piece(length)[::-1], rng) if rng.random() < 0.8 else samples
        return log_mel(changed[:length], frames, whisper.mel_bands)

    def draw(count: int, frames: int) -> Windows:
        rng, shares = np.random.default_rng(int(torch.randint(2**31, ()))), np.cumsum([own.share for own in speech])
        # Evenly spaced draws give every batch its part of each language.
        chosen = [speech[at] for at in np.searchsorted(shares / shares[-1], (rng.random() + np.arange(count)) / count)]
        return Windows(
            torch.stack([stretch(own.clips, frames, rng) for own in chosen]), [own.languages for own in chosen]
        )

    return draw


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


class ZeroShot:
    """Q-ASR: a batch of noise, moved until what reaches each BatchNorm has the Gaussian that it stored."""

    def __init__(self, whisper: Whisper, frames: int = SHORTEST) -> None:
        self.mels = random_mels(whisper, BATCH, frames).requires_grad_()
        self.optimiser = torch.optim.Adam([self.mels], RATE_OF_MELS)

    def improve(self, whisper: Whisper, sketcher: Sketcher) -> None:
        """One step."""
        with torch.enable_grad():
            inputs = batch_norm_inputs(whisper, sketcher, self.mels)
            moments = [torch.var_mean(standardised(norm, x), (0, 2)) for norm, x in inputs]
            divergences = [(variance.log() + (1 + mean**2) / variance - 1).mean() / 2 for variance, mean in moments]
            torch.autograd.backward(torch.stack(divergences).sum(), inputs=[self.mels])
        self.optimiser.step()
        self.optimiser.zero_grad()


def zero_shot_mels(whisper: Whisper, sketcher: Sketcher, batches: int, steps: int) -> list[Tensor]:
    """Batches of `ZeroShot` spectrograms."""
    made = [ZeroShot(whisper) for _ in range(batches)]
    for step in trange(batches * steps, desc="Making spectrograms", mininterval=10):
        made[step // steps].improve(whisper, sketcher)
    return [own.mels.detach() for own in made]


def spliced(mels: Tensor, count: int, frames: int) -> Tensor:
    """One batch of zero-shot spectrograms takes minutes to make, so its pieces are joined in ever new orders."""
    columns = mels.mT.flatten(0, 1)
    starts = torch.randint(len(columns) - SPLICE, (count, -(-2 * frames // SPLICE), 1))
    return columns[(starts + torch.arange(SPLICE)).flatten(1)[:, : 2 * frames]].mT.contiguous()
