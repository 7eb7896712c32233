"""How often languages use each of Whisper's tokens, and which tokens a pack for some languages keeps."""

import json
from functools import cache

import numpy as np
import regex
import torch
import wordfreq
from langcodes import Language
from numpy.typing import NDArray
from torch import Tensor

from training.checkpoint import Checkpoint

# English then loses the tokens of about one word in 2,000, which is spelled in smaller pieces.
LEAST_FREQUENCY = 5e-7
# The commonest so many words of a named language are counted, and so many of each where all are wanted.
WORDS = {"named": 120_000, "all": 15_000}
# What a language other than English counts for in a pack for all, and English in a pack that is not for it.
OTHER_LANGUAGE, LOAN_WORDS = 0.2, 0.02
WORD_LISTS = {"bs": "sh", "hr": "sh", "sr": "sh", "no": "nb", "tl": "fil"}
SCRIPTS = {"Hans": "Hani", "Hant": "Hani", "Jpan": "Hani Hira Kana", "Kore": "Hang Hani"}

Frequencies = NDArray[np.float64]


def from_word_list(checkpoint: Checkpoint, language: str, words: int) -> Frequencies | None:
    """By wordfreq's list, if it has one. That is in lower case: a word with fewer tokens when capitalised is a name."""
    code, frequencies = WORD_LISTS.get(language, language), np.zeros(checkpoint.end)
    if code not in wordfreq.available_languages():
        return None
    listed = wordfreq.get_frequency_list(code, "small" if words <= WORDS["all"] else "best")
    ranked = [(word, wordfreq.cB_to_freq(-rank)) for rank, alike in enumerate(listed) for word in alike]
    for word, frequency in ranked[:words]:
        lower, capital = checkpoint.encode(f" {word}"), checkpoint.encode(f" {word.capitalize()}")
        capitalised = 0.8 if len(capital) < len(lower) else 0.15
        forms = [
            (lower, 1 - capitalised),
            (capital, capitalised),
            (checkpoint.encode(f" {word.upper()}"), 0.1 if len(word) < 5 else 0.003),
            # After a hyphen, a French or Italian apostrophe, or in a script without spaces.
            (checkpoint.encode(word), 0.005 if language == "en" else 0.2),
        ]
        for tokens, share in forms:
            for token in tokens:
                frequencies[token] += frequency * share
    return frequencies


def by_rank(checkpoint: Checkpoint, pattern: str) -> Frequencies:
    """Zipf's law among the tokens that match, since tokens are numbered by frequency."""
    search = regex.compile(pattern).search
    matches = np.array([bool(search(checkpoint.piece(token))) for token in range(checkpoint.end)])
    return np.asarray(matches * 0.1 / (matches.cumsum() + 20))


def token_frequencies(checkpoint: Checkpoint, languages: list[str], known: list[str]) -> Tensor:
    """For each text token, the most that any of `languages` uses it. With none, they are all the `known` ones."""
    ranked = cache(lambda pattern: by_rank(checkpoint, pattern))

    def used_by(language: str) -> Frequencies:
        counted = from_word_list(checkpoint, language, WORDS["named" if languages or language == "en" else "all"])
        if language == "en" and counted is not None:
            return counted
        # Scripts have few tokens beyond ASCII, and all are kept: the lists have no ß, and no traditional Chinese.
        script = Language.get(language).maximize().script or "Latn"
        letters = "".join(rf"\p{{scx={name}}}" for name in SCRIPTS.get(script, script).split())
        parts = [ranked(rf"(?![ -~])[{letters}]"), ranked("\ufffd") * (script != "Latn")]
        parts.append(ranked("[A-Za-z]") * (script == "Latn") if counted is None else counted)
        return np.asarray(np.max(parts, 0))

    english = used_by("en") * (1 if not languages or "en" in languages else LOAN_WORDS)
    others = [used_by(code) * (1 if languages else OTHER_LANGUAGE) for code in languages or known if code != "en"]
    return torch.tensor(np.max([english, ranked(r"^[^\p{L}\p{M}\ufffd]*$"), *others], 0)).float()


def kept_tokens(tokenizer: str, frequencies: Tensor) -> list[int]:
    """The text tokens in use, those that they are merged from, and every byte. `tokenizer` is tokenizer.json's text."""
    model = json.loads(tokenizer)["model"]
    ids, pairs = model["vocab"], (merge.split(" ") if isinstance(merge, str) else merge for merge in model["merges"])
    parts = {ids[left + right]: (ids[left], ids[right]) for left, right in pairs}
    # Sotto knows the first merged token by its id, which stays the same if it is kept.
    kept = [
        bool(used) or token not in parts or token == 256 for token, used in enumerate(frequencies >= LEAST_FREQUENCY)
    ]
    for token in reversed(range(len(kept))):
        for part in parts.get(token, ()) if kept[token] else ():
            kept[part] = True
    return [token for token, is_kept in enumerate(kept) if is_kept]
