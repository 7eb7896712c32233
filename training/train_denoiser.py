"""Trains the denoiser with the masked-diffusion objective, on canvases seeded from the sketch."""

import random
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from training.cache import Example
from training.denoiser import MASKED, PLAIN, SURE, UNSURE, UNSURE_BELOW, Denoiser
from training.drafter import Drafter
from training.loop import LENGTH_STEP, Schedule, train
from training.whisper import Whisper

CANVAS_ROWS = (6, 8, 10, 10, 12, 14, 20, 60)
MASK_RATES = (0.05, 0.5)
FREQUENT_TOKENS = 2048
SAMPLED_TOKENS = 4096

# A row: its token, the draft's confidence in it, and the index of the true token that starts where it ends.
Row = tuple[int, float, int]


def sketch_rows(drafter: Drafter, truth: list[int]) -> list[Row]:
    """The sketch as a draft of `truth`, matched to it by where each token ends in the audio."""
    node, ends = drafter.root, [drafter.root.place.anchor]
    for token in truth:
        node = drafter.child(node, token)
        ends.append(max(ends[-1], node.place.anchor))
    rows: list[Row] = []
    node = drafter.root
    for slot in drafter.slots:
        text, confidence = slot.options[0]
        for token in drafter.checkpoint.encode(text):
            node = drafter.child(node, token)
            anchor = node.place.anchor
            near = range(bisect_left(ends, anchor - 3), bisect_right(ends, anchor + 3))
            same = [index for index in near if index and truth[index - 1] == token]
            rows.append((token, confidence, min(same or near or range(len(ends)), key=lambda i: abs(ends[i] - anchor))))
    return rows


def canvases(rows: list[Row], truth: list[int], rng: random.Random) -> Iterator[tuple[int, list[Row]]]:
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


def lay_out(whisper: Whisper, rows: list[Row], truth: list[int], rng: random.Random) -> Tensor:
    """A window's canvas rows as [token, position, kind, canvas, true rows seen, target, weight]."""
    opening, ended = len(whisper.checkpoint.prefix), [*truth, whisper.checkpoint.end]
    table: list[list[float]] = []
    for number, (before, canvas) in enumerate([*canvases(rows, truth, rng), *canvases(rows, truth, rng)]):
        rate, seen = rng.uniform(*MASK_RATES), opening + before
        for index, (token, confidence, following) in enumerate(canvas):
            masked = rng.random() < rate * (1.5 - confidence)
            kind = MASKED if masked else UNSURE if confidence < UNSURE_BELOW else SURE
            # The objective weights a masked row by 1 / t. Other rows learn to correct the sketch.
            weight = MASK_RATES[0] * 4 / rate if masked else 1
            table.append([token, seen + index, kind, number + 1, seen, ended[following], weight])
    return torch.tensor(table).reshape(-1, 7)


def pad_rows(tables: list[Tensor]) -> Tensor:
    """Stacks tables, with rows of zeros up to a round length."""
    stacked = pad_sequence([F.pad(table, (0, 0, 0, 1)) for table in tables], True)
    return F.pad(stacked, (0, 0, 0, -stacked.shape[1] % (LENGTH_STEP // 2)))


def train_denoiser(
    whisper: Whisper, examples: list[Example], drafts: list[list[Row]], schedule: Schedule, path: Path
) -> Denoiser:
    """The trained denoiser. `drafts` holds each example's `sketch_rows`."""
    torch.manual_seed(schedule.seed)
    denoiser, checkpoint = Denoiser(whisper.width, whisper.decoder_layers), whisper.checkpoint
    counts = Counter(token for example in examples for token in example.tokens)
    frequent = [token for token, _ in counts.most_common(FREQUENT_TOKENS)]

    def loss_of(batch: list[int]) -> Tensor:
        rng = random.Random(int(torch.randint(2**31, ())))
        with torch.no_grad():
            memory = whisper.memory([examples[index].features for index in batch])
            true = pad_rows([torch.tensor(checkpoint.prefix + examples[i].tokens)[:, None] for i in batch])[..., 0]
            order = torch.arange(true.shape[1])
            _, past = whisper.decode(whisper.embed(true, order), (order[:, None] >= order)[None], memory)
        table = pad_rows([lay_out(whisper, drafts[index], examples[index].tokens, rng) for index in batch])
        tokens, positions, kinds, canvas, seen, targets = table[..., :-1].long().unbind(-1)
        visible = torch.cat([order < seen[..., None], canvas[..., None] == canvas[:, None]], -1)
        x = denoiser.embed(whisper, tokens, positions, kinds)
        states, _ = whisper.decode(x, visible, memory, past, denoiser.adapter(kinds))
        # A sampled softmax: the batch's tokens, frequent ones, and random ones that stand for the rest.
        priority = torch.rand(checkpoint.end + 1)
        priority[torch.cat([targets.flatten(), tokens.flatten(), torch.tensor(frequent)])] = 2
        priority[checkpoint.suppressed] = -1
        sample = priority.topk(min(SAMPLED_TOKENS, len(priority))).indices.sort().values
        drawn = priority[sample] < 2
        correction = drawn * (((priority >= 0) & (priority < 2)).sum() / drawn.sum().clamp(min=1)).clamp(min=1).log()
        logits = F.linear(states, whisper.embeddings[sample]).float() + correction
        answers = torch.searchsorted(sample, targets.contiguous())
        losses = F.cross_entropy(logits.flatten(0, 1), answers.flatten(), reduction="none")
        return (losses * table[..., -1].flatten()).sum() / (kinds != PLAIN).sum().clamp(min=1)

    train(denoiser, loss_of, examples, schedule, path)
    return denoiser
