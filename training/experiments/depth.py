"""Trains a narrow 50-block sketcher with DeepNorm and with plain post-norm, and prints both loss curves.

Usage: npm run train -- --module training.experiments.depth MODEL WORK
"""

import argparse
from pathlib import Path

import numpy as np
import torch

from training.cache import load_examples
from training.checkpoint import Checkpoint
from training.loop import Schedule
from training.sketcher import SketcherShape
from training.train_sketcher import spell_all, train_sketcher

MAX_FRAMES = 250
STEPS_A_POINT = 25


def main(folder: Path, work: Path, steps: int) -> None:
    """Both runs see the same batches of short windows from the cache in `work`."""
    torch.set_flush_denormal(True)
    checkpoint = Checkpoint(folder)
    examples = [example for example in load_examples(work, "train") if len(example.features) <= MAX_FRAMES]
    alphabet, spellings = spell_all([checkpoint.decode(example.tokens) for example in examples])
    schedule = Schedule(steps, 3e-3, 800, warm_up=20)
    for name, deep_norm in (("deep-norm", True), ("post-norm", False)):
        features, symbols = examples[0].features.shape[1], len(alphabet) + 1
        shape = SketcherShape(features, symbols, blocks=50, width=32, heads=2, hidden=64, deep_norm=deep_norm)
        _, losses = train_sketcher(shape, examples, spellings, schedule, work / f"{name}.pt")
        print(name, *(f"{np.mean(losses[at : at + STEPS_A_POINT]):.2f}" for at in range(0, steps, STEPS_A_POINT)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--steps", type=int, default=125)
    main(*vars(parser.parse_args()).values())
