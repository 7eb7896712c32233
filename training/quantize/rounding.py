"""From observations to rounded layers: each row's step, a layer's sensitivity, and error feedback."""

import math
from dataclasses import dataclass
from functools import cached_property

from torch import Tensor

from training.checkpoint import Checkpoint
from training.quantize.blocks import Feedback, fit_grid
from training.quantize.layers import EMBEDDING, Rounded
from training.quantize.observe import Observation

DAMPING = 0.1
# Feedback serves the embedding as the output layer, and would harm it as the decoder's input.
EMBEDDING_DAMPING = 0.5
# A row's step goes with its weight in the loss to the power -0.5. A token's frequency is only a guess at that weight.
TOKEN_POWER = -0.33
# Tokens count as no rarer and no commoner than this.
FREQUENCIES = (1e-6, 3e-3)
PROBE_BITS = 3.5
TRIES = 12
# Gaussian weights take log2 of this times their deviation over their step, in bits.
GAUSSIAN_SPREAD = math.sqrt(2 * math.pi * math.e)


def smoothing_scales(gains: Tensor) -> Tensor:
    """As `smoothingScales` in src/ops/quantize.ts, rounded as the pack stores them."""
    return (gains.abs().median() / gains.abs()).sqrt().nan_to_num(1).clamp(0.25, 2).half().float()


@dataclass
class Probe:
    """The step with which a layer takes 4 bits a weight, and what each weight then loses."""

    step: float
    sensitivity: float


@dataclass
class Layer:
    """A float layer, and what was seen of it. Its true weight is `weight` times `input_scales`, plus `offset`."""

    name: str
    weight: Tensor
    seen: Observation
    steps: Tensor  # Each row's, relative to the others'.
    with_feedback: bool = True
    input_scales: Tensor | None = None
    offset: Tensor | float = 0

    @property
    def moments(self) -> Tensor:
        """Of inputs that have been scaled."""
        scales = self.input_scales
        return self.seen.moments if scales is None else self.seen.moments * scales * scales[:, None]

    @cached_property
    def feedback(self) -> Feedback:
        """It is slow to make, and serves every rounding."""
        return Feedback(self.moments, EMBEDDING_DAMPING if self.name == EMBEDDING else DAMPING)

    def rounded(self, step: float) -> Rounded:
        """With `step` times each row's own."""
        grid = fit_grid(self.weight, step * self.steps)
        latent = self.feedback.adjust(self.weight, grid) if self.with_feedback else self.weight
        return Rounded(grid, grid.indices(latent), self.input_scales, self.offset)

    def probe(self) -> Probe:
        """A trial rounding. The loss is GenPTQ's |∂L/∂w| (w̃ - w)² where gradients were kept, and else Fisher's."""
        spread = (self.weight.std(1).clamp(min=1e-6) / self.steps).log().mean().exp()
        step = float(GAUSSIAN_SPREAD * spread / 2**PROBE_BITS)
        step *= 2 ** (self.rounded(step).stored_bits() - 4)
        errors = (step * self.steps).square() / 12
        if self.seen.gradient is not None:
            # Most of the embedding's rows are idle in any text, and would hide how much the others matter.
            return Probe(step, float((self.seen.gradient.abs().mean(1) * errors)[self.seen.used].mean()))
        outputs = self.seen.fisher if self.name == EMBEDDING else self.seen.output_weights()
        inputs = self.feedback.importance if self.with_feedback else self.moments.diag()
        return Probe(step, float((outputs * errors).mean() * inputs.mean()))

    def rounded_to(self, bits: float, probe: Probe, at_most: bool = False) -> Rounded:
        """To about so many bits a weight. Halving the steps adds a bit."""
        step = probe.step * 2 ** (4 - bits)
        rounded = self.rounded(step)
        for _ in range(TRIES if at_most else 0):
            excess = rounded.stored_bits() - bits
            if excess <= 0:
                break
            step *= 2 ** (1.2 * excess + 0.002)
            rounded = self.rounded(step)
        return rounded


def plain_layer(name: str, weight: Tensor, seen: Observation, with_feedback: bool) -> Layer:
    """The rows that the loss depends on most get the shortest steps."""
    weights = seen.output_weights()
    return Layer(name, weight, seen, (weights / weights.mean()) ** -0.5, with_feedback)


def embedding_layer(
    checkpoint: Checkpoint, seen: Observation, tokens: Tensor, frequencies: Tensor, with_feedback: bool
) -> Layer:
    """The rows of `tokens`, of which the commonest get the shortest steps. `frequencies` has one for each of them.

    Most of an embedding is shared by all tokens. A softmax ignores that part, and the positions can carry it. Common
    tokens lie far from the mean of all, so the offset lies between that and the mean of a typical text.
    """
    weight, frequencies = checkpoint.weights[f"{EMBEDDING}/weight"][tokens], frequencies.clamp(*FREQUENCIES)
    zipf = 1 / (tokens + 256.0)
    offset = ((weight.mean(0) + zipf @ weight / zipf.sum()) / 2).half().float()
    scales = smoothing_scales(checkpoint.weights["decoder/layer_norm/gamma"])
    steps = frequencies**TOKEN_POWER
    return Layer(EMBEDDING, (weight - offset) / scales, seen.of_outputs(tokens), steps, with_feedback, scales, offset)
