"""Measures adapters: the word error rate of the sketch, and the tokens that a verified pass yields."""

import re
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import torch
from tqdm import tqdm

from training.adapters import Adapters
from training.cache import Example
from training.ctc_aligner import Floats
from training.modes import Budget, Window
from training.whisper import Whisper

WIDE = Budget(rows=64, canvas=0, chain_decay=0.92)  # As the runtime drafts on WebGPU.
DRAFTS = {
    "sketch alone": replace(WIDE, chain_decay=0, reuse=False),
    "sketch and denoiser": replace(WIDE, canvas=28, chain_decay=0, reuse=False),
    "sketch and verifier's predictions": WIDE,
    "all three": replace(WIDE, canvas=20),
}
TITLES = {"mr": "mister", "mrs": "missus", "dr": "doctor", "st": "saint"}


def words_of(text: str) -> list[str]:
    """Lower-case words without punctuation. Numbers and spellings are left as they are."""
    return [TITLES.get(word, word) for word in re.findall(r"\w+(?:'\w+)*", text.lower())]


def greedy_text(scores: Floats, alphabet: str) -> str:
    """Each frame's best CTC symbol, without repeats and blanks."""
    return "".join(alphabet[symbol - 1] for symbol, _ in groupby(scores.argmax(1)) if symbol)


def edit_distance(a: list[str], b: list[str]) -> int:
    """The fewest insertions, deletions and substitutions that turn `a` into `b`."""
    row = list(range(len(b) + 1))
    for word in a:
        above, row = row, [row[0] + 1]
        for index, other in enumerate(b):
            row.append(min(above[index] + (word != other), above[index + 1] + 1, row[index] + 1))
    return row[-1]


def read_references(folder: Path) -> dict[str, str]:
    """The lines `name<TAB>text` of every transcripts.tsv under `folder`, and those of LibriSpeech's own lists."""
    lines = [line for path in folder.rglob("transcripts.tsv") for line in path.read_text("utf-8").splitlines()]
    for path in folder.rglob("*.trans.txt"):
        lines += [line.replace(" ", "\t", 1) for line in path.read_text("utf-8").splitlines()]
    return {name: text for name, _, text in (line.partition("\t") for line in lines)}


@torch.no_grad()
def evaluate(whisper: Whisper, adapters: Adapters, examples: list[Example], references: dict[str, str]) -> None:
    """Prints the figures. A clip with no reference is held against Whisper's own transcript."""
    checkpoint = whisper.checkpoint
    errors: dict[str, int] = {}
    passes = dict.fromkeys(DRAFTS, 0)
    words = 0
    for example in tqdm(examples, "measure", mininterval=30):
        proposer, memory = adapters.proposer(checkpoint, example.features), whisper.memory([example.features])
        texts = {
            "Whisper": checkpoint.decode(example.tokens),
            "CTC, greedy": greedy_text(adapters.probabilities(example.features), adapters.decoder.alphabet),
            "CTC, with the word list": "".join(sketch_word.spellings[0][0] for sketch_word in proposer.sketch),
        }
        for name, budget in DRAFTS.items():
            window = Window(whisper, adapters.denoiser, memory, proposer)
            window.parallel(example.tokens, budget)
            passes[name] += window.passes
        reference = words_of(references.get(example.name, texts["Whisper"]))
        words += len(reference)
        for name, text in texts.items():
            errors[name] = errors.get(name, 0) + edit_distance(reference, words_of(text))
    tokens = sum(len(example.tokens) for example in examples)
    print(f"{len(examples)} clips, {words} words, {tokens} tokens (end tokens not counted)")
    for name, wrong in errors.items():
        print(f"  WER, {name}: {100 * wrong / max(1, words):.1f}%")
    for name, total in passes.items():
        print(f"  tokens a pass, {name}: {tokens / max(1, total):.2f}", flush=True)
