"""How far rounding moves Whisper's token probabilities."""

from collections.abc import Iterator
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from training.audio import Samples
from training.corpus import find_clips, split_speakers
from training.quantize.layers import RoundedModel
from training.whisper import Whisper

CLIPS = 48
# With all clips at once, `small`'s cross-attention keys and values would take 5 GB.
BATCH = 6


def held_out_clips(folder: Path) -> list[Samples]:
    """An even sample of the speakers that training sets aside."""
    clips = split_speakers(find_clips(folder))[1]
    return [clip.read() for clip in clips[:: -(-len(clips) // CLIPS)]]


def log_probabilities(whisper: Whisper, features: Tensor, tokens: list[int]) -> Tensor:
    """For each of a text's tokens and for its end, over the tokens that may be decoded."""
    prefix = whisper.checkpoint.prefix
    text, order = torch.tensor([[*prefix, *tokens]]), torch.arange(len(prefix) + len(tokens))
    states, _ = whisper.decode(whisper.embed(text, order), (order[:, None] >= order)[None], whisper.memory([features]))
    return whisper.logits(states[0, len(prefix) - 1 :]).clamp(min=-1e4).log_softmax(-1)


def transcribed(whisper: Whisper, clips: list[Samples]) -> Iterator[tuple[Samples, Tensor, list[int]]]:
    """Each clip that Whisper finishes, with its features and its greedy tokens."""
    for start in range(0, len(clips), BATCH):
        batch = clips[start : start + BATCH]
        features = [whisper.encode(clip) for clip in batch]
        for clip, own, tokens in zip(batch, features, whisper.transcribe(features), strict=True):
            if tokens is not None:
                yield clip, own, tokens


@torch.no_grad()
def token_divergence(whisper: Whisper, model: RoundedModel, clips: list[Samples]) -> float:
    """The mean KL divergence for a token, in nats, along the float model's greedy transcripts."""
    student = Whisper(model.applied_to(whisper.checkpoint), whisper.dtype)
    student.tail = whisper.tail  # As in the pack.
    total, count = 0.0, 0
    for clip, features, tokens in transcribed(whisper, clips):
        expected = log_probabilities(whisper, features, tokens)
        actual = log_probabilities(student, student.encode(clip), tokens)
        total += float(F.kl_div(actual, expected, reduction="sum", log_target=True))
        count += len(expected)
    if count == 0:
        raise ValueError("Whisper finished none of the clips for --kl. Give recordings of speech.")
    return total / count
