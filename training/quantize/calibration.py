"""What a request's model is calibrated and tuned on."""

import hashlib
import sys
from functools import cached_property
from pathlib import Path

import torch
from torch import Tensor

from training.adapters import load_sketcher
from training.audio import Samples
from training.cache import save_atomically
from training.quantize.languages import (
    PRUNING_SECONDS,
    scarce_languages,
    speech_for,
    speech_for_all,
    spoken_language,
    with_recordings,
)
from training.quantize.mels import (
    MAX_CLIPS,
    SPEECH_FRAMES,
    Source,
    Speech,
    Windows,
    ZeroShot,
    random_mels,
    read_clips,
    speech_mels,
    spliced,
    synthetic_clips,
)
from training.quantize.progress import Progress
from training.quantize.request import Request
from training.run import cache_folder
from training.whisper import Whisper

ZERO_SHOT_STEPS = 200
DETECTING, MAKING = "Finding languages", "Making spectrograms"


class CalibrationInput:
    """`folder` may hold the checkpoint's sketcher."""

    def __init__(self, whisper: Whisper, request: Request, folder: Path) -> None:
        self.whisper, self.request, path = whisper, request, folder / "sketcher.safetensors"
        self.sketcher = load_sketcher(whisper.checkpoint, path) if path.exists() else None
        self.kind = request.calibration if self.sketcher or request.calibration == "random" else "speech"
        # A sketcher names its checkpoint, so its hash stands for both.
        name = hashlib.sha256(path.read_bytes()).hexdigest()[:16] if self.sketcher else ""
        self.zero_shot_path = cache_folder() / "zero-shot" / f"{name}.pt"
        self.has_speech = self.kind in ("speech", "ddaq")
        self.is_zero_shot, self.has_generator = self.kind.startswith("zero-shot"), self.kind.endswith("ddaq")
        self.clips: dict[str, list[Samples]] = {}  # By language, once `open` has read them.

    def costs(self) -> dict[str, float]:
        """The stages that `open` will run."""
        if self.is_zero_shot and not self.zero_shot_path.exists():
            return {MAKING: 0.5 * ZERO_SHOT_STEPS}
        return {DETECTING: 0.12 * len(self.own_clips)} if self.request.audio and self.request.languages else {}

    @cached_property
    def own_clips(self) -> list[Samples]:
        """The user's recordings."""
        request = self.request
        return read_clips(Path(request.audio), MAX_CLIPS * max(1, len(request.languages))) if request.audio else []

    def own_clips_by_language(self, progress: Progress) -> dict[str, list[Samples]]:
        """As Whisper hears them."""
        clips, by_language = self.own_clips, {}

        def detect(codes: list[str], index: int) -> None:
            codes.append(spoken_language(self.whisper, clips[index], self.request.known))

        codes = progress.run(DETECTING, list, detect, [1] * len(clips)) if clips else []
        for code in codes:
            by_language[code] = [clip for clip, own in zip(clips, codes, strict=True) if own == code]
        return by_language

    def speech(self, progress: Progress) -> list[Speech]:
        """The user's recordings, the synthetic ones, or for a pack of some languages a part of each."""
        languages = self.request.languages
        if not languages:
            return (
                [Speech(self.own_clips, [])]
                if self.own_clips
                else speech_for_all(synthetic_clips(), self.request.known)
            )
        self.clips = with_recordings(synthetic_clips(), self.own_clips_by_language(progress))
        return speech_for(self.clips, languages)

    def zero_shot(self, progress: Progress) -> Tensor:
        """They are kept for later runs."""
        whisper, sketcher = self.whisper, self.sketcher
        if sketcher and not self.zero_shot_path.exists():
            start, sizes = lambda: ZeroShot(whisper, SPEECH_FRAMES[0]), [1] * ZERO_SHOT_STEPS
            made = progress.run(MAKING, start, lambda own, _: own.improve(whisper, sketcher), sizes)
            save_atomically(made.mels.detach(), self.zero_shot_path)
        mels: Tensor = torch.load(self.zero_shot_path)
        return mels

    def open(self, progress: Progress) -> Source:
        """Reads or makes it."""
        if self.has_speech:
            return speech_mels(self.whisper, self.speech(progress))
        made = self.zero_shot(progress) if self.is_zero_shot else None

        def draw(count: int, frames: int) -> Windows:
            mels = random_mels(self.whisper, count, frames) if made is None else spliced(made, count, frames)
            return Windows(mels, [self.request.languages] * count)

        return draw

    def allows_pruning(self) -> bool:
        """Whether there is speech for each of the pack's languages. If not, it says what is lacking."""
        scarce = scarce_languages(self.clips, self.request.languages)
        if scarce:
            remedy = "Give more with --audio." if self.has_speech else "Use --calibration speech."
            lack = (
                f"{PRUNING_SECONDS // 60} minutes of speech in each language, and there is less in {', '.join(scarce)}"
            )
            print(f"Warning: The encoder is not pruned, since that takes {lack}. {remedy}", file=sys.stderr)
        return not scarce
