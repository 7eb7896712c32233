"""Which speech a pack is calibrated on, and whether that is enough to prune by."""

import torch

from training.audio import RATE, Samples
from training.quantize.mels import Speech
from training.whisper import Whisper

# Pruning ruins any language that calibration has not heard for about so long.
PRUNING_SECONDS = 300
DETECTED_SECONDS = 10
# Of a pack for all languages.
ENGLISH_SHARE = 0.4


def spoken_language(whisper: Whisper, clip: Samples, known: list[str]) -> str:
    """The one of `known` that Whisper hears."""
    checkpoint, first = whisper.checkpoint, torch.zeros(1, dtype=torch.long)
    if len(known) == 1:
        return known[0]
    memory = whisper.memory([whisper.encode(clip[: DETECTED_SECONDS * RATE])])
    states, _ = whisper.decode(whisper.embed(first[None] + checkpoint.prefix[0], first), first[None, None] == 0, memory)
    rows = whisper.weights["decoder/embeddings/weight"][[checkpoint.token(f"<|{code}|>") for code in known]]
    return known[int((rows @ states[0, 0]).argmax())]


def scarce_languages(clips: dict[str, list[Samples]], languages: list[str]) -> list[str]:
    """Those with too little speech to prune by."""
    return [code for code in languages if sum(map(len, clips.get(code, []))) < PRUNING_SECONDS * RATE]


def with_recordings(synthetic: dict[str, list[Samples]], own: dict[str, list[Samples]]) -> dict[str, list[Samples]]:
    """By language, the user's recordings. They replace the synthetic speech only where there are enough of them."""
    scarce = scarce_languages(own, list(own))
    return synthetic | own | {code: own[code] + synthetic.get(code, []) for code in scarce}


def speech_for_all(clips: dict[str, list[Samples]], known: list[str]) -> list[Speech]:
    """English, and an equal part of every other language that the model knows."""
    others = [code for code in clips if code in known and code != "en"]
    rest = [Speech(clips[code], [code], (1 - ENGLISH_SHARE) / len(others)) for code in others]
    return [Speech(clips["en"], ["en"], ENGLISH_SHARE), *rest]


def speech_for(clips: dict[str, list[Samples]], languages: list[str]) -> list[Speech]:
    """An equal part of each language. Where one is scarce, the decoder is also told to hear it in all the speech."""
    scarce, every = scarce_languages(clips, languages), [clip for own in clips.values() for clip in own]
    speech: list[Speech] = []
    for code in languages:
        parts = ([clips[code]] if code in clips else []) + ([every] if code in scarce else [])
        speech += [Speech(part, [code], 1 / len(parts)) for part in parts]
    return speech
