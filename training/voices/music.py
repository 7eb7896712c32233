"""Synthesises music for voices to be heard over: random notes, chords and drums, on ever-changing instruments."""

from functools import cache

import numpy as np
import torch
from torch import Tensor

from training.audio import RATE, Samples, colour, mel_filters, noise, power_spectrogram, rms
from training.voices.network import BANDS

TUNES, TUNE_SAMPLES = 400, 2 * RATE
WAVE_SAMPLES = 2048
HIGHEST_HERTZ = 7500


def envelope(length: int, rng: np.random.Generator) -> Samples:
    """Anything from a pluck to a bowed note."""
    times = np.arange(length) / RATE
    shape = np.minimum(1, times / 10 ** rng.uniform(-2.5, -0.7)) * np.exp(-times * 10 ** rng.uniform(-0.5, 1.2))
    return np.asarray(shape, np.float32)


def instrument(beat: int, rng: np.random.Generator) -> Samples:
    """One line of notes, with one timbre."""
    length, lowest = beat * rng.choice([1, 2, 4, 8]), 45 * 2 ** rng.uniform(0, 4)
    orders = np.arange(1, HIGHEST_HERTZ / (2 * lowest))
    wave = np.fft.irfft(np.r_[0, rng.lognormal(0, 0.8, len(orders)) / orders ** rng.uniform(0.3, 2.5)], WAVE_SAMPLES)
    hertz = (lowest * 2 ** (rng.integers(12, size=TUNE_SAMPLES // length + 1) / 12)).repeat(length)[:TUNE_SAMPLES]
    phases = (hertz.cumsum() * WAVE_SAMPLES / RATE).astype(int) % WAVE_SAMPLES
    return np.asarray(wave[phases] * np.resize(envelope(length, rng), TUNE_SAMPLES), np.float32)


def drum(beat: int, rng: np.random.Generator) -> Samples:
    """Bursts of noise, on the beat."""
    decay = np.exp(-np.arange(beat * rng.choice([1, 2, 4])) / RATE * rng.uniform(10, 60))
    return np.asarray(noise(TUNE_SAMPLES, rng) * np.resize(decay, TUNE_SAMPLES), np.float32)


def tune(rng: np.random.Generator) -> Samples:
    """A few instruments and drums together."""
    beat = int(RATE * rng.uniform(0.1, 0.3))
    parts = [play(beat, rng) for play in [instrument] * rng.integers(1, 6) + [drum] * rng.integers(3)]
    mix = colour(np.sum([part * np.float32(10 ** rng.uniform(-0.6, 0) / rms(part)) for part in parts], 0), rng)
    return mix / np.float32(rms(mix))


@cache
def tunes() -> Tensor:
    """Mel power, [tunes, frames, bands]."""
    rng = np.random.default_rng(0)
    return torch.stack([power_spectrogram(tune(rng)).T for _ in range(TUNES)]) @ mel_filters(BANDS).T


def music(count: int, frames: int) -> Tensor:
    """Random excerpts of it."""
    places = torch.randint(tunes().shape[1] - frames, (count, 1)) + torch.arange(frames)
    return tunes()[torch.randint(TUNES, (count, 1)), places]
