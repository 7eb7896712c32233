"""Distils the voice network from Resemblyzer's, on a folder of recordings named <speaker>-<anything>."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

import torch

from training.adapters import folded_weights, write_weights
from training.corpus import find_clips
from training.loop import Schedule
from training.run import cache_folder, run_resumable
from training.voices.channels import for_whisper
from training.voices.distil import distil
from training.voices.evaluate import compare
from training.voices.network import OUTPUTS, POOLED, SHAPE
from training.voices.speakers import set_aside, spectrograms
from training.voices.teacher import load_teacher

BATCH_VOICES = 64
LEARNING_RATE = 4e-3


def main() -> None:
    """Runs each stage, or picks it up from the work folder."""
    parser = argparse.ArgumentParser("npm run train -- --module training.voices", description=__doc__)
    parser.add_argument("audio", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="the safetensors file to write")
    parser.add_argument("--work", type=Path, default=cache_folder() / "training/voices", help="default: %(default)s")
    parser.add_argument("--steps", type=int, default=11_000, help="default: %(default)s")
    options = parser.parse_args()
    torch.set_flush_denormal(True)

    training, held_out = set_aside(find_clips(options.audio))
    teacher = load_teacher(options.work)
    speakers = list(spectrograms(training, options.work / "train.pt").values())
    schedule = Schedule(options.steps, LEARNING_RATE, BATCH_VOICES * min(len(whole) for whole in speakers))
    network = distil(speakers, teacher, schedule, options.work / "voices.pt")
    shape = {**asdict(SHAPE), "pooled": POOLED, "outputs": OUTPUTS}
    write_weights(options.out, folded_weights(network), {"shape": json.dumps(shape), "alpha": str(SHAPE.alpha)})

    print("Equal error rates on held-out speakers:")
    compare(held_out, {"student": lambda power: network(for_whisper(power.log10())), "teacher": teacher})


if __name__ == "__main__":
    run_resumable(main)
