"""What the phrase networks read: letter n-grams, word pieces and a few facts. As src/phrases/retrieval/features.ts."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from training.checkpoint import Checkpoint
from training.sketch import SketchWord

BUCKET_BITS = 12
SPAN_WORDS = 3
# A spelling counts by its probability to this power: the right one is often among the unlikely.
FLATTENING = 0.3
SOUND_CLASSES = str.maketrans("bdgcqvzjxmwyheiou", "ptkkkfsssnaaaaaaa")
# Which view of a word, which of its letters from each start, and how much such an n-gram weighs.
GRAMS = (
    *[(0, (0,), 0.7), (0, (0, 1), 1), (0, (0, 1, 2), 0.7), (0, (0, 2), 0.7)],
    *[(1, (0, 1, 2), 0.7), (1, (0, 1, 2, 3), 0.7), (2, (0, 1), 1), (2, (0, 1, 2), 0.7)],
)
FACTS, PLACES = 8, 8
RAREST = -11.0
# A word's hints reach this many frames into a run of blanks.
HELD_FRAMES = 4


@dataclass
class Bag:
    """A weighted sum of a table's rows."""

    rows: NDArray[np.int64]
    weights: NDArray[np.float32]


EMPTY = Bag(np.zeros(0, np.int64), np.zeros(0, np.float32))


def fold(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+(?:'[^\W_]+)*", plain))


@lru_cache(maxsize=400_000)
def letter_bag(text: str) -> Bag:
    """N-grams of the letters, of their classes of sound, and of the consonants' classes. Spaces are ignored."""
    letters = re.sub(r"[ ']", "", fold(text))
    spoken = re.sub("c(?=[eiy])|[sc]h", "s", letters).replace("gh", "").replace("th", "t").replace("ph", "f")
    sounds = re.sub(r"(.)\1+", r"\1", spoken.translate(SOUND_CLASSES))
    views = [[32, *map(ord, view), 32] for view in (letters, sounds, sounds.replace("a", ""))]
    rows, weights = [], []
    for seed, (view, offsets, weight) in enumerate(GRAMS):
        codes, edge = views[view], int(len(offsets) == 1)
        for start in range(edge, len(codes) - offsets[-1] - edge):
            mixed = seed + 1
            for offset in offsets:
                mixed = ((mixed ^ codes[start + offset]) * 0x01000193) & 0xFFFFFFFF
            rows.append(((mixed * 0x9E3779B1) & 0xFFFFFFFF) >> (32 - BUCKET_BITS))
            weights.append(weight)
    return Bag(np.array(rows), np.array(weights, np.float32) * np.float32(len(rows) ** -0.5))


@lru_cache(maxsize=400_000)
def piece_bag(checkpoint: Checkpoint, text: str) -> Bag:
    """The mean of the word pieces."""
    tokens = checkpoint.encode(f" {text}")
    return Bag(np.array(tokens), np.full(len(tokens), 1 / len(tokens), np.float32))


def span_bag(span: list[SketchWord]) -> Bag:
    """The letters of a few words: a single one's likeliest spellings, or else the best of each."""
    if len(span) > 1:
        return letter_bag("".join(word.spellings[0][0] for word in span))
    options = [(text, probability**FLATTENING) for text, probability in span[0].spellings]
    total, bags = sum(p for _, p in options) or 1, [letter_bag(text) for text, _ in options]
    weights = [bag.weights * np.float32(p / total) for bag, (_, p) in zip(bags, options, strict=True)]
    return Bag(np.concatenate([bag.rows for bag in bags]), np.concatenate(weights))


def span_facts(span: list[SketchWord], lexicon: dict[str, float]) -> list[float]:
    """How sure the sketch is of a span, how common its rarest word is, and how long it is."""
    words = [fold(word.spellings[0][0]) for word in span]
    rarest = min(max(RAREST, lexicon.get(word, RAREST)) for word in words)
    sure = math.prod(word.spellings[0][1] for word in span)
    counts = [float(len(span) == count + 1) for count in range(SPAN_WORDS)]
    return [1, sure, (rarest - RAREST) / 4, *counts, math.log(1 + len("".join(words))) - 2, 0]


def place_code(share: float) -> list[float]:
    """How far through a word something is, from 0 to 1, as overlapping bumps."""
    return [math.exp(-(((PLACES - 1) * share - bump) ** 2) / 2) for bump in range(PLACES)]


def frame_places(sketch: list[SketchWord], kept: list[int], frames: int) -> tuple[list[int], list[float]]:
    """For each encoder frame, its word (or -1) and how far through that it is."""
    owners, shares = [-1] * frames, [0.0] * frames
    for index, word in enumerate(sketch):
        for row in range(word.start, word.end):
            end = min(kept[row] + 1 + HELD_FRAMES, kept[row + 1] if row + 1 < len(kept) else frames)
            for frame in range(kept[row], end):
                owners[frame], shares[frame] = index, (row - word.start) / (word.end - word.start)
    return owners, shares


@dataclass
class PieceRow:
    """A row of the context encoder: a word piece, or with no token, NO_BIAS or the gap before a phrase."""

    phrase: int
    token: int | None
    word: str
    hints: list[float]


def piece_rows(checkpoint: Checkpoint, phrases: list[str]) -> list[PieceRow]:
    """NO_BIAS, then each phrase's pieces between gaps. A phrase in lower case comes again with a capital."""

    def gap() -> PieceRow:
        return PieceRow(-1, None, "", [0.0] * (FACTS + PLACES))

    rows = [PieceRow(-1, None, "", [1.0] + [0.0] * (FACTS + PLACES - 1)), gap()]
    for number, phrase in enumerate(phrases):
        for spelling in dict.fromkeys([phrase, phrase[0].upper() + phrase[1:] if phrase.islower() else phrase]):
            for word in spelling.split():
                tokens, offset = checkpoint.encode(f" {word}"), 0
                for token in tokens:
                    share, capital = min(1, offset / (len(word) + 1)), float(word[0].isupper())
                    offset += len(checkpoint.piece(token))
                    facts = [0, 1, float(share == 0), min(1, offset / (len(word) + 1)), capital, 1 / len(tokens), 0, 0]
                    rows.append(PieceRow(number, token, fold(word), [*facts, *place_code(share)]))
            rows.append(gap())
    return rows
