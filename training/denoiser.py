"""The denoiser: Whisper's decoder with a few input embeddings and a low-rank adapter on canvas rows."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from training.whisper import Adapter, Whisper

KINDS = PLAIN, SURE, UNSURE, MASKED = 0, 1, 2, 3
UNSURE_BELOW = 0.7
RANK = 32
# The adapted linear layers of each decoder layer, and their widths as multiples of the model's.
TARGETS = {"self_attention/linear_0": ("qkv", 3), "attention/linear_0": ("query", 1)}


class LowRank(nn.Module):
    """A correction of low rank that starts at zero."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.down = nn.Parameter(torch.randn(RANK, inputs) * inputs**-0.5)
        self.up = nn.Parameter(torch.zeros(outputs, RANK))

    def forward(self, x: Tensor) -> Tensor:
        """In the precision of `x`."""
        return F.linear(F.linear(x, self.down.to(x.dtype)), self.up.to(x.dtype))


class Denoiser(nn.Module):
    """Like any decoder row, a canvas row predicts the token after its own. PLAIN rows are untouched."""

    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.kinds = nn.Parameter(torch.zeros(len(KINDS) - 1, width))
        self.blocks = nn.ModuleList(
            nn.ModuleDict({name: LowRank(width, times * width) for name, times in TARGETS.values()})
            for _ in range(layers)
        )

    def embed(self, whisper: Whisper, tokens: Tensor, positions: Tensor, kinds: Tensor) -> Tensor:
        """Input rows. A masked row has the end token in place of its own."""
        tokens = tokens.masked_fill(kinds == MASKED, whisper.checkpoint.end)
        return whisper.embed(tokens, positions) + F.pad(self.kinds, (0, 0, 1, 0))[kinds]

    def adapter(self, kinds: Tensor) -> Adapter:
        """Adapts the rows whose kind is not PLAIN."""
        canvas = (kinds != PLAIN)[..., None]

        def adapt(name: str, x: Tensor, y: Tensor) -> Tensor:
            _, layer, target = name.split("/", 2)
            if target not in TARGETS:
                return y
            low_rank = self.blocks.get_submodule(f"{layer.removeprefix('layer_')}.{TARGETS[target][0]}")
            correction: Tensor = low_rank(x)
            return y + correction * canvas

        return adapt
