"""Trains the denoiser with the masked-diffusion objective: a canvas row learns what a true row predicts."""

import random
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from training.cache import Example
from training.canvases import Canvas, Row, lay_out, mask_canvases, sketch_canvases
from training.denoiser import Denoiser
from training.loop import Schedule, pad_rows, train
from training.sampled_softmax import SampledSoftmax
from training.whisper import Whisper

# Of the distance between a canvas row's state and the true row's, which teaches more than one token can.
STATE_WEIGHT = 2
# Batches that have a prompt, as most windows of a long recording do.
PROMPTED_SHARE = 0.12


def denoiser_schedule(steps: int, seed: int) -> Schedule:
    """A step takes about 32 s of audio."""
    return Schedule(steps, 2e-3, 1600, seed, warm_up=20, weight_decay=0.01)


@dataclass
class Denoised:
    """The canvas rows of a batch that count, beside the true rows that have the same targets."""

    states: Tensor
    true_states: Tensor
    tokens: Tensor
    targets: Tensor
    places: Tensor  # In their canvases.
    weights: Tensor


def denoise(
    whisper: Whisper, denoiser: Denoiser, examples: list[Example], canvases: list[list[Canvas]], prompt: list[int]
) -> Denoised:
    """Reads each example's text, and then its canvases."""
    checkpoint = whisper.checkpoint
    openings = [prompt + (example.opening or checkpoint.prefix) for example in examples]
    texts = [[*opening, *example.tokens, checkpoint.end] for opening, example in zip(openings, examples, strict=True)]
    with torch.no_grad():
        memory = whisper.memory([example.features for example in examples])
        true = pad_sequence([torch.tensor(text) for text in texts], True)
        order = torch.arange(true.shape[1] - 1)
        taught, past = whisper.decode(whisper.embed(true[:, :-1], order), (order[:, None] >= order)[None], memory)
    table = pad_rows([lay_out(own, len(opening)) for own, opening in zip(canvases, openings, strict=True)])
    tokens, positions, kinds, canvas, seen, rows = table[..., :-1].long().unbind(-1)
    visible = torch.cat([order < seen[..., None], canvas[..., None] == canvas[:, None]], -1)
    x = denoiser.embed(whisper, tokens, positions, kinds)
    states, _ = whisper.decode(x, visible, memory, past, denoiser.adapter(kinds))
    windows, weights = torch.arange(len(examples))[:, None], table[..., -1]
    parts = (states, taught[windows, rows], tokens, true[windows, rows + 1], positions - seen, weights)
    return Denoised(*(part[weights > 0] for part in parts))


def train_denoiser(
    whisper: Whisper,
    denoiser: Denoiser,
    examples: list[Example],
    drafts: list[list[Row]],
    schedule: Schedule,
    path: Path,
) -> None:
    """Trains `denoiser` in place. `drafts` holds each example's `sketch_rows`, which are none without a sketch."""
    checkpoint, softmax = whisper.checkpoint, SampledSoftmax(whisper, examples)

    def canvases_of(index: int, rng: random.Random) -> list[Canvas]:
        truth = examples[index].tokens
        sketched, masks = sketch_canvases(drafts[index], truth, rng), mask_canvases(len(truth), rng)
        return sketched + masks[rng.randrange(2) :: 2] if sketched else masks

    def loss_of(batch: list[int]) -> Tensor:
        rng = random.Random(int(torch.randint(2**31, ())))
        is_prompted = rng.random() < PROMPTED_SHARE
        prompt = [checkpoint.token("<|startofprev|>"), *rng.choice(examples).tokens[-80:]] if is_prompted else []
        canvases = [canvases_of(index, rng) for index in batch]
        rows = denoise(whisper, denoiser, [examples[index] for index in batch], canvases, prompt)
        losses = softmax.losses(rows.states, rows.targets, rows.tokens)
        spread = rows.true_states.float().var(0, correction=0).mean().clamp(min=1)  # A batch may have one row.
        distances = (rows.states - rows.true_states).float().square().mean(1) / spread
        return ((losses + STATE_WEIGHT * distances) * rows.weights).sum() / rows.weights.sum().clamp(min=1)

    train(denoiser, loss_of, examples, schedule, path)
