"""The voice network: log-mel to a vector for every 40 ms. The sum over a stretch of speech points to its speaker."""

import torch.nn.functional as F
from torch import Tensor, nn

from training.sketcher import Convolution, FeedForward, SketcherShape, linear

BANDS = 80
STACK = 4  # Mel frames in a row.
POOLED = 768
OUTPUTS = 128
# The modules are a Conformer's. There is no attention, so that a row knows only the half second about it.
SHAPE = SketcherShape(features=STACK * BANDS, symbols=0, blocks=3, width=256, hidden=512, kernel=5)


class Block(nn.Module):
    """A convolution module and a feed-forward one, each wrapped in DeepNorm."""

    def __init__(self) -> None:
        super().__init__()
        self.convolution = Convolution(SHAPE)
        self.feed_forward = FeedForward(SHAPE)
        self.norms = nn.ModuleList(nn.LayerNorm(SHAPE.width) for _ in range(2))

    def forward(self, x: Tensor) -> Tensor:
        """[batch, rows, width] to the same."""
        for module, norm in zip((self.convolution, self.feed_forward), self.norms, strict=True):
            x = norm(module(x).add(x, alpha=SHAPE.alpha))
        return x


class VoiceNetwork(nn.Module):
    """As src/networks/voice.ts runs it."""

    def __init__(self) -> None:
        super().__init__()
        self.input = linear(SHAPE.features, SHAPE.width, 1)
        self.norm = nn.LayerNorm(SHAPE.width)
        self.blocks = nn.Sequential(*(Block() for _ in range(SHAPE.blocks)))
        self.widen = linear(SHAPE.width, POOLED, 1)
        self.output = linear(POOLED, OUTPUTS, 1)

    def hidden(self, mel: Tensor) -> Tensor:
        """[batch, frames, bands] to the last layer's input for each row."""
        x = self.blocks(self.norm(self.input(mel.reshape(len(mel), -1, SHAPE.features))))
        return F.silu(self.widen(x))

    def forward(self, mel: Tensor) -> Tensor:
        """The mean of the rows' vectors. The last layer is linear, and so can come after it."""
        embeddings: Tensor = self.output(self.hidden(mel).mean(1))
        return embeddings
