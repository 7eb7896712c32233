"""Log-mel features and augmentation of 16 kHz mono audio."""

import io
from functools import cache

import numpy as np
import soundfile
import torch
from numpy.typing import NDArray
from scipy import signal
from torch import Tensor

RATE = 16000
SAMPLES_PER_FRAME = 320
MAX_FRAMES = 1500
CODECS = (("WAV", "GSM610", 8000), ("WAV", "ULAW", 8000), ("MP3", "MPEG_LAYER_III", RATE), ("OGG", "VORBIS", RATE))

Samples = NDArray[np.float32]


@cache
def mel_filters(bands: int) -> Tensor:
    """Slaney's area-normalised triangular filters, [bands, 201]."""
    step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / step, bands + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp(step * (mels - 15)))[:, None]
    hertz = np.linspace(0, RATE / 2, 201)
    rising = (hertz - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - hertz) / (edges[2:] - edges[1:-1])
    filters = np.minimum(rising, falling).clip(min=0) * 2 / (edges[2:] - edges[:-2])
    return torch.tensor(filters, dtype=torch.float32)


def encoded_frames(samples: int) -> int:
    """How many encoder frames are computed for so many samples; the cached tail does the rest."""
    return min(MAX_FRAMES, max(128, -(-samples // SAMPLES_PER_FRAME) + 32))


def power_spectrogram(samples: Samples) -> Tensor:
    """Whisper's, [201, a frame for every 10 ms]."""
    spectrum = torch.stft(torch.tensor(samples), 400, 160, window=torch.hann_window(400), return_complex=True)
    return (spectrum.real.square() + spectrum.imag.square())[:, :-1]


def log_mel(samples: Samples, frames: int, bands: int) -> Tensor:
    """Whisper's input for `frames` encoder frames, [bands, 2 * frames]."""
    power = power_spectrogram(np.pad(samples, (0, frames * SAMPLES_PER_FRAME - len(samples))))
    mel = (mel_filters(bands) @ power).clamp(min=1e-10).log10()
    return (torch.maximum(mel, mel.max() - 8) + 4) / 4


def rms(samples: Samples) -> float:
    """Root mean square, never zero."""
    return float(np.sqrt(np.mean(samples**2))) + 1e-8


def noise(length: int, rng: np.random.Generator) -> Samples:
    """Noise of unit power, anywhere from white to brown."""
    feedback = [1, -rng.choice([0, 0.7, 0.9, 0.98])]
    samples: Samples = signal.lfilter([1], feedback, rng.standard_normal(length)).astype(np.float32)
    return samples / rms(samples)


def reverberate(samples: Samples, rng: np.random.Generator) -> Samples:
    """Convolves with a direct path and an exponentially decaying room response."""
    length = int(rng.uniform(0.15, 0.7) * RATE)
    response = noise(length, rng) * np.exp(-6.9 * np.arange(length) / length)
    response *= 10 ** (-rng.uniform(0, 12) / 20) / np.linalg.norm(response)
    response[0] = 1
    wet: Samples = signal.fftconvolve(samples, response.astype(np.float32))[: len(samples)]
    return wet


def through_codec(samples: Samples, rng: np.random.Generator) -> Samples:
    """What is left after a mobile phone's codec, a landline's, or a low-rate MP3 or Vorbis file."""
    container, codec, rate = CODECS[rng.integers(len(CODECS))]
    file, level = io.BytesIO(), None if container == "WAV" else rng.uniform(0.8, 0.99)
    sent = signal.resample_poly(samples, rate, RATE).clip(-1, 1)
    soundfile.write(file, sent, rate, codec, format=container, compression_level=level)
    file.seek(0)
    with soundfile.SoundFile(file) as received:
        return np.asarray(signal.resample_poly(received.read(len(sent), "float32"), RATE, rate), np.float32)


def colour(samples: Samples, rng: np.random.Generator) -> Samples:
    """A microphone's uneven response: a smooth random curve of up to 10 dB either way."""
    gains = 10 ** rng.uniform(-0.5, 0.5, 7)
    taps = signal.firwin2(65, [0, 0.03, 0.08, 0.17, 0.33, 0.6, 1], gains)
    return np.asarray(signal.oaconvolve(samples, taps, "same"), np.float32)


def augment(samples: Samples, babble: Samples, rng: np.random.Generator) -> Samples:
    """A random mix of speed, room, microphone, noise or other voices, telephone band, gain and codec."""
    if rng.random() < 0.7:
        samples = signal.resample_poly(samples, 20, rng.choice([17, 18, 19, 21, 22, 23]))
    if rng.random() < 0.35:
        samples = reverberate(samples, rng)
    if rng.random() < 0.5:
        samples = colour(samples, rng)
    if rng.random() < 0.4:
        samples = samples + noise(len(samples), rng) * rms(samples) / 10 ** rng.uniform(0.4, 1.4)
    elif rng.random() < 0.25:
        gain = rms(samples) / rms(babble) / 10 ** rng.uniform(0.7, 1.25)
        samples = samples + np.resize(babble, len(samples)) * gain
    if rng.random() < 0.12:
        band = signal.butter(6, [300, 3400], "bandpass", fs=RATE, output="sos")
        samples = signal.sosfilt(band, samples)
    gained = (samples * 10 ** rng.uniform(-0.8, 0.3)).clip(-1, 1)
    if rng.random() < 0.25:
        gained = through_codec(gained, rng)
    return np.asarray(gained[: MAX_FRAMES * SAMPLES_PER_FRAME], dtype=np.float32)
