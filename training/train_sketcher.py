"""Trains the sketcher by CTC on Whisper's own transcripts, with their case and punctuation."""

from collections import Counter
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor

from training.cache import Example
from training.ctc import ctc_loss
from training.loop import Schedule, round_length, train
from training.sketcher import STACK, Sketcher, SketcherShape

MIN_SYMBOL_COUNT = 5
WHITENING_FLOOR = 0.1
NOISE = 0.3
MASK_FRAMES = 4
MASKED_SHARE = 0.08


def find_alphabet(texts: list[str]) -> str:
    """The characters worth a symbol. Character i is symbol i + 1."""
    counts = Counter("".join(texts))
    if counts[" "] < MIN_SYMBOL_COUNT:
        raise ValueError("Whisper heard too few words. Give more speech, in a language written with spaces.")
    return "".join(sorted(char for char, count in counts.items() if count >= MIN_SYMBOL_COUNT))


def spell(text: str, alphabet: str) -> Tensor:
    """The symbols of `text`, without characters that the alphabet lacks."""
    return torch.tensor([alphabet.index(c) + 1 for c in text if c in alphabet], dtype=torch.long)


class Whitening:
    """Decorrelates the encoder's channels, which speeds training. It folds into the first layer."""

    def __init__(self, examples: list[Example]) -> None:
        sample = examples[:: max(1, len(examples) // 200)]
        frames = torch.cat([example.features[::2] for example in sample]).float()
        variances, axes = torch.linalg.eigh(frames.T.cov())
        self.mean = frames.mean(0)
        self.matrix = axes * (variances + WHITENING_FLOOR * variances.median()).rsqrt() @ axes.T

    def __call__(self, features: Tensor) -> Tensor:
        """Whitened features."""
        white: Tensor = (features - self.mean.to(features.dtype)) @ self.matrix.to(features.dtype)
        return white

    @torch.no_grad()
    def fold_into(self, sketcher: Sketcher) -> None:
        """Makes `sketcher` take the encoder's output as it is."""
        weight = torch.unflatten(sketcher.input.weight, 1, (STACK, -1)) @ self.matrix.T
        sketcher.input.bias.sub_((weight @ self.mean).sum(1))
        sketcher.input.weight.copy_(weight.flatten(1))


def stretch(features: Tensor, frames: int) -> Tensor:
    """Drops or repeats frames evenly: this varies the tempo, and a batch needs no padding."""
    return features[
        ((torch.arange(frames) + torch.rand(1)) * (len(features) / frames)).long().clamp(max=len(features) - 1)
    ]


def corrupt(white: Tensor, noise: Tensor) -> Tensor:
    """Blanks short stretches, and adds a random run of the frames in `noise`."""
    batch, frames, _ = white.shape
    kept = torch.rand(batch, frames // MASK_FRAMES, 1) >= MASKED_SHARE
    start = int(torch.randint(len(noise) - white.numel(), ()))
    white = white * kept.repeat_interleave(MASK_FRAMES, 1).to(white.dtype)
    return white.add_(noise[start : start + white.numel()].view_as(white), alpha=NOISE)


def copy_blocks(sketcher: Sketcher, path: Path) -> None:
    """Starts from the blocks of an exported sketcher, and from its output layer if the alphabets are as long."""
    weights = load_file(path)
    for name, parameter in sketcher.named_parameters():
        if name in weights and not name.startswith("input.") and weights[name].numel() == parameter.numel():
            parameter.data.copy_(weights[name].view_as(parameter))


def train_sketcher(
    shape: SketcherShape,
    examples: list[Example],
    spellings: list[Tensor],
    schedule: Schedule,
    path: Path,
    start_from: Path | None = None,
) -> tuple[Sketcher, list[float]]:
    """The trained sketcher, and each step's loss for a character."""
    torch.manual_seed(schedule.seed)
    sketcher, whitening = Sketcher(shape), Whitening(examples)
    if start_from:
        copy_blocks(sketcher, start_from)
    noise = torch.randn(4 * max(schedule.batch_frames, 1500) * shape.features).bfloat16()

    def loss_of(batch: list[int]) -> Tensor:
        frames = round_length(float(np.mean([len(examples[index].features) for index in batch])))
        features = torch.stack([stretch(examples[index].features, frames) for index in batch])
        with torch.autocast("cpu", torch.bfloat16):
            log_probs = sketcher(corrupt(whitening(features), noise))
        targets = [spellings[index] for index in batch]
        return ctc_loss(log_probs, targets) / max(1, sum(map(len, targets)))

    losses = train(sketcher, loss_of, examples, schedule, path)
    whitening.fold_into(sketcher)
    return sketcher, losses
