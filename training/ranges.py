"""Static ranges for the integer-only sketcher, from spectrograms that its own BatchNorms shape."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from training.quantize.mels import zero_shot_mels
from training.sketcher import Convolution, ProbSparseAttention, Sketcher
from training.whisper import Whisper

BATCHES, STEPS = 2, 60
# A few made-up seconds do not reach the extremes of real speech.
HEADROOM = 1.25


@torch.no_grad()
def measure_peaks(sketcher: Sketcher, batches: list[Tensor]) -> dict[str, Tensor]:
    """The greatest magnitude of each input of each product, over batches of the encoder's output."""
    peaks: dict[str, Tensor] = {}

    def noting(name: str, rows_of: Callable[[Tensor, Tensor], Tensor]) -> Callable[..., None]:
        def note(_: nn.Module, inputs: tuple[Tensor], output: Tensor) -> None:
            own = rows_of(inputs[0], output).flatten(0, -2).abs().amax(0) * HEADROOM
            peaks[name] = torch.maximum(own, peaks.get(name, own))

        return note

    hooks = []
    for name, module in sketcher.named_modules():
        if isinstance(module, nn.Linear):
            hooks.append(module.register_forward_hook(noting(f"{name}.peaks", lambda x, _: x)))
        elif isinstance(module, Convolution):
            note = noting(f"{name}.depthwise.peaks", lambda x, _: x.movedim(1, -1))
            hooks.append(module.depthwise.register_forward_hook(note))
        elif isinstance(module, ProbSparseAttention):
            for part in ("query", "key", "value"):
                note = noting(f"{name}.{part}.peak", lambda _, y: y[..., None])
                hooks.append(module.get_submodule(part).register_forward_hook(note))
    for features in batches:
        sketcher(features.float())
    for hook in hooks:
        hook.remove()
    return peaks


def zero_shot_peaks(whisper: Whisper, sketcher: Sketcher, seed: int) -> dict[str, Tensor]:
    """The tensors that the exported sketcher carries."""
    torch.manual_seed(seed)
    mels = zero_shot_mels(whisper, sketcher, BATCHES, STEPS)
    return measure_peaks(sketcher, [whisper.encode_mels(batch)[-1] for batch in mels])
