"""Makes many voices of each speaker, by changing pitch and vocal tract apart, and has the teacher label them."""

import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage, signal
from torch import Tensor
from tqdm import tqdm

from training.audio import RATE, Samples, mel_filters, power_spectrogram, reverberate, rms, through_codec
from training.cache import save_atomically
from training.corpus import Clip
from training.voices.network import BANDS
from training.voices.teacher import EXCERPT_FRAMES, Teacher

HELD_OUT_ONE_IN = 7
HOP = 160
EXCERPTS = 8
MOST_SECONDS = 240
# A speaker gives a voice for every so many seconds of speech, and at least `FEWEST_VOICES`.
SECONDS_A_VOICE = 7
FEWEST_VOICES = 10
LEVEL = 0.05
ENVELOPE_QUEFRENCY = 28  # In samples: shorter than any voice's period.
LONGEST_PAUSE_FRAMES = 16


@dataclass
class Voice:
    """Speech in one voice: its log10 mel power, and the teacher's embedding of each excerpt."""

    speaker: str
    features: Tensor
    labels: Tensor


def set_aside(clips: list[Clip]) -> tuple[dict[str, list[Clip]], dict[str, list[Clip]]]:
    """The clips of each training speaker, and of each held-out one. Every folder gives its share of those."""
    speakers = defaultdict(list)
    for clip in clips:
        speakers[f"{clip.path.parent.name}-{clip.speaker}"].append(clip)
    held_out = {name: speakers.pop(name) for name in sorted(speakers)[::HELD_OUT_ONE_IN]}
    if len(held_out) < 2:
        raise ValueError(f"Training needs over {HELD_OUT_ONE_IN} speakers. Name files <speaker>-<anything>.")
    return speakers, held_out


def without_pauses(samples: Samples) -> Samples:
    """A clip at a set level, with its quiet stretches shortened."""
    frames = samples[: len(samples) - len(samples) % HOP].reshape(-1, HOP)
    power = np.mean(frames**2, 1)
    loud = power > max(np.quantile(power, 0.95) / 300, np.quantile(power, 0.05) * 4)
    kept: Samples = frames[ndimage.binary_dilation(loud, np.ones(LONGEST_PAUSE_FRAMES))].flatten()
    return kept * np.float32(LEVEL / rms(kept)) if len(kept) else kept


def reshape_tract(power: Tensor, stretch: float, rng: np.random.Generator) -> Tensor:
    """Gains that move a spectrogram's envelope up by `stretch`, a little unevenly, and leave its harmonics."""
    bins = np.arange(power.shape[1])
    uneven = np.interp(bins, [0, 12, 37, 62, 90, 130, 200], np.exp(rng.normal(0, 0.035, 7)))
    source = bins / (stretch * uneven)
    quefrencies = np.arange(ENVELOPE_QUEFRENCY)[:, None] * np.pi / bins[-1]
    before, after = np.cos(quefrencies * bins), np.cos(quefrencies * source.clip(max=bins[-1]))
    cepstra = (power + 1e-7).log() @ torch.tensor(np.linalg.pinv(before), dtype=torch.float32)
    return (cepstra @ torch.tensor(after - before, dtype=torch.float32)).clamp(-4, 4).exp()


def make_voice(speaker: str, speech: Samples, changed: bool, teacher: Teacher, rng: np.random.Generator) -> Voice:
    """The teacher gets it clean. The student may get it through a room or a codec, and must not mind."""
    speed = int(rng.integers(33, 48)) if changed else 40
    length = EXCERPTS * EXCERPT_FRAMES * HOP
    # Two stretches, so that a voice is more than one sentence's tone.
    starts = rng.integers(len(speech), size=2)
    places = np.concatenate([start + np.arange(length * speed // 80 + 1) for start in starts])
    samples = signal.resample_poly(speech.take(places, mode="wrap"), 40, speed)[:length].astype(np.float32)
    clean = power_spectrogram(samples).T
    gains = reshape_tract(clean, (40 / speed) ** rng.uniform(0, 0.8) * rng.uniform(0.94, 1.06), rng) if changed else 1
    middle = int(rng.integers(length // 4, 3 * length // 4))
    if rng.random() < 0.5:
        samples[:middle] = reverberate(samples[:middle], rng)
    if rng.random() < 0.15:
        samples[middle:] = np.resize(through_codec(samples[middle:], rng), length - middle)
    mel = (power_spectrogram(samples).T * gains) @ mel_filters(BANDS).T
    return Voice(speaker, mel.clamp(min=1e-10).log10().half(), teacher(clean * gains))


def speech_of(clips: list[Clip], rng: np.random.Generator) -> Samples:
    """Some minutes of one speaker, from clips taken at random."""
    shuffled = [clips[index] for index in rng.permutation(len(clips))]
    count = 1 + int(np.searchsorted(np.cumsum([clip.seconds for clip in shuffled]), MOST_SECONDS))
    return np.concatenate([without_pauses(clip.read()) for clip in shuffled[:count] if clip.seconds > 0.1])


def make_voices(speakers: dict[str, list[Clip]], teacher: Teacher, folder: Path, vary: bool) -> list[Voice]:
    """Each speaker's voices, kept in `folder`. Without `vary`, all are the speaker's own."""
    voices: list[Voice] = []
    for speaker, own in tqdm(speakers.items(), folder.name, mininterval=30):
        path = folder / f"{speaker}.pt"
        if not path.exists():
            rng = np.random.default_rng(zlib.crc32(speaker.encode()))
            speech = speech_of(own, rng)
            count = max(FEWEST_VOICES, len(speech) // (RATE * SECONDS_A_VOICE)) if vary else 4
            made = [make_voice(speaker, speech, vary and at >= count // 8, teacher, rng) for at in range(count)]
            save_atomically([vars(voice) for voice in made], path)
        voices += [Voice(**fields) for fields in torch.load(path)]
    return voices
