"""Turns a folder of audio into windows of at most 30 s, and sets some speakers aside."""

import zlib
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from training.audio import RATE, Samples, augment, noise

SUFFIXES = {".flac", ".mp3", ".ogg", ".opus", ".wav"}
MAX_SECONDS = 30
HELD_OUT_ONE_IN = 16
JOINED_SHARE = 0.15
AUGMENTED_SHARE = 0.75
PAUSE_SECONDS = 0.2
SHORTEST_PART_SECONDS = 10


@dataclass(frozen=True)
class Clip:
    """A stretch of one file. Its speaker is the file's name up to the first hyphen."""

    path: Path
    start: float
    seconds: float
    label: str | None = None  # Learnt in place of Whisper's transcript.

    @property
    def speaker(self) -> str:
        """Who speaks, as far as the name tells."""
        return self.path.stem.split("-")[0]

    def read(self) -> Samples:
        """Mono samples at 16 kHz."""
        with soundfile.SoundFile(self.path) as file:
            rate = file.samplerate
            file.seek(round(self.start * rate))
            samples = file.read(round(self.seconds * rate), "float32", always_2d=True).mean(1)
        return np.asarray(signal.resample_poly(samples, RATE, rate)[: MAX_SECONDS * RATE], np.float32)


def find_cuts(path: Path, seconds: float) -> list[float]:
    """Quiet moments, in seconds, that leave no part of a file longer than a window."""
    if seconds <= MAX_SECONDS:
        return []
    block = round(PAUSE_SECONDS * soundfile.info(path).samplerate)
    power = np.array([np.mean(samples**2) for samples in soundfile.blocks(path, block)])
    shortest, longest = round(SHORTEST_PART_SECONDS / PAUSE_SECONDS), round(MAX_SECONDS / PAUSE_SECONDS) - 1
    cuts = [0]
    while len(power) - cuts[-1] > longest:
        first = cuts[-1] + shortest
        cuts.append(first + int(power[first : min(cuts[-1] + longest, len(power) - shortest)].argmin()))
    return [(cut + 0.5) * PAUSE_SECONDS for cut in cuts[1:]]


def find_clips(folder: Path) -> list[Clip]:
    """Every audio file under `folder`, in order, with long ones cut at pauses."""
    clips = []
    for path in sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES):
        try:
            seconds = soundfile.info(path).duration
        except soundfile.LibsndfileError as error:
            raise ValueError(f"Cannot read {path}. Remove it or convert it to WAV.") from error
        if seconds > 0:
            cuts = [0, *find_cuts(path, seconds), seconds]
            label = path.with_suffix(".label").read_text("utf-8") if path.with_suffix(".label").exists() else None
            if label is not None and len(cuts) > 2:
                raise ValueError(f"{path} has a label, and so may last {MAX_SECONDS} s at most.")
            clips += [Clip(path, start, end - start, label) for start, end in pairwise(cuts)]
    if not clips:
        raise ValueError(f"{folder} holds no audio ({', '.join(sorted(SUFFIXES))}).")
    return clips


def split_speakers(clips: list[Clip]) -> tuple[list[Clip], list[Clip]]:
    """Training clips and held-out clips, which share no speaker."""
    speakers = sorted({clip.speaker for clip in clips}, key=lambda name: zlib.crc32(name.encode()))
    if len(speakers) < 2:
        raise ValueError("Training needs two speakers or more. Name files <speaker>-<anything>.")
    held_out = set(speakers[: max(1, len(speakers) // HELD_OUT_ONE_IN)])
    return (
        [clip for clip in clips if clip.speaker not in held_out],
        [clip for clip in clips if clip.speaker in held_out],
    )


def join_clips(clips: list[Clip], rng: np.random.Generator) -> list[list[Clip]]:
    """Groups clips into windows: most stand alone, and some take the ones that follow."""
    windows: list[list[Clip]] = []
    for _, run in groupby(clips, lambda clip: clip.speaker):
        room = 0.0
        for clip in run:
            if clip.seconds <= room and clip.label is None:
                windows[-1].append(clip)
            else:
                windows.append([clip])
                room = MAX_SECONDS if rng.random() < JOINED_SHARE and clip.label is None else 0
            room -= clip.seconds
    return windows


def render(window: list[Clip], others: list[Clip], rng: np.random.Generator) -> Samples:
    """A window's audio, sometimes augmented, cut short as live audio is, or edged with quiet."""
    samples = np.concatenate([clip.read() for clip in window])
    if rng.random() >= AUGMENTED_SHARE:
        return samples[: MAX_SECONDS * RATE]
    if rng.random() < 0.06 and window[0].label is None:
        samples = samples[: int(rng.uniform(0.7, 4) * RATE)]
    if rng.random() < 0.1:
        before, after = rng.integers(0, 2 * RATE, 2)
        samples = np.pad(samples, (before, after))
    if rng.random() < 0.01:
        samples = np.concatenate([noise(3 * RATE, rng) * 0.01, samples])
    return augment(samples, others[rng.integers(len(others))].read()[::-1], rng)
