from pathlib import Path

import numpy as np
import torch

from training.audio import RATE, power_spectrogram
from training.corpus import Clip
from training.loop import Schedule
from training.voices.__main__ import equal_error_rate
from training.voices.calibrate import calibrate, excerpts_of, shifts_of
from training.voices.distil import distil, for_whisper
from training.voices.network import BANDS, VoiceNetwork
from training.voices.teacher import EXCERPT_FRAMES
from training.voices.variants import EXCERPTS, Voice, reshape_tract, set_aside


def test_a_new_tract_moves_the_formant_and_leaves_the_pitch():
    time, harmonics = np.arange(RATE) / RATE, 160 * np.arange(1, 45)[:, None]
    levels = 0.01 + np.exp(-(((harmonics - 2000) / 500) ** 2))
    power = power_spectrogram((levels * np.sin(2 * np.pi * harmonics * time)).sum(0).astype(np.float32)).T
    moved = (power * reshape_tract(power, 1.25, np.random.default_rng(0)))[50]
    assert 2250 < 40 * (moved * torch.arange(201)).sum() / moved.sum() < 2700
    assert moved[60] > 20 * moved[62]


def test_every_folder_gives_held_out_speakers():
    clips = [Clip(Path(f"{folder}/{speaker}-0.wav"), 0, 1) for folder in "ab" for speaker in range(7)]
    training, held_out = set_aside(clips)
    assert (list(held_out), len(training)) == (["a-0", "b-0"], 12)


def test_the_student_learns_to_tell_voices_apart(tmp_path):
    torch.manual_seed(0)
    marks, labels = torch.randn(12, BANDS), torch.randn(12, 128)

    def voice(speaker):
        features = (0.25 * marks[speaker] + torch.randn(EXCERPTS * 8, BANDS).repeat_interleave(20, 0) / 2).half()
        return Voice(f"all-{speaker}", features, labels[speaker] + 0.1 * torch.randn(EXCERPTS, 128))

    def error_after(steps):
        schedule = Schedule(steps, 0, 12 * EXCERPTS * EXCERPT_FRAMES, warm_up=2 if steps > 1 else 10**6)
        network = distil([voice(index % 12) for index in range(48)], schedule, tmp_path / str(steps))
        unseen = [voice(index % 12) for index in range(24)]
        with torch.no_grad():
            mels = [for_whisper(own.features.float()).view(EXCERPTS, -1, BANDS) for own in unseen]
            return equal_error_rate(unseen, torch.stack([network(mel) for mel in mels]))

    assert error_after(30) < error_after(1) / 2


def test_calibration_centres_the_voices_and_hides_the_telephone():
    torch.manual_seed(0)
    network, rng = VoiceNetwork().eval(), np.random.default_rng(1)
    clips = [Clip(Path(__file__).parents[1] / "quantize/speech/en-slt.opus", 0, 4)]
    voices = [Voice("a", torch.randn(EXCERPTS * EXCERPT_FRAMES, BANDS) / 2 - 2, torch.zeros(1)) for _ in range(8)]
    with torch.no_grad():
        calibrate(network, {"a": clips}, voices)
        embeddings = torch.cat([excerpts_of(network, voice) for voice in voices])
        assert embeddings.mean(0).norm() < embeddings.norm(dim=1).mean() / 2
        assert shifts_of(network, clips, np.random.default_rng(0)).norm() < shifts_of(network, clips, rng).norm() / 100
