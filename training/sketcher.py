"""The sketcher: a Deep Sparse Conformer that spells Whisper's transcript from the encoder's output."""

import math
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor, nn

STACK = 2  # Encoder frames in a sketcher row; each row emits as many CTC frames.


@dataclass(frozen=True)
class SketcherShape:
    """The sketcher's sizes. `symbols` counts the CTC blank, which is symbol 0."""

    features: int
    symbols: int
    blocks: int = 4
    width: int = 192
    heads: int = 4
    hidden: int = 384
    kernel: int = 9
    reach: int = 32
    deep_norm: bool = True
    sparse: bool = True  # Without it every query attends, for comparison. The browser has no such attention.

    @property
    def alpha(self) -> float:
        """DeepNorm's weight on the residual."""
        return float((2 * self.blocks) ** 0.25) if self.deep_norm else 1.0

    @property
    def beta(self) -> float:
        """DeepNorm's gain on the initial weights."""
        return float((8 * self.blocks) ** -0.25) if self.deep_norm else 1.0


def sparse_count(rows: int) -> int:
    """How many keys ProbSparse attention samples, and how many queries it keeps."""
    return min(rows, 5 * max(1, math.ceil(math.log(rows))))


def sampled_keys(rows: int, block: int) -> Tensor:
    """One key from each of `sparse_count` equal stretches, by integer arithmetic alone."""
    count = sparse_count(rows)
    stretch = torch.arange(count)
    return (stretch * rows + (stretch * 7919 + block * 104729) % rows) // count


def sinusoids(reach: int, width: int) -> Tensor:
    """Encodings of the distances from -reach to reach."""
    angles = torch.arange(-reach, reach + 1)[:, None] * 1000 ** -torch.linspace(0, 1, width // 2)
    return torch.cat([angles.sin(), angles.cos()], 1)


def linear(inputs: int, outputs: int, gain: float) -> nn.Linear:
    """A linear layer with Xavier's initial weights times `gain`."""
    layer = nn.Linear(inputs, outputs)
    nn.init.xavier_normal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


class FeedForward(nn.Module):
    """Half a step of a Swish network."""

    def __init__(self, shape: SketcherShape) -> None:
        super().__init__()
        self.up = linear(shape.width, shape.hidden, shape.beta)
        self.down = linear(shape.hidden, shape.width, shape.beta)

    def forward(self, x: Tensor) -> Tensor:
        """The half is left to `down`'s weights."""
        y: Tensor = self.down(F.silu(self.up(x)))
        return y


class ProbSparseAttention(nn.Module):
    """Only the queries whose logits are least uniform attend; other rows pass their own value on.

    The query's bias is Transformer-XL's u1, and `position_bias` is u2 - u1.
    """

    def __init__(self, shape: SketcherShape, block: int) -> None:
        super().__init__()
        self.shape, self.block = shape, block
        self.query = linear(shape.width, shape.width, 1)
        self.key = linear(shape.width, shape.width, 1)
        self.value = linear(shape.width, shape.width, shape.beta)
        self.out = linear(shape.width, shape.width, shape.beta)
        self.position = nn.Linear(shape.width, shape.width, bias=False)
        self.position_bias = nn.Parameter(torch.zeros(shape.width))
        self.table: Tensor | None = None  # An exported sketcher holds `positions()` ready made.

    def positions(self) -> Tensor:
        """The projected encoding of each distance, [2 * reach + 1, width]."""
        if self.table is not None:
            return self.table
        table: Tensor = self.position(sinusoids(self.shape.reach, self.shape.width))
        return table

    def split(self, x: Tensor) -> Tensor:
        """[..., rows, width] to [..., heads, rows, head width]."""
        return torch.unflatten(x, -1, (self.shape.heads, -1)).transpose(-2, -3)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, rows, width] to the same."""
        rows, reach = x.shape[1], self.shape.reach
        q, k, v = (self.split(layer(x)) for layer in (self.query, self.key, self.value))
        with torch.no_grad():
            sample = (q @ k[:, :, sampled_keys(rows, self.block)].mT).float()
            sparsity = sample.amax(-1) - sample.sum(-1) / rows
            chosen = sparsity.topk(sparse_count(rows) if self.shape.sparse else rows).indices[..., None]
        places = chosen.expand(-1, -1, -1, q.shape[-1])
        q = q.gather(2, places)
        by_distance = (q + self.split(self.position_bias[None])) @ self.split(self.positions()).mT
        distances = (chosen - torch.arange(rows)).clamp_(-reach, reach).add_(reach)
        logits = (q @ k.mT + by_distance.gather(-1, distances)) * q.shape[-1] ** -0.5
        mixed = v.scatter(2, places, logits.softmax(-1) @ v)
        y: Tensor = self.out(mixed.transpose(1, 2).flatten(2))
        return y


class Convolution(nn.Module):
    """Pointwise, GLU, depthwise, BatchNorm, Swish, pointwise."""

    def __init__(self, shape: SketcherShape) -> None:
        super().__init__()
        width = shape.width
        self.up = linear(width, 2 * width, 1)
        self.depthwise = nn.Conv2d(width, width, (1, shape.kernel), padding="same", groups=width)
        self.batch_norm = nn.BatchNorm2d(width)
        self.down = linear(width, width, shape.beta)

    def forward(self, x: Tensor) -> Tensor:
        """Convolves as a channels-last image one row high, which needs no copy."""
        image = F.glu(self.up(x))[:, None].permute(0, 3, 1, 2)
        image = F.silu(self.batch_norm(self.depthwise(image)))
        y: Tensor = self.down(image.permute(0, 2, 3, 1).flatten(1, 2))
        return y


class Block(nn.Module):
    """Four modules, each wrapped in DeepNorm: LayerNorm(alpha * x + f(x))."""

    def __init__(self, shape: SketcherShape, attention: nn.Module) -> None:
        super().__init__()
        self.alpha = shape.alpha
        self.first = FeedForward(shape)
        self.attention = attention
        self.convolution = Convolution(shape)
        self.second = FeedForward(shape)
        self.norms = nn.ModuleList(nn.LayerNorm(shape.width) for _ in range(4))
        with torch.no_grad():
            self.first.down.weight /= 2
            self.second.down.weight /= 2

    def forward(self, x: Tensor, *for_attention: Tensor) -> Tensor:
        """[batch, rows, width] to the same."""
        modules = (self.first, self.attention, self.convolution, self.second)
        for module, norm in zip(modules, self.norms, strict=True):
            y = module(x, *for_attention) if module is self.attention else module(x)
            x = norm(torch.add(y, x, alpha=self.alpha))
        return x


class Sketcher(nn.Module):
    """Encoder frames at 50 Hz, through blocks at 25 Hz, to CTC logits at 50 Hz."""

    def __init__(self, shape: SketcherShape) -> None:
        super().__init__()
        self.shape = shape
        self.input = linear(STACK * shape.features, shape.width, 1)
        self.norm = nn.LayerNorm(shape.width)
        self.blocks = nn.ModuleList(Block(shape, ProbSparseAttention(shape, block)) for block in range(shape.blocks))
        self.output = linear(shape.width, STACK * shape.symbols, 1)

    def states(self, features: Tensor) -> Tensor:
        """The last block's output, [batch, frames // 2, width]. An odd last frame is dropped."""
        rows = features.shape[1] // STACK
        x: Tensor = self.norm(self.input(features[:, : rows * STACK].reshape(len(features), rows, -1)))
        for block in self.blocks:
            x = block(x)
        return x

    def forward(self, features: Tensor) -> Tensor:
        """Log-probabilities of the symbols, [batch, frames, symbols]."""
        logits: Tensor = self.output(self.states(features))
        return logits.reshape(len(features), -1, self.shape.symbols).float().log_softmax(-1)
