"""From observations to rounded layers: sensitivity, bits, and error feedback."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from training.checkpoint import Checkpoint
from training.quantize.bits import PROBE_BITS
from training.quantize.blocks import FINER_BY, Feedback, fit_grid
from training.quantize.layers import EMBEDDING, Rounded
from training.quantize.observe import Observation

DAMPING = 0.1
# Feedback serves the embedding as the output layer, and would harm it as the decoder's input.
EMBEDDING_DAMPING = 0.5


def smoothing_scales(gains: Tensor) -> Tensor:
    """As `smoothingScales` in src/ops/quantize.ts, rounded as the pack stores them."""
    return (gains.abs().median() / gains.abs()).sqrt().nan_to_num(1).clamp(0.25, 2).half().float()


@dataclass
class Layer:
    """A float layer, and what calibration saw of it."""

    name: str
    checkpoint: Checkpoint
    seen: Observation

    @cached_property
    def input_scales(self) -> Tensor | None:
        """As in the INT8 pack."""
        return smoothing_scales(self.checkpoint.weights["decoder/layer_norm/gamma"]) if self.name == EMBEDDING else None

    @cached_property
    def offset(self) -> Tensor:
        """Most of an embedding is shared by all tokens. A softmax ignores that part, and the positions can carry it.

        Common tokens lie far from the mean of all, so the offset lies between that and the mean of a typical text.
        """
        weight = self.checkpoint.weights[f"{self.name}/weight"]
        if self.name != EMBEDDING:
            return torch.zeros(weight.shape[1])
        zipf = 1 / (torch.arange(len(weight)) + 256.0)
        return ((weight.mean(0) + zipf @ weight / zipf.sum()) / 2).half().float()

    @cached_property
    def weight(self) -> Tensor:
        """What is rounded."""
        weight = self.checkpoint.weights[f"{self.name}/weight"]
        return weight if self.input_scales is None else (weight - self.offset) / self.input_scales

    @cached_property
    def feedback(self) -> Feedback:
        """For inputs that have been scaled."""
        if self.input_scales is None:
            return Feedback(self.seen.moments, DAMPING)
        return Feedback(self.seen.moments * self.input_scales * self.input_scales[:, None], EMBEDDING_DAMPING)

    def sensitivity(self, search: str, with_feedback: bool, fine_rows: int = 0) -> float:
        """For each weight at 4 bits: GenPTQ's |∂L/∂w| (w̃ - w)², or the loss that Fisher information predicts."""
        is_genptq = search == "genptq"
        rounded = self.rounded(PROBE_BITS, with_feedback and not is_genptq)
        errors = rounded.weight() - self.checkpoint.weights[f"{self.name}/weight"]
        errors[:fine_rows] /= 2**FINER_BY  # Those get more bits than the rest.
        if is_genptq:
            # Most of the embedding's rows are idle in any text, and would hide how much the others matter.
            return float((self.seen.gradient.abs() * errors.square())[self.seen.used].mean())
        # Labels are drawn from the model, so a squared gradient estimates Fisher information. Rows err apart.
        return float((self.seen.gradient * errors).sum(1).square().sum() / errors.numel())

    def rounded(self, bits: int, with_feedback: bool, rows: int | None = None) -> Rounded:
        """The first `rows`, or all, at a width."""
        weight = self.weight[:rows]
        grid = fit_grid(weight, bits, self.feedback.importance if with_feedback else None)
        latent = self.feedback.adjust(weight, grid) if with_feedback else weight.clone()
        return Rounded(grid, latent, self.input_scales, self.offset)


def shares_of(layers: list[Layer]) -> Tensor:
    """Each layer's share of all the weights."""
    sizes = torch.tensor([layer.weight.numel() for layer in layers], dtype=torch.float64)
    return sizes / sizes.sum()
