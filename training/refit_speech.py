"""Synthesises the clips that `sotto pull` refits adapters on: one for each line of texts.txt.

Usage: python -m training.refit_speech VOICES adapters/refit
VOICES is the `voices` folder of the npm package kokoro-js. It also needs kokoro-onnx, huggingface_hub and ffmpeg.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from kokoro_onnx import Kokoro
from scipy import signal

from training.audio import RATE, Samples, augment

MODEL = "onnx-community/Kokoro-82M-v1.0-ONNX"
# As HELD_OUT_CLIPS in src/convert/refit/speech.ts. Each has a voice that no other clip has.
HELD_OUT = 6
CLEAN_SHARE = 0.35


def english_voices(folder: Path) -> dict[str, Samples]:
    """The American and British voices' style vectors, in a fixed random order."""
    paths = sorted(folder.glob("[ab][fm]_*.bin"))
    order = np.random.default_rng(0).permutation(len(paths))
    return {paths[index].stem: np.fromfile(paths[index], np.float32).reshape(-1, 1, 256) for index in order}


def write_opus(samples: Samples, path: Path) -> None:
    """At a low rate, which keeps the package small."""
    source = ["-f", "f32le", "-ar", str(RATE), "-i", "-"]
    codec = ["-c:a", "libopus", "-b:a", "14k", "-frame_duration", "60", "-bitexact"]
    subprocess.run(["ffmpeg", "-v", "error", "-y", *source, *codec, path], input=samples.tobytes(), check=True)


def main(voices_folder: Path, folder: Path) -> None:
    """Most clips get another speed, a room or noise, so that the fit holds for real recordings."""
    voices = english_voices(voices_folder)
    with tempfile.NamedTemporaryFile(suffix=".npz") as archive:
        np.savez(archive.name, allow_pickle=False, **voices)
        kokoro = Kokoro(hf_hub_download(MODEL, "onnx/model.onnx"), archive.name)
    texts, names = (folder / "texts.txt").read_text().splitlines(), list(voices)
    fitted, previous = len(texts) - HELD_OUT, np.ones(1, np.float32)
    for index, text in enumerate(texts):
        rng = np.random.default_rng(index)
        name = names[index % (len(names) - HELD_OUT)] if index < fitted else names[index - len(texts)]
        language = "en-gb" if name.startswith("b") else "en-us"
        spoken, rate = kokoro.create(text, voices[name], rng.uniform(0.9, 1.15), language)
        clean = np.pad(signal.resample_poly(spoken, RATE, rate), rng.integers(RATE // 10, RATE // 2, 2))
        clean = clean.astype(np.float32)
        samples = clean if rng.random() < CLEAN_SHARE else augment(clean, previous[::-1], rng)
        write_opus(samples, folder / f"speech/{index + 1:02}.opus")
        previous = clean


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
