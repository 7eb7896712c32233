"""Resemblyzer's voice encoder (Apache 2.0), which has met thousands of speakers, as the teacher."""

import hashlib
import io
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from training.audio import mel_filters
from training.precision import fast_floats
from training.voices import network

RELEASE = "Resemblyzer==0.1.4"
WHEEL = "Resemblyzer-0.1.4-py3-none-any.whl"
SHA256 = "8f12eb2f1a9982d32e8db7856de754709b59c93a77bcf0ff536584b619a9dd1f"
BANDS = 40
WIDTH = 256


@cache
def coarser_bands() -> Tensor:
    """The map from the student's mel bands to the teacher's."""
    fine, coarse = mel_filters(network.BANDS), mel_filters(BANDS)
    blend: Tensor = (torch.linalg.pinv(fine.T, rtol=1e-3) @ coarse.T).clamp(min=0)
    return blend * coarse.sum(1) / (fine.sum(1) @ blend)


class Teacher(nn.Module):
    """Three LSTM layers over mel power."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(BANDS, WIDTH, 3, batch_first=True)
        self.linear = nn.Linear(WIDTH, WIDTH)

    @torch.no_grad()
    def forward(self, power: Tensor) -> Tensor:
        """A unit embedding for each excerpt of the student's mel power, [excerpts, frames, bands]."""
        mel = power @ coarser_bands()
        with fast_floats():
            states, _ = self.lstm(mel)
            return F.normalize(self.linear(states[:, -1]).relu().float())


def load_teacher(work: Path) -> Teacher:
    """Fetches its authors' release into `work`, and reads the weights without installing it."""
    if not (work / WHEEL).exists():
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
        if subprocess.run([*download, "--dest", work, RELEASE], check=False).returncode:
            raise ValueError(f"Could not download {RELEASE}. See the message above.")
    if hashlib.sha256((work / WHEEL).read_bytes()).hexdigest() != SHA256:
        raise ValueError(f"{work / WHEEL} is not the published file. Delete it and try again.")
    with zipfile.ZipFile(work / WHEEL) as wheel:
        saved = torch.load(io.BytesIO(wheel.read("resemblyzer/pretrained.pt")), "cpu", weights_only=True)
    teacher = Teacher()
    teacher.load_state_dict({name: saved["model_state"][name] for name in teacher.state_dict()})
    return teacher.eval()
