from pathlib import Path

import numpy as np
import torch

from training.audio import RATE, mel_filters, power_spectrogram
from training.corpus import Clip
from training.loop import Schedule
from training.voices.channels import for_whisper, record
from training.voices.distil import Student, distil
from training.voices.evaluate import equal_error_rate
from training.voices.network import BANDS
from training.voices.speakers import set_aside
from training.voices.teacher import coarser_bands
from training.voices.warp import warp


def vowel(pitch, formant):
    time, harmonics = np.arange(RATE) / RATE, pitch * np.arange(1, 7000 // pitch)[:, None]
    levels = 0.01 + np.exp(-(((harmonics - formant) / 500) ** 2))
    return power_spectrogram((levels * np.sin(2 * np.pi * harmonics * time)).sum(0).astype(np.float32)).T[20:80]


def test_pitch_and_formants_move_separately():
    def nearest(pitch_shift, formant_shift):
        shifts = torch.tensor([[pitch_shift], [formant_shift]]).log()
        made = warp((vowel(200, 2000) + 1e-9).log()[None], *shifts)[0].mean(0)
        vowels = {(p, f): vowel(p, f).mean(0) @ mel_filters(BANDS).T for p in (200, 250) for f in (2000, 2500)}
        return min(vowels, key=lambda key: (vowels[key].sqrt() - made.sqrt()).norm())

    assert [nearest(1.25, 1.0), nearest(1.0, 1.25), nearest(1.25, 1.25)] == [(250, 2000), (200, 2500), (250, 2500)]


def test_the_teacher_gets_its_own_bands():
    power = vowel(130, 1000)
    made, own = power @ mel_filters(BANDS).T @ coarser_bands(), power @ mel_filters(40).T
    assert (made - own).norm() < 0.1 * own.norm()


def test_excerpts_of_one_room_sound_more_alike():
    torch.manual_seed(0)
    rooms = torch.arange(40).repeat(2)
    spectra = record(torch.ones(80, 32, BANDS), rooms, rooms).mean(1)
    assert (spectra[:40] - spectra[40:]).norm() < 0.7 * (spectra[:40] - spectra[40:].roll(1, 0)).norm()


def test_every_folder_gives_held_out_speakers():
    clips = [Clip(Path(f"{folder}/{speaker}-0.wav"), 0, 1) for folder in "ab" for speaker in range(7)]
    training, held_out = set_aside(clips)
    assert (list(held_out), len(training)) == (["a-0", "b-0"], 12)


def test_the_finished_network_keeps_what_both_outputs_say():
    torch.manual_seed(0)
    mel = torch.randn(8, 32, BANDS) + torch.randn(8, 1, BANDS)
    student = Student(mel).eval()
    with torch.no_grad():
        both = torch.cat([own / own.norm(dim=1).mean() for own in student(mel)], 1)
        finished = student.finished(mel)(mel)
    assert torch.allclose(torch.cdist(finished, finished), torch.cdist(both, both), atol=0.03)


def test_the_student_learns_to_tell_voices_apart(tmp_path):
    torch.manual_seed(0)
    marks = 2 * torch.randn(12, 6) @ torch.cos(torch.arange(1, 7)[:, None] * torch.linspace(0, np.pi, 201)) / 3
    projection = torch.randn(BANDS, 256)

    def speech(speaker, frames):
        # Some frames are a sound that is no one's own, and much louder.
        return (
            marks[speaker]
            - 3
            + 6 * torch.rand(frames // 8, 201).repeat_interleave(8, 0) * (torch.rand(frames, 1) < 0.5)
        )

    def error_after(steps):
        schedule = Schedule(steps, 4e-3, 16 * 176, warm_up=2 if steps > 1 else 10**6)
        speakers = [speech(speaker, 176).half() for speaker in range(12)]
        network = distil(speakers, lambda power: power.log().mean(1) @ projection, schedule, tmp_path / str(steps))
        unseen = torch.stack([speech(speaker, 4 * 32).exp() @ mel_filters(BANDS).T for speaker in range(12)])
        gains = 2 * torch.rand(48, 1, 1) - 1.5
        with torch.no_grad():
            embeddings = network(for_whisper(unseen.view(48, 32, BANDS).log10() + gains)).view(12, 4, -1)
        return equal_error_rate([f"all-{speaker}" for speaker in range(12)], embeddings)

    assert error_after(40) < error_after(1) / 2
