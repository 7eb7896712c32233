"""Canvases to train the denoiser on: stretches of a sketch with some rows masked, and runs of masks alone."""

import random
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor
from tqdm import tqdm

from training.adapters import Adapters
from training.cache import Example, save_atomically
from training.checkpoint import Checkpoint
from training.denoiser import MASKED, SURE, UNSURE, UNSURE_BELOW
from training.proposer import TokenProposer

DRAFT_NOISE = 0.35
CANVAS_ROWS = (6, 8, 10, 10, 12, 14, 20, 60)
MASK_RATES = (0.05, 0.5)
# A row that predicts a masked token counts this over the share t that is masked.
MASKED_WEIGHT = 0.4
# For a row that predicts a token in sight, which it has only to check.
SIGHTED_WEIGHT = 0.5
MASK_RUNS = (1, 1, 2, 2, 2, 3, 3)
# A later mask's token is reached only if those before it were right.
RUN_WEIGHTS = (1, 0.7, 0.4)

# A row: its token, the draft's confidence in it, and the index of the true token that starts where it ends.
Row = tuple[int, float, int]


class Cell(NamedTuple):
    """A canvas row. `target` is the index of the true token that it should predict."""

    token: int
    kind: int
    target: int
    weight: float


class Canvas(NamedTuple):
    """Its cells see each other, and the `before` true tokens that precede them."""

    before: int
    cells: list[Cell]


def sketch_rows(proposer: TokenProposer, truth: list[int]) -> list[Row]:
    """The sketch as a draft of `truth`, matched to it by where each token ends in the audio."""
    node, ends = proposer.root, [proposer.root.alignment.anchor]
    for token in truth:
        node = proposer.child(node, token)
        ends.append(max(ends[-1], node.alignment.anchor))
    rows: list[Row] = []
    node = proposer.root
    for word in proposer.sketch:
        text, confidence = word.spellings[0]
        for token in proposer.checkpoint.encode(text):
            node = proposer.child(node, token)
            anchor = node.alignment.anchor
            near = range(bisect_left(ends, anchor - 3), bisect_right(ends, anchor + 3))
            same = [index for index in near if index and truth[index - 1] == token]
            rows.append((token, confidence, min(same or near or range(len(ends)), key=lambda i: abs(ends[i] - anchor))))
    return rows


def draft_all(checkpoint: Checkpoint, adapters: Adapters, examples: list[Example], path: Path) -> list[list[Row]]:
    """Sketches of the training windows. Noise makes them as faulty as those of new speakers."""
    if not path.exists():
        torch.manual_seed(0)
        drafts = []
        for example in tqdm(examples, "sketch", mininterval=30):
            noisy = example.features + DRAFT_NOISE * torch.randn(example.features.shape)
            drafts.append(sketch_rows(adapters.proposer(checkpoint, noisy), example.tokens))
        save_atomically(drafts, path)
    return list(torch.load(path))


def stretches(rows: list[Row], truth: list[int], rng: random.Random) -> Iterator[tuple[int, list[Row]]]:
    """Stretches of the sketch, partly put right as by earlier passes, and how many true tokens precede each."""
    start = 0
    while start < len(rows):
        stretch, mended = rows[start : start + rng.choice(CANVAS_ROWS)], rng.choice((0, 0, 0.4, 0.8))
        done = before = rows[start - 1][2] if start else 0
        canvas: list[Row] = []
        for token, confidence, following in stretch:
            if truth[done:following] != [token] and rng.random() < mended:
                canvas += [(truth[index], rng.uniform(0.3, 1), index + 1) for index in range(done, following)]
            else:
                canvas.append((token, confidence, following))
            done = following
        yield before, canvas[:100]
        start += len(stretch)


def masked(rows: list[Row], rate: float, rng: random.Random) -> list[Cell]:
    """Masks about the share `rate`. A row predicts the next token, so the objective's 1 / t goes to the row before."""
    hidden = [rng.random() < rate * (1.5 - confidence) for _, confidence, _ in rows]
    cells = []
    for (token, confidence, following), own, next_one in zip(rows, hidden, [*hidden[1:], False], strict=True):
        kind = MASKED if own else UNSURE if confidence < UNSURE_BELOW else SURE
        cells.append(Cell(token, kind, following, MASKED_WEIGHT / rate if next_one else SIGHTED_WEIGHT))
    return cells


def sketch_canvases(rows: list[Row], truth: list[int], rng: random.Random) -> list[Canvas]:
    """The whole sketch once."""
    return [Canvas(at, masked(own, rng.uniform(*MASK_RATES), rng)) for at, own in stretches(rows, truth, rng)]


def mask_canvases(length: int, rng: random.Random) -> list[Canvas]:
    """A run of masks after each true token. Those past the text's end count for nothing, but do not give it away."""

    def cell(before: int, place: int) -> Cell:
        target = before + place + 1
        return Cell(0, MASKED, min(target, length), RUN_WEIGHTS[place] * (target <= length))

    return [Canvas(at, [cell(at, place) for place in range(rng.choice(MASK_RUNS))]) for at in range(length)]


def lay_out(canvases: list[Canvas], opening: int) -> Tensor:
    """Rows of [token, position, kind, canvas, true rows seen, the true row with the same target, weight]."""
    table = [
        [token, opening + before + place, kind, number + 1, opening + before, opening + target - 1, weight]
        for number, (before, cells) in enumerate(canvases)
        for place, (token, kind, target, weight) in enumerate(cells)
    ]
    return torch.tensor(table).reshape(-1, 7)
