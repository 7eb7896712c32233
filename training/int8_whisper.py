"""Whisper with INT8 products, as in the browser: twice as fast where the processor lacks bfloat16."""

import warnings

import torch
from torch import Tensor

from training.checkpoint import Checkpoint
from training.whisper import Adapter, Whisper


def pack(weight: Tensor) -> object:
    """A matrix rounded with a scale for each output, in the layout that PyTorch's INT8 product reads."""
    scales, offsets = weight.abs().amax(1).clamp(min=1e-8) / 127, torch.zeros(len(weight), dtype=torch.long)
    with warnings.catch_warnings(action="ignore"):  # Deprecated, but nothing else is as fast on AVX2.
        return torch.ops.quantized.linear_prepack(torch.quantize_per_channel(weight, scales, offsets, 0, torch.qint8))


def multiply(x: Tensor, packed: object) -> Tensor:
    """PyTorch gives all rows one scale, which ruins Whisper's text, so they are levelled first."""
    peaks = torch.maximum(x.amax(-1, True), -x.amin(-1, True)).clamp_(min=1e-8)
    y: Tensor = torch.ops.quantized.linear_dynamic(x / peaks, packed, True)
    return y.mul_(peaks)


class Int8Whisper(Whisper):
    """For inference only."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        super().__init__(checkpoint, torch.float32)
        names = [name.removesuffix("/weight") for name in self.weights if "/linear_" in name and "/weight" in name]
        self.packed = {name: pack(self.weights[f"{name}/weight"]) for name in names}
        self.packed_embeddings = pack(self.embeddings)

    def linear(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """One of the checkpoint's linear layers."""
        y = multiply(x, self.packed[name]).add_(self.weights[f"{name}/bias"])
        return adapter(name, x, y) if adapter else y

    def project(self, states: Tensor) -> Tensor:
        """The product of the decoder's states with each token's embedding."""
        return multiply(states, self.packed_embeddings)
