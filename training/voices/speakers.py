"""Reads each speaker's recordings into one spectrogram, and sets some speakers aside."""

import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from tqdm import tqdm

from training.audio import RATE, Samples, power_spectrogram, rms
from training.cache import save_atomically
from training.corpus import Clip

HELD_OUT_ONE_IN = 7
HOP = 160
LEAST_SECONDS, MOST_SECONDS = 1.7, 150
LEVEL = 0.05
LONGEST_PAUSE_FRAMES = 16


def set_aside(clips: list[Clip]) -> tuple[dict[str, list[Clip]], dict[str, list[Clip]]]:
    """The clips of each training speaker, and of each held-out one. Every folder gives its share of those."""
    speakers = defaultdict(list)
    for clip in clips:
        speakers[f"{clip.path.parent.name}-{clip.speaker}"].append(clip)
    held_out = {name: speakers.pop(name) for name in sorted(speakers)[::HELD_OUT_ONE_IN]}
    if len(held_out) < 2:
        raise ValueError(f"Training needs over {HELD_OUT_ONE_IN} speakers. Name files <speaker>-<anything>.")
    return speakers, held_out


def without_pauses(samples: Samples) -> Samples:
    """A clip at a set level, with its quiet stretches shortened."""
    frames = samples[: len(samples) - len(samples) % HOP].reshape(-1, HOP)
    power = np.mean(frames**2, 1)
    loud = power > max(np.quantile(power, 0.95) / 300, np.quantile(power, 0.05) * 4)
    kept: Samples = frames[ndimage.binary_dilation(loud, np.ones(LONGEST_PAUSE_FRAMES))].flatten()
    return kept * np.float32(LEVEL / rms(kept)) if len(kept) else kept


def speech_of(clips: list[Clip], rng: np.random.Generator) -> Samples:
    """Some minutes of one speaker, from clips taken at random."""
    shuffled = [clips[index] for index in rng.permutation(len(clips))]
    count = 1 + int(np.searchsorted(np.cumsum([clip.seconds for clip in shuffled]), MOST_SECONDS))
    parts = [without_pauses(clip.read()) for clip in shuffled[:count] if clip.seconds > 0.1]
    return np.concatenate([np.zeros(0, np.float32), *parts])


def spectrograms(speakers: dict[str, list[Clip]], path: Path) -> dict[str, Tensor]:
    """The natural log of each speaker's power, [frames, 201], kept at `path`. Those who say too little are left out."""
    if not path.exists():
        made = {}
        for name, clips in tqdm(speakers.items(), path.stem, mininterval=30):
            speech = speech_of(clips, np.random.default_rng(zlib.crc32(name.encode())))
            if len(speech) >= LEAST_SECONDS * RATE:
                made[name] = (power_spectrogram(speech).T + 1e-9).log().half().contiguous()
        save_atomically(made, path)
    kept: dict[str, Tensor] = torch.load(path, mmap=True)
    return kept
