"""Trains and exports phrases.safetensors and context.safetensors."""

import json
from pathlib import Path

import torch

from training.adapters import Adapters, folded_weights, read, unfold, write
from training.cache import Example
from training.checkpoint import Checkpoint
from training.loop import Schedule
from training.phrases.networks import CONTEXT, EMBEDDING_GAIN, KEY_WIDTH, LIGHT_WIDTH, LOGIT_SCALE, Biaser, Retriever
from training.phrases.speech import sketch_all
from training.phrases.train_biaser import train_biaser
from training.phrases.train_retriever import train_retriever
from training.whisper import Whisper

MAX_WINDOWS = 3000
# Through the decoder, short windows teach as much for less.
MAX_BIASED_FRAMES = 900


def describe(whisper: Whisper, retriever: Retriever) -> dict[str, str]:
    """The metadata of both files."""
    sizes = {"features": whisper.width, "width": KEY_WIDTH, "light": LIGHT_WIDTH, "buckets": len(retriever.table)}
    sizes |= {"heads": CONTEXT.heads, "hidden": CONTEXT.hidden, "kernel": CONTEXT.kernel}
    scales = {"alpha": CONTEXT.alpha, "logit_scale": LOGIT_SCALE, "embedding_gain": EMBEDDING_GAIN}
    return {"shape": json.dumps(sizes), **{name: str(value) for name, value in scales.items()}}


def save_phrases(whisper: Whisper, retriever: Retriever, biaser: Biaser, folder: Path) -> None:
    """Word-piece attention has a file of its own, which few jobs fetch."""
    tensors = {name.removeprefix("blocks."): weight for name, weight in retriever.state_dict().items()}
    del tensors["directions"], tensors["lengths"]
    tensors["table"] = retriever.table.detach()
    write(folder / "phrases.safetensors", tensors, whisper.checkpoint, describe(whisper, retriever))
    tensors = {f"biaser.{name.removeprefix('input.')}": weight for name, weight in folded_weights(biaser).items()}
    write(folder / "context.safetensors", tensors, whisper.checkpoint, describe(whisper, retriever))


def load_phrases(checkpoint: Checkpoint, folder: Path) -> tuple[Retriever, Biaser]:
    """Reads what `save_phrases` wrote. Older adapters have both networks in the first file."""
    tensors, metadata = read(folder / "phrases.safetensors", checkpoint)
    if (folder / "context.safetensors").exists():
        tensors |= read(folder / "context.safetensors", checkpoint)[0]
    width = json.loads(metadata["shape"])["features"]
    retriever, biaser = Retriever(width), Biaser(width)
    unfold(retriever, {f"blocks.{name}": w for name, w in tensors.items()} | tensors | {"directions": tensors["table"]})
    own = {name.removeprefix("biaser."): weight for name, weight in tensors.items() if name.startswith("biaser.")}
    unfold(biaser, own | {"input.out.weight": own["out.weight"]})
    return retriever, biaser


def train_phrases(
    whisper: Whisper,
    adapters: Adapters,
    examples: list[Example],
    references: dict[str, str],
    steps: int,
    seed: int,
    work: Path,
    start: tuple[Retriever, Biaser] | None = None,
) -> tuple[Retriever, Biaser]:
    """The retriever goes first, and word-piece attention starts from its sense of which words are alike.

    With `start`, its retriever is kept, and its word-piece attention is trained further.
    """
    checkpoint, lexicon, examples = whisper.checkpoint, adapters.decoder.words, examples[: min(MAX_WINDOWS, 3 * steps)]
    windows = sketch_all(checkpoint, adapters, examples, references, work / f"phrase-sketches-{len(examples)}.pt")
    schedule = Schedule(max(1, steps // 3), 1e-3, 6000, seed, warm_up=20, weight_decay=0.05)
    retriever = start[0] if start else train_retriever(checkpoint, windows, lexicon, schedule, work / "retriever.pt")
    torch.manual_seed(seed)
    biaser = start[1] if start else Biaser(whisper.width)
    short = [window for window in windows if len(window.example.features) <= MAX_BIASED_FRAMES] or windows
    schedule = Schedule(steps, 1e-3 if start else 2e-3, 1600, seed, warm_up=20, weight_decay=0.01)
    train_biaser(whisper, retriever, biaser, short, lexicon, schedule, work / "biaser.pt")
    return retriever, biaser
