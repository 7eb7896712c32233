"""Each training window's sketch, and the words that were really said in it."""

import re
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path

import torch
from tqdm import tqdm

from training.adapters import Adapters
from training.cache import Example, save_atomically
from training.checkpoint import Checkpoint
from training.phrases.bags import fold
from training.precision import fast_floats
from training.sketch import Slot
from training.trace import Trace, busy_frames

SKETCH_NOISE = 0.45
JOINED_CLIPS = 8


@dataclass
class Said:
    """A word as Whisper would write it if it knew the spelling, and its frames in the sketch."""

    text: str
    start: int
    end: int
    misheard: bool


@dataclass
class Sketched:
    """A window, with the encoder frame of each of its sketch's frames."""

    example: Example
    slots: list[Slot]
    kept: list[int]
    words: list[Said]


def rewrite(written: str, word: str) -> str:
    """`word`, with the capital and the punctuation of `written`."""
    before, core, after = re.split(r"(\w.*\w|\w)", written, maxsplit=1)
    return before + (word.capitalize() if core[0].isupper() else word) + after


def correct(words: list[Said], reference: list[str]) -> list[Said]:
    """Where Whisper wrote a word or two for one of like letters in the reference, puts that one."""
    heard = [fold(word.text) for word in words]
    corrected: list[Said] = []
    for kind, start, end, first, last in SequenceMatcher(None, heard, reference, autojunk=False).get_opcodes():
        stretch = words[start:end]
        if kind == "replace" and last - first == 1 and len(stretch) <= 2 and all(heard[start:end]):
            true = reference[first]
            if len(true) > 3 and SequenceMatcher(None, "".join(heard[start:end]), true).ratio() >= 0.4:
                text = rewrite("".join(word.text for word in stretch), true)
                stretch = [Said(text, stretch[0].start, stretch[-1].end, True)]
        corrected += stretch
    return corrected


@torch.no_grad()
def sketch_window(checkpoint: Checkpoint, adapters: Adapters, example: Example, reference: str) -> Sketched:
    """Noise makes the sketch as faulty as one of unheard speech."""
    noisy = example.features + SKETCH_NOISE * torch.randn(example.features.shape)
    with fast_floats():
        probs = adapters.sketcher(noisy[None])[0].exp().numpy()
    kept = busy_frames(probs)
    trace = Trace(probs[kept], adapters.reader.alphabet)
    place, words = trace.start(), []
    for text in checkpoint.decode(example.tokens).split():
        start, place = place.anchor, trace.advance(place, f" {text}")
        words.append(Said(text, start, place.anchor, False))
    words = correct(words, fold(reference).split()[: len(words) + 3])
    return Sketched(example, adapters.reader.read(probs[kept]), kept.tolist(), words)


def sketch_all(
    checkpoint: Checkpoint, adapters: Adapters, examples: list[Example], references: dict[str, str], path: Path
) -> list[Sketched]:
    """The windows that hold words. A window's reference goes on through the clips that may have been joined to it."""
    if not path.exists():
        torch.manual_seed(0)
        names = sorted(references)
        onward = {name: names[at : at + JOINED_CLIPS] for at, name in enumerate(names)}
        rows = []
        for example in tqdm(examples, "sketch for phrases", mininterval=30):
            reference = " ".join(references[name] for name in onward.get(example.name, ()))
            window = sketch_window(checkpoint, adapters, example, reference)
            slots, words = ([tuple(vars(item).values()) for item in items] for items in (window.slots, window.words))
            rows.append((slots, window.kept, words))
        save_atomically(rows, path)
    return [
        Sketched(example, [Slot(*slot) for slot in slots], kept, [Said(*word) for word in words])
        for example, (slots, kept, words) in zip(examples, torch.load(path), strict=True)
        if slots and words
    ]
