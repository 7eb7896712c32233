"""Trains the sketcher by CTC on Whisper's own transcripts, with their case and punctuation."""

from collections import Counter
from pathlib import Path

import numpy as np
import torch
from safetensors import safe_open
from safetensors.torch import load_file
from torch import Tensor

from training.cache import Example
from training.ctc import ctc_loss
from training.loop import Schedule, round_length, train
from training.precision import FAST_FLOAT, fast_floats
from training.sketcher import STACK, Convolution, FeedForward, ProbSparseAttention, Sketcher, SketcherShape, sinusoids

MIN_SYMBOL_COUNT = 5
WHITENING_FLOOR = 0.1
NOISE = 0.7
MIXED_IN = 0.3
GAIN_SPREAD = 0.15
DROPOUT = 0.1
MASK_FRAMES = 4
MASKED_SHARE = 0.1


def find_alphabet(texts: list[str]) -> str:
    """The characters worth a symbol. Character i is symbol i + 1."""
    counts = Counter("".join(texts))
    if counts[" "] < MIN_SYMBOL_COUNT:
        raise ValueError("Whisper found too few words. Give more speech, in a language written with spaces.")
    return "".join(sorted(char for char, count in counts.items() if count >= MIN_SYMBOL_COUNT))


def spell(text: str, alphabet: str) -> Tensor:
    """The symbols of `text`, without characters that the alphabet lacks."""
    return torch.tensor([alphabet.index(c) + 1 for c in text if c in alphabet], dtype=torch.long)


def spell_all(texts: list[str]) -> tuple[str, list[Tensor]]:
    """The texts' alphabet, and each text's symbols."""
    alphabet = find_alphabet(texts)
    return alphabet, [spell(text, alphabet) for text in texts]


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

    @torch.no_grad()
    def take_out_of(self, sketcher: Sketcher) -> None:
        """The reverse of `fold_into`."""
        weight = torch.unflatten(sketcher.input.weight, 1, (STACK, -1))
        sketcher.input.bias.add_((weight @ self.mean).sum(1))
        sketcher.input.weight.copy_((weight @ self.matrix.T.inverse()).flatten(1))


def stretch(features: Tensor, frames: int) -> Tensor:
    """Drops or repeats frames evenly: this varies the tempo, and a batch needs no padding."""
    return features[
        ((torch.arange(frames) + torch.rand(1)) * (len(features) / frames)).long().clamp(max=len(features) - 1)
    ]


def random_run(bank: Tensor, like: Tensor) -> Tensor:
    """Numbers from a random place in `bank`: far cheaper than drawing new ones."""
    start = int(torch.randint(len(bank) - like.numel(), ()))
    return bank[start : start + like.numel()].view(like.shape)


def corrupt(white: Tensor, noise: Tensor) -> Tensor:
    """Mixes in another window, varies each channel's gain, blanks short stretches and adds noise."""
    batch, frames, width = white.shape
    white = white.add(white.roll((1, frames // 3), (0, 1)), alpha=MIXED_IN * float(torch.rand(())))
    white *= (1 + GAIN_SPREAD * torch.randn(batch, 1, width)).to(white.dtype)
    kept = torch.rand(batch, frames // MASK_FRAMES, 1) >= MASKED_SHARE
    white *= kept.repeat_interleave(MASK_FRAMES, 1).to(white.dtype)
    return white.add_(random_run(noise, white), alpha=NOISE * float(torch.rand(())) ** 0.5)


def starting_weights(path: Path, alphabet: str) -> dict[str, Tensor]:
    """An exported sketcher's weights, in the form that training needs and with outputs for `alphabet`."""
    with safe_open(path, "pt") as file:
        known = (file.metadata() or {})["alphabet"]
    weights = {name: weight.float() for name, weight in load_file(path).items()}
    symbols = [0, *(known.find(char) + 1 or len(known) for char in alphabet)]
    rows = [frame * (len(known) + 1) + symbol for frame in range(STACK) for symbol in symbols]
    for name, weight in list(weights.items()):
        module, _, part = name.rpartition(".")
        if module == "output":
            weights[name] = weight[rows]
        elif part == "statistics":
            weights[f"{module}.batch_norm.bias"], weights[f"{module}.batch_norm.weight"] = weight
        elif part == "positions":
            inverse = torch.linalg.pinv(sinusoids(len(weight) // 2, weight.shape[1]), rtol=1e-2)
            weights[f"{module}.position.weight"] = (inverse @ weight).T
    return weights


@torch.no_grad()
def start_with(sketcher: Sketcher, weights: dict[str, Tensor], whitening: Whitening) -> None:
    """Copies the weights that fit. The input layer is kept only for features of the same width."""
    same_input = weights["input.weight"].shape == sketcher.input.weight.shape
    for name, parameter in sketcher.named_parameters():
        if name in weights and (same_input or not name.startswith("input.")):
            parameter.copy_(weights[name].reshape(parameter.shape))
    if same_input:
        whitening.take_out_of(sketcher)


def train_sketcher(
    shape: SketcherShape,
    examples: list[Example],
    spellings: list[Tensor],
    schedule: Schedule,
    path: Path,
    start: dict[str, Tensor] | None = None,
) -> tuple[Sketcher, list[float]]:
    """The trained sketcher, and each step's loss for a character."""
    torch.manual_seed(schedule.seed)
    sketcher, whitening = Sketcher(shape), Whitening(examples)
    if start:
        start_with(sketcher, start, whitening)
    noise = torch.randn(4 * max(schedule.batch_frames, 1500) * max(shape.features, shape.width)).to(FAST_FLOAT)
    kept = ((torch.rand(len(noise)) >= DROPOUT) / (1 - DROPOUT)).to(FAST_FLOAT)
    modules = [m for m in sketcher.modules() if isinstance(m, FeedForward | ProbSparseAttention | Convolution)]
    dropouts = [module.register_forward_hook(lambda _, __, y: y * random_run(kept, y)) for module in modules]

    def loss_of(batch: list[int]) -> Tensor:
        frames = round_length(float(np.mean([len(examples[index].features) for index in batch])))
        features = torch.stack([stretch(examples[index].features, frames) for index in batch])
        with fast_floats():
            log_probs = sketcher(corrupt(whitening(features.to(FAST_FLOAT)), noise))
        targets = [spellings[index] for index in batch]
        return ctc_loss(log_probs, targets) / max(1, sum(map(len, targets)))

    losses = train(sketcher, loss_of, examples, schedule, path)
    for dropout in dropouts:
        dropout.remove()
    whitening.fold_into(sketcher)
    return sketcher, losses
