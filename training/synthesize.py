"""Reads text aloud in synthetic voices, as more audio to train on.

It reads lines of the text files, each from its last tab on. With no file, it reads English numbers digit by digit, and
labels them, since Whisper miscounts runs of one digit. It needs piper-tts and huggingface_hub, and the programs flite,
pico2wave and espeak-ng for their voices.
"""

import argparse
import subprocess
import wave
from collections.abc import Callable
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig

ENGLISH_VOICES = "flite:awb,flite:kal16,flite:rms,flite:slt,piper:john,piper:lj"
PIPER_VOICES = {
    "john": "en/en_US/john/medium/en_US-john-medium",
    "lj": "en/en_US/ljspeech/medium/en_US-ljspeech-medium",
}
WORDS_IN_A_LINE = range(6, 50)
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
LEADS = ("", "", "The code is ", "Please call ", "It's ", "Account ", "Her number was ", "Type in ", "Serial number ")

# Says a text into a file, taking so many times as long as usual.
Voice = Callable[[str, Path, float], None]


def load_piper(name: str) -> Voice:
    """One of Piper's voices, from its publisher."""
    files = [hf_hub_download("rhasspy/piper-voices", PIPER_VOICES[name] + end) for end in (".onnx", ".onnx.json")]
    voice = PiperVoice.load(files[0], files[1])

    def say(text: str, path: Path, stretch: float) -> None:
        with wave.open(str(path), "wb") as file:
            voice.synthesize_wav(text, file, SynthesisConfig(length_scale=stretch))

    return say


def load_voice(engine: str, name: str) -> Voice:
    """A voice of flite, pico, espeak or piper."""

    def say(text: str, path: Path, stretch: float) -> None:
        paced = f'<speed level="{100 / stretch:.0f}">{text}</speed>'
        commands = {
            "flite": ["flite", "-voice", name, "--setf", f"duration_stretch={stretch}", "-t", text, "-o", str(path)],
            "pico": ["pico2wave", "-l", name, "-w", str(path), paced],
            "espeak": ["espeak-ng", "-v", name, "-s", f"{160 / stretch:.0f}", "-w", str(path), "--", text],
        }
        subprocess.run(commands[engine], check=True)

    return load_piper(name) if engine == "piper" else say


def random_number(rng: np.random.Generator) -> tuple[str, str]:
    """A sentence with runs of digits, as it is said and as it is written."""
    runs = [[int(rng.integers(10))] * int(rng.choice([1, 1, 1, 2, 3, 4, 5, 6, 9])) for _ in range(rng.integers(2, 6))]
    digits, lead, group = [digit for run in runs for digit in run], rng.choice(LEADS), rng.choice([3, 4, 99])
    spoken = "".join(DIGITS[digit] + (" " if place % group else ", ") for place, digit in enumerate(digits, 1))
    return f"{lead}{spoken.rstrip(', ')}.", f"{lead}{''.join(map(str, digits))}."


def main(folder: Path, texts: list[Path], voices: str, count: int) -> None:
    """Each voice reads its own random choice."""
    lines = [line.rpartition("\t")[2] for path in texts for line in path.read_text("utf-8").splitlines()]
    lines = [line for line in lines if len(line.split()) in WORDS_IN_A_LINE]
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    for engine, name in (voice.split(":") for voice in voices.split(",")):
        say, order = load_voice(engine, name), rng.permutation(len(lines))
        for index in range(count):
            path = folder / f"{name.replace('-', '_')}-{'line' if texts else 'number'}{index}.wav"
            spoken, written = (lines[order[index % len(order)]], None) if texts else random_number(rng)
            say(spoken, path, rng.uniform(0.8, 1.25))
            if written:
                path.with_suffix(".label").write_text(written)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("texts", type=Path, nargs="*")
    parser.add_argument("--voices", default=ENGLISH_VOICES, help="ENGINE:NAME, with commas between")
    parser.add_argument("--lines", type=int, default=60, help="for each voice (default: %(default)s)")
    main(*vars(parser.parse_args()).values())
