"""Caches the encoder's output and Whisper's own transcript for every window, in shards."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from training.audio import RATE
from training.corpus import Clip, find_clips, join_clips, render, split_speakers
from training.whisper import Whisper

SHARD_WINDOWS = 384
BATCH_WINDOWS = 32


@dataclass
class Example:
    """One window: the name of its first file, its features and Whisper's tokens."""

    name: str
    features: Tensor
    tokens: list[int]
    opening: list[int] | None = None  # The tokens before those, where they are not the checkpoint's own prefix.


def claim(work: Path, settings: dict[str, str | int]) -> None:
    """Refuses a work folder that holds the features of another run."""
    path = work / "settings.json"
    if path.exists() and json.loads(path.read_text()) != settings:
        raise ValueError(f"{work} belongs to another checkpoint, audio, language or seed. Choose another with --work.")
    work.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(settings))


def save_atomically(value: object, path: Path) -> None:
    """Writes `path` whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    torch.save(value, partial)
    partial.replace(path)


def transcribe_all(
    whisper: Whisper, names: list[str], features: list[Tensor], opening: list[int] | None = None
) -> list[Example]:
    """Transcribes windows in batches of like length, and keeps those where Whisper ends."""
    order = sorted(range(len(names)), key=lambda index: len(features[index]))
    rows = []
    for start in range(0, len(order), BATCH_WINDOWS):
        batch = order[start : start + BATCH_WINDOWS]
        for index, tokens in zip(batch, whisper.transcribe([features[i] for i in batch], opening), strict=True):
            if tokens is not None:
                rows.append(Example(names[index], features[index], tokens, opening))
    return rows


def label_all(whisper: Whisper, clips: list[Clip], features: list[Tensor]) -> list[Example]:
    """Each window with the label of its first clip, or else with Whisper's transcript."""
    pairs = list(zip(clips, features, strict=True))
    plain = [(clip.path.stem, own) for clip, own in pairs if clip.label is None]
    return transcribe_all(whisper, [name for name, _ in plain], [own for _, own in plain]) + [
        Example(clip.path.stem, own, whisper.checkpoint.encode(f" {clip.label.strip()}"))
        for clip, own in pairs
        if clip.label is not None
    ]


def restore_tail(whisper: Whisper, clips: list[Clip], folder: Path) -> None:
    """Gives `whisper` the tail kept in `folder`, recording it from a few of `clips` the first time."""
    if not (folder / "tail.pt").exists():
        whisper.record_tail([clip.read()[: 2 * RATE] for clip in clips[:: max(1, len(clips) // 4)][:4]])
        save_atomically(whisper.tail, folder / "tail.pt")
    whisper.tail = torch.load(folder / "tail.pt")


@torch.no_grad()
def build_cache(whisper: Whisper, audio: Path, folder: Path, seed: int, hours: float) -> None:
    """Writes whichever shards `folder` lacks. Held-out clips are left as they were recorded."""
    training, held_out = split_speakers(find_clips(audio))
    restore_tail(whisper, training, folder)
    rng = np.random.default_rng(seed)
    joined = join_clips(training, rng)
    sets: dict[str, list[list[Clip]]] = {
        "held-out": [[clip] for clip in held_out],
        "train": [joined[index] for index in rng.permutation(len(joined))],
    }
    seconds = np.cumsum([sum(clip.seconds for clip in window) for window in sets["train"]])
    whole_shards = int(np.searchsorted(seconds, hours * 3600)) // SHARD_WINDOWS + 1
    del sets["train"][whole_shards * SHARD_WINDOWS :]
    shards = [(name, start) for name in sets for start in range(0, len(sets[name]), SHARD_WINDOWS)]
    for name, start in tqdm(shards, "cache", mininterval=10):
        path = folder / f"{name}-{start // SHARD_WINDOWS:04}.pt"
        if path.exists():
            continue
        windows, rng = sets[name][start : start + SHARD_WINDOWS], np.random.default_rng([seed, start])
        features = [
            whisper.encode(render(window, training, rng) if name == "train" else window[0].read()) for window in windows
        ]
        examples = label_all(whisper, [window[0] for window in windows], features)
        save_atomically([(example.name, example.features.half(), example.tokens) for example in examples], path)


@torch.no_grad()
def encode_test_set(whisper: Whisper, audio: Path, folder: Path) -> list[Example]:
    """Every clip under `audio`, as it was recorded. Only the tail is kept."""
    clips = find_clips(audio)
    restore_tail(whisper, clips, folder)
    features = [whisper.encode(clip.read()) for clip in tqdm(clips, "encode", mininterval=30)]
    return transcribe_all(whisper, [clip.path.stem for clip in clips], features)


def load_examples(folder: Path, name: str) -> list[Example]:
    """The cached windows of the set `train` or `held-out`, mapped from disk."""
    paths = sorted(folder.glob(f"{name}-*.pt"))
    return [Example(*row) for path in paths for row in torch.load(path, mmap=True)]
