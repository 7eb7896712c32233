"""A checkpoint's linear layers, and their names in a pack."""

import re
from dataclasses import dataclass

import torch
from torch import Tensor

from training.checkpoint import Checkpoint
from training.quantize.blocks import Grid

EMBEDDING = "decoder/embeddings"
PACK_NAMES = {
    "self_attention/linear_0": "attention.qkv",
    "self_attention/linear_1": "attention.out",
    "attention/linear_0": "cross.query",
    "attention/linear_1": "cross.keyValue",
    "attention/linear_2": "cross.out",
    "ffn/linear_0": "feedForward.up",
    "ffn/linear_1": "feedForward.down",
}


def linear_layers(checkpoint: Checkpoint) -> list[str]:
    """Every layer that is rounded, from the encoder's first to the embedding."""
    found = [re.fullmatch(r"((en|de)coder/layer_(\d+)/(.*linear_\d))/weight", name) for name in checkpoint.weights]
    places = {m[1]: (m[2] == "de", int(m[3]), list(PACK_NAMES).index(m[4])) for m in found if m}
    return [*sorted(places, key=lambda name: places[name]), EMBEDDING]


def pack_name(layer: str) -> str:
    """Such as `decoder.3.cross.query`."""
    if layer == EMBEDDING:
        return "decoder.embedding"
    side, number, part = layer.split("/", 2)
    return f"{side}.{number.removeprefix('layer_')}.{PACK_NAMES[part]}"


@dataclass
class Rounded:
    """A layer on its grid. Its true weight is that, times `input_scales`, plus `offset`."""

    grid: Grid
    latent: Tensor  # Weights whose nearest values are the result.
    input_scales: Tensor | None
    offset: Tensor
    fine: "Rounded | None" = None  # The first rows again, in more bits. They take the place of the others.

    def parts(self) -> dict[str, Tensor]:
        """What a pack stores for each row: a byte for each weight and each code, and a scale."""
        own = {"indices": self.grid.indices(self.latent).byte(), "codes": self.grid.codes.byte()}
        own |= {"scales": self.grid.scales[:, 0]}
        finer = self.fine.parts() if self.fine else {}
        return own | {part: torch.cat([rows, own[part][len(rows) :]]) for part, rows in finer.items()}

    def weight(self) -> Tensor:
        """As it will run."""
        nearest = self.grid.nearest(self.latent)
        weight = nearest if self.input_scales is None else nearest * self.input_scales + self.offset
        return torch.cat([self.fine.weight(), weight[len(self.fine.latent) :]]) if self.fine else weight
