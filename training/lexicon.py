"""A word list with frequencies, which steers the sketch towards real words."""

import math
import re
from collections import Counter, defaultdict

from training.checkpoint import Checkpoint

WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?")
VOCABULARY_SHARE = 0.15
RANK_OFFSET = 2000
STEM_LENGTH = 4
MAX_ENDING = 3
ENDING_RULES = 72
MAX_INFLECTED = 30_000
INFLECTED_WEIGHT = 0.3


def inflect(words: dict[str, float]) -> dict[str, float]:
    """Likely new forms of `words`, by the changes of ending that most often turn one word into another.

    A rule replaces a word's last letter, so that it can tell walk/walked from bake/baked.
    """
    tails = [(word[:-cut], word[-cut:]) for word in sorted(words) for cut in range(1, MAX_ENDING + 2)]
    tails = [(stem, ending) for stem, ending in tails if len(stem) >= STEM_LENGTH - 1]
    last_letters: dict[str, list[str]] = {}
    for stem, ending in tails:
        if len(ending) == 1:
            last_letters.setdefault(stem, []).append(ending)
    rules = Counter((last, ending) for stem, ending in tails for last in last_letters.get(stem, ()) if len(ending) > 1)
    totals = Counter(last for lasts in last_letters.values() for last in lasts)
    forms: defaultdict[str, float] = defaultdict(float)
    for (last, ending), uses in rules.most_common(ENDING_RULES):
        for stem, lasts in last_letters.items():
            if last in lasts and stem + ending not in words:
                forms[stem + ending] += min(words[stem + last], 3e-5) * uses / totals[last] * INFLECTED_WEIGHT
    return dict(sorted(forms.items(), key=lambda form: -form[1])[:MAX_INFLECTED])


def count_words(texts: list[str], checkpoint: Checkpoint, alphabet: str) -> dict[str, float]:
    """Each lower-case word's log-probability, from transcripts and from Whisper's vocabulary.

    Byte-pair merges are made in order of frequency, so Zipf's law turns a token's id into a prior.
    """
    heard = Counter(word for text in texts for word in WORD.findall(text.lower()))
    known: dict[str, float] = {}
    for token in range(checkpoint.end):
        text = checkpoint.decode([token]).lower()
        if text[:1] == " " and WORD.fullmatch(text[1:]) and set(text) <= set(alphabet):
            known[text[1:]] = known.get(text[1:], 0) + 1 / (token + RANK_OFFSET)
    heard_scale = (1 - VOCABULARY_SHARE) / max(1, heard.total())
    known_scale = VOCABULARY_SHARE / (sum(known.values()) or 1)
    words = {word: heard[word] * heard_scale + known.get(word, 0) * known_scale for word in heard.keys() | known.keys()}
    words = inflect(words) | words
    return {word: math.log(words[word]) for word in sorted(words)}
