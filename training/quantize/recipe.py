"""The stages of quantizing, as a request sets them up: calibration, bits, rounding and tuning."""

import hashlib
import sys
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from training.adapters import load_sketcher
from training.int8_whisper import fastest_whisper
from training.quantize.bits import SEARCHES
from training.quantize.blocks import FINER_BY, MAX_BITS, MIN_BITS
from training.quantize.ddaq import Ddaq
from training.quantize.layers import EMBEDDING, RoundedModel, linear_layers, pack_name
from training.quantize.mels import (
    Source,
    draw_batches,
    random_mels,
    read_clips,
    speech_mels,
    spliced_zero_shot_mels,
    synthetic_clips,
)
from training.quantize.observe import observe
from training.quantize.report import write_report
from training.quantize.rounding import Layer, shares_of
from training.quantize.tuning import Student, Tapped, tune
from training.run import cache_folder
from training.whisper import Whisper

BATCHES = 24
TUNED_BATCH, TUNED_FRAMES = 4, 256
WARM_UP_STEPS = 200
# Tokens are numbered by frequency, and these first ones cause most of the embedding's loss.
COMMON_TOKENS = 2048


@dataclass(frozen=True)
class Request:
    """As src/cli/quantize/request.ts writes it."""

    bits: float
    calibration: str
    search: str
    without: list[str]
    steps: int
    audio: str | None = None
    kl: str | None = None

    def uses(self, part: str) -> bool:
        """Whether `--without` leaves it in."""
        return part not in self.without


class Recipe:
    """`folder` may hold the checkpoint's sketcher, and gets the report."""

    def __init__(self, whisper: Whisper, request: Request, folder: Path) -> None:
        self.whisper, self.request, self.folder = whisper, request, folder
        self.fast = fastest_whisper(whisper.checkpoint)
        self.fast.tail = whisper.tail
        self.sketcher_path = folder / "sketcher.safetensors"
        self.sketcher = load_sketcher(whisper.checkpoint, self.sketcher_path) if self.sketcher_path.exists() else None

    @cached_property
    def source(self) -> Source:
        """What the layers are observed and tuned on."""
        request = self.request
        if request.calibration == "zero-shot" and self.sketcher:
            # A sketcher names its checkpoint, so its hash stands for both.
            name = hashlib.sha256(self.sketcher_path.read_bytes()).hexdigest()[:16]
            return spliced_zero_shot_mels(self.fast, self.sketcher, cache_folder() / "zero-shot" / f"{name}.pt")
        if request.calibration == "random":
            return random_mels(self.whisper)
        clips = read_clips(Path(request.audio)) if request.audio else synthetic_clips()
        return speech_mels(self.whisper, clips, np.random.default_rng(0))

    def calibrate(self) -> list[Layer]:
        """Every layer, with what it saw."""
        checkpoint, seen = self.whisper.checkpoint, observe(self.whisper, self.fast, draw_batches(self.source, BATCHES))
        return [Layer(name, checkpoint, seen[name]) for name in linear_layers(checkpoint)]

    def rounded(self) -> RoundedModel:
        """Chooses the bits, reports them, and rounds."""
        request, layers = self.request, self.calibrate()
        started, with_feedback = time.perf_counter(), request.uses("feedback")
        shares, common = shares_of(layers), min(1, COMMON_TOKENS / len(layers[-1].weight))
        spare = FINER_BY * common * float(shares[-1])
        is_refined = request.uses("common-tokens") and request.search != "uniform"
        spare *= is_refined and MIN_BITS + spare <= request.bits <= MAX_BITS - FINER_BY
        sensitivities = [layer.sensitivity(request.search, with_feedback) for layer in layers[:-1]]
        sensitivities.append(layers[-1].sensitivity(request.search, with_feedback, COMMON_TOKENS if spare else 0))
        widths = SEARCHES[request.search](torch.tensor(sensitivities).double(), shares, request.bits - spare)
        mean, seconds = float(widths @ shares) + spare, time.perf_counter() - started
        print(f"Chose {mean:.2f} bits a weight in {seconds:.0f} s.", file=sys.stderr)
        bits = [int(width) for width in widths]
        write_report([pack_name(layer.name) for layer in layers], sensitivities, bits, self.folder)
        chosen = tqdm(list(zip(layers, bits, strict=True)), "Rounding", mininterval=10)
        rounded = {layer.name: layer.rounded(width, with_feedback) for layer, width in chosen}
        if spare:
            finer = min(MAX_BITS, bits[-1] + FINER_BY)
            rounded[EMBEDDING].fine = layers[-1].rounded(finer, with_feedback, COMMON_TOKENS)
        return RoundedModel(rounded)

    def tuned(self, model: RoundedModel) -> RoundedModel:
        """With DDAQ, each step also has a generator's spectrograms, which seek what the model still gets wrong."""
        request, teacher, student = self.request, Tapped(self.fast), Student(self.whisper, model)

        def speech() -> Tensor:
            return self.source(TUNED_BATCH, TUNED_FRAMES)

        if request.calibration != "ddaq" or not self.sketcher:
            return tune(teacher, student, lambda: [speech()], request.steps)
        ddaq = Ddaq(teacher, self.sketcher, request.uses("bn-loss"), request.uses("adversarial-loss"))
        ddaq.warm_up(WARM_UP_STEPS)
        if request.uses("hessian"):
            ddaq.weigh_layers(self.whisper)
        return tune(teacher, student, lambda: [speech(), ddaq.improve(student)], request.steps, ddaq.emphasis)
