"""Whisper with INT8 products, as in the browser: twice as fast where the processor lacks bfloat16."""

import warnings
from functools import cache
from typing import Protocol

import torch
from torch import Tensor

from training.checkpoint import Checkpoint
from training.precision import HAS_BFLOAT16
from training.whisper import Adapter, Whisper


def pack(weight: Tensor) -> object:
    """A matrix rounded with a scale for each output, in the layout that PyTorch's INT8 product reads."""
    scales, offsets = weight.abs().amax(1).clamp(min=1e-8) / 127, torch.zeros(len(weight), dtype=torch.long)
    with warnings.catch_warnings(action="ignore"):  # Deprecated, but nothing else is as fast on AVX2.
        return torch.ops.quantized.linear_prepack(torch.quantize_per_channel(weight, scales, offsets, 0, torch.qint8))


def multiply(x: Tensor, packed: object) -> Tensor:
    """PyTorch gives all rows one scale, which ruins Whisper's text, so they are levelled first."""
    peaks = torch.maximum(x.amax(-1, True), -x.amin(-1, True)).clamp_(min=1e-20)
    y: Tensor = torch.ops.quantized.linear_dynamic(x / peaks, packed, True)
    return y.mul_(peaks)


class Context(Protocol):
    """What a product keeps for its gradient."""

    transposed: object


class FrozenProduct(torch.autograd.Function):
    """A product with a packed matrix, whose gradient is a product with its packed transpose."""

    @staticmethod
    def forward(context: Context, x: Tensor, packed: object, transposed: object) -> Tensor:
        """As `multiply`."""
        context.transposed = transposed
        return multiply(x, packed)

    @staticmethod
    def backward(context: Context, gradient: Tensor) -> tuple[Tensor, None, None]:
        """For `x` alone."""
        return multiply(gradient, context.transposed), None, None


class Int8Whisper(Whisper):
    """Gradients pass through its layers, but do not reach their weights. Each is packed when it is first used."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        super().__init__(checkpoint, torch.float32)
        self.packed = cache(lambda name: pack(self.weights[f"{name}/weight"]))
        self.transposed = cache(lambda name: pack(self.weights[f"{name}/weight"].T.contiguous()))

    def linear(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """One of the checkpoint's linear layers."""
        if x.requires_grad and torch.is_grad_enabled():
            y: Tensor = FrozenProduct.apply(x, self.packed(name), self.transposed(name))  # type: ignore[no-untyped-call]
        else:
            y = multiply(x, self.packed(name))
        y = y.add_(self.weights[f"{name}/bias"])
        return adapter(name, x, y) if adapter else y

    def project(self, states: Tensor) -> Tensor:
        """The product of the decoder's states with each token's embedding. It has no gradient."""
        return multiply(states, self.packed("decoder/embeddings"))[..., : len(self.embeddings)]


def fastest_whisper(checkpoint: Checkpoint) -> Whisper:
    """For work that does not change Whisper's weights."""
    return Whisper(checkpoint) if HAS_BFLOAT16 else Int8Whisper(checkpoint)
