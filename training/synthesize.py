"""Reads text aloud in synthetic voices, as more audio to train on.

Usage: python -m training.synthesize OUT [TEXT ...]
It reads lines of the text files, each from its last tab on. With no file, it reads numbers digit by digit, and labels
them, since Whisper miscounts runs of one digit. It needs flite, piper-tts and huggingface_hub.
"""

import subprocess
import sys
import wave
from collections.abc import Callable
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig

FLITE_VOICES = ("awb", "kal16", "rms", "slt")
PIPER_VOICES = {
    "john": "en/en_US/john/medium/en_US-john-medium",
    "lj": "en/en_US/ljspeech/medium/en_US-ljspeech-medium",
}
LINES_FOR_A_VOICE = 60
WORDS_IN_A_LINE = range(6, 50)
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
LEADS = ("", "", "The code is ", "Please call ", "It's ", "Account ", "Her number was ", "Type in ", "Serial number ")

# Says a text into a file, taking so many times as long as usual.
Voice = Callable[[str, Path, float], None]


def load_voice(name: str) -> Voice:
    """One of flite's voices, or one of Piper's from its publisher."""

    def flite(text: str, path: Path, stretch: float) -> None:
        pace = ["--setf", f"duration_stretch={stretch}"]
        subprocess.run(["flite", "-voice", name, *pace, "-t", text, "-o", path], check=True)

    def piper(text: str, path: Path, stretch: float) -> None:
        with wave.open(str(path), "wb") as file:
            voice.synthesize_wav(text, file, SynthesisConfig(length_scale=stretch))

    if name in FLITE_VOICES:
        return flite
    files = [hf_hub_download("rhasspy/piper-voices", PIPER_VOICES[name] + end) for end in (".onnx", ".onnx.json")]
    voice = PiperVoice.load(files[0], files[1])
    return piper


def random_number(rng: np.random.Generator) -> tuple[str, str]:
    """A sentence with runs of digits, as it is said and as it is written."""
    runs = [[int(rng.integers(10))] * int(rng.choice([1, 1, 1, 2, 3, 4, 5, 6, 9])) for _ in range(rng.integers(2, 6))]
    digits, lead, group = [digit for run in runs for digit in run], rng.choice(LEADS), rng.choice([3, 4, 99])
    spoken = "".join(DIGITS[digit] + (" " if place % group else ", ") for place, digit in enumerate(digits, 1))
    return f"{lead}{spoken.rstrip(', ')}.", f"{lead}{''.join(map(str, digits))}."


def main(folder: Path, texts: list[Path]) -> None:
    """Each voice reads its own random choice."""
    lines = [line.rpartition("\t")[2] for path in texts for line in path.read_text("utf-8").splitlines()]
    lines = [line for line in lines if len(line.split()) in WORDS_IN_A_LINE]
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    for name in (*FLITE_VOICES, *PIPER_VOICES):
        say = load_voice(name)
        for index in range(LINES_FOR_A_VOICE):
            path = folder / f"{name}-{'line' if texts else 'number'}{index}.wav"
            spoken, written = (lines[rng.integers(len(lines))], None) if texts else random_number(rng)
            say(spoken, path, rng.uniform(0.8, 1.25))
            if written:
                path.with_suffix(".label").write_text(written)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(argument) for argument in sys.argv[2:]])
