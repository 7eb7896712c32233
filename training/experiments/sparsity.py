"""Trains the sketcher with ProbSparse attention and with dense attention, and prints each one's errors.

Usage: npm run train -- --module training.experiments.sparsity MODEL WORK
"""

import argparse
from pathlib import Path

import torch

from training.cache import Example, load_examples
from training.checkpoint import Checkpoint
from training.ctc import ctc_loss
from training.evaluate import edit_distance, greedy_text, words_of
from training.loop import Schedule
from training.sketcher import Sketcher, SketcherShape
from training.train_sketcher import spell, spell_all, train_sketcher


@torch.no_grad()
def describe(sketcher: Sketcher, alphabet: str, examples: list[Example], texts: list[str]) -> str:
    """Its greedy output and its loss, against `texts`."""
    loss, wrong = 0.0, 0
    for example, text in zip(examples, texts, strict=True):
        log_probabilities = sketcher(example.features[None].float())
        loss += float(ctc_loss(log_probabilities, [spell(text, alphabet)]))
        wrong += edit_distance(words_of(text), words_of(greedy_text(log_probabilities[0].numpy(), alphabet)))
    rate = wrong / sum(len(words_of(text)) for text in texts)
    return f"WER {rate:.1%}, loss {loss / sum(map(len, texts)):.3f} for a character, on {len(texts)} held-out clips"


def main(folder: Path, work: Path, steps: int) -> None:
    """Both runs see the same batches from the cache in `work`, and are held against Whisper's own transcripts."""
    torch.set_flush_denormal(True)
    checkpoint, (examples, held_out) = Checkpoint(folder), (load_examples(work, name) for name in ("train", "held-out"))
    texts, expected = ([checkpoint.decode(example.tokens) for example in own] for own in (examples, held_out))
    alphabet, spellings = spell_all(texts)
    schedule = Schedule(steps, 3e-3, 2400)
    for name, sparse in (("ProbSparse", True), ("dense", False)):
        shape = SketcherShape(examples[0].features.shape[1], len(alphabet) + 1, sparse=sparse)
        sketcher, _ = train_sketcher(shape, examples, spellings, schedule, work / f"{name}.pt")
        print(f"{name}: {describe(sketcher, alphabet, held_out, expected)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--steps", type=int, default=700)
    main(*vars(parser.parse_args()).values())
