"""A word list with frequencies, which steers the sketch towards real words."""

import math
import re
from collections import Counter

from training.checkpoint import Checkpoint

WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?")
VOCABULARY_SHARE = 0.15
RANK_OFFSET = 2000


def count_words(texts: list[str], checkpoint: Checkpoint, alphabet: str) -> dict[str, float]:
    """Each lower-case word's log-probability, from transcripts and from Whisper's vocabulary.

    Byte-pair merges are made in order of frequency, so Zipf's law turns a token's id into a prior.
    """
    counts = Counter(word for text in texts for word in WORD.findall(text.lower()))
    known: dict[str, float] = {}
    for token in range(checkpoint.end):
        text = checkpoint.decode([token]).lower()
        if text[:1] == " " and WORD.fullmatch(text[1:]) and set(text) <= set(alphabet):
            known[text[1:]] = known.get(text[1:], 0) + 1 / (token + RANK_OFFSET)
    count_scale = (1 - VOCABULARY_SHARE) / max(1, counts.total())
    known_scale = VOCABULARY_SHARE / (sum(known.values()) or 1)
    words = {
        word: counts[word] * count_scale + known.get(word, 0) * known_scale for word in counts.keys() | known.keys()
    }
    return {word: math.log(words[word]) for word in sorted(words)}


def blend_words(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    """The even mixture of two word lists, so that further training forgets no word."""
    lists = (first, second)
    return {
        word: math.log(sum(math.exp(words[word]) for words in lists if word in words) / len(lists))
        for word in sorted(first.keys() | second.keys())
    }
