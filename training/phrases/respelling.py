"""Makes up words that look or sound like real ones. The rules are English, and mostly idle in other languages."""

import random
import re

SAME_SOUND = [
    *[(r"c(?![eihy])", "k"), (r"k(?![eiy])", "c"), ("ck", "k"), ("ph", "f"), ("f+", "ph"), ("x", "ks"), ("qu", "kw")],
    *[(r"(?<=\w)s(?=[aeiou])", "z"), ("z", "s"), (r"c(?=[ei])", "s"), (r"g(?=e)", "j"), ("sh", "sch"), ("wh", "w")],
    *[("i", "y"), (r"(?<=\w)y", "i"), ("y$", "ie"), ("y$", "ey"), ("ee", "ea"), ("ea", "ee"), ("ie|ei", "ee")],
    *[("ai", "ay"), ("ay", "ey"), ("oo", "ou"), ("ou", "ow"), ("ow", "ou"), ("oa", "o"), ("au", "aw"), ("o$", "eau")],
    *[(r"(\w)\1", r"\1"), (r"(?<=[aeiou])([lmnprst])(?![lmnprst])", r"\1\1"), ("e$", ""), (r"(?<=[lmnrt])$", "e")],
    *[(r"(?<=\w\w)[aeiou](?=[rnlmst])", vowel) for vowel in "aeiou"],
    *[("a$", "ah"), ("t(?=[aeo])", "th"), ("^r", "rh"), ("(?<=[aeo])l$", "ll")],
]
CONSONANTS = "bcdfghklmnprstvw"
ENDINGS = ("s", "ed", "er", "ing", "ly", "y", "on", "a", "et", "ish")


def respell(word: str, rng: random.Random) -> str:
    """Another spelling that would be said much the same."""
    for _ in range(rng.choice((1, 1, 2))):
        for pattern, replacement in rng.sample(SAME_SOUND, len(SAME_SOUND)):
            if matches := list(re.finditer(pattern, word)):
                match = rng.choice(matches)
                word = word[: match.start()] + match.expand(replacement) + word[match.end() :]
                break
    return word


def near_miss(word: str, rng: random.Random) -> str:
    """A word that sounds like `word`, and can still be told from it."""
    for _ in range(rng.choice((1, 2, 2, 3))):
        at, roll = rng.randrange(len(word)), rng.random()
        if roll < 0.25:
            word = word[: max(2, len(word) - rng.randrange(3))] + rng.choice(ENDINGS)
        elif roll < 0.45:
            word = word[:at] + rng.choice(CONSONANTS) + rng.choice(("", "a", "e", "o")) + word[at:]
        else:
            word = word[:at] + rng.choice(CONSONANTS) + word[at + 1 :]
    return word
