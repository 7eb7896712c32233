"""Distils the voice network from Resemblyzer's, on a folder of recordings named <speaker>-<anything>."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from training.adapters import folded_weights, write_weights
from training.corpus import find_clips
from training.loop import Schedule
from training.run import cache_folder, run_resumable
from training.voices.calibrate import calibrate
from training.voices.distil import distil, for_whisper
from training.voices.network import BANDS, OUTPUTS, POOLED, SHAPE
from training.voices.teacher import EXCERPT_FRAMES, load_teacher
from training.voices.variants import EXCERPTS, Voice, make_voices, set_aside

BATCH_VOICES = 96


def equal_error_rate(voices: list[Voice], embeddings: Tensor) -> float:
    """For pairs of excerpts, [voices, excerpts, width], from two voices of one folder: are they one speaker?"""
    excerpts = F.normalize(embeddings.flatten(0, 1))

    def alike(names: list[str]) -> Tensor:
        numbers = torch.tensor([names.index(name) for name in names]).repeat_interleave(EXCERPTS)
        return numbers[:, None] == numbers

    same = alike([voice.speaker for voice in voices])
    paired = alike([voice.speaker.rpartition("-")[0] for voice in voices]) & ~alike([*map(str, range(len(voices)))])
    ranked = same[paired][(excerpts @ excerpts.T)[paired].argsort()]
    missed, accepted = ranked.cumsum(0) / ranked.sum(), 1 - (~ranked).cumsum(0) / (~ranked).sum()
    return float(torch.maximum(missed, accepted).min())


def main() -> None:
    """Runs each stage, or picks it up from the work folder."""
    parser = argparse.ArgumentParser("npm run train -- --module training.voices", description=__doc__)
    parser.add_argument("audio", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="the safetensors file to write")
    parser.add_argument("--work", type=Path, default=cache_folder() / "training/voices", help="default: %(default)s")
    parser.add_argument("--steps", type=int, default=4800, help="default: %(default)s")
    options = parser.parse_args()
    torch.set_flush_denormal(True)

    training, held_out = set_aside(find_clips(options.audio))
    teacher = load_teacher(options.work)
    voices = make_voices(training, teacher, options.work / "train", vary=True)
    unseen = make_voices(held_out, teacher, options.work / "held-out", vary=False)
    schedule = Schedule(options.steps, 0, BATCH_VOICES * EXCERPTS * EXCERPT_FRAMES)
    network = distil(voices, schedule, options.work)
    calibrate(network, training, voices)
    shape = {**asdict(SHAPE), "pooled": POOLED, "outputs": OUTPUTS}
    write_weights(options.out, folded_weights(network), {"shape": json.dumps(shape), "alpha": str(SHAPE.alpha)})

    with torch.no_grad():
        mels = [for_whisper(voice.features.float()).view(EXCERPTS, -1, BANDS) for voice in unseen]
        student = equal_error_rate(unseen, torch.stack([network(mel) for mel in mels]))
    taught = equal_error_rate(unseen, torch.stack([voice.labels for voice in unseen]))
    print(f"Equal error rate on held-out speakers: {student:.1%}, and the teacher's {taught:.1%}.")


if __name__ == "__main__":
    run_resumable(main)
