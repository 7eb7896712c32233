"""Speaks texts with one of Piper's voices: `speak VOICE`, with JSON pairs of text and WAV path on standard input."""

import json
import sys
import wave

import onnxruntime
from huggingface_hub import hf_hub_download
from piper import PiperVoice


def main() -> None:
    """A voice such as en_US-john-medium is fetched the first time."""
    name = sys.argv[1]
    locale, speaker, quality = name.split("-")
    stem = f"{locale[:2]}/{locale}/{speaker}/{quality}/{name}"
    onnxruntime.set_seed(1)
    voice = PiperVoice.load(*[hf_hub_download("rhasspy/piper-voices", stem + end) for end in (".onnx", ".onnx.json")])
    for text, path in json.load(sys.stdin.buffer):
        with wave.open(path, "wb") as sound:
            voice.synthesize_wav(text, sound)


if __name__ == "__main__":
    main()
