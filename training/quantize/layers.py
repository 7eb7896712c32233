"""A checkpoint's linear layers, and their names in a pack."""

import re
from dataclasses import dataclass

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

    def weight(self) -> Tensor:
        """As it will run."""
        nearest = self.grid.nearest(self.latent)
        return nearest if self.input_scales is None else nearest * self.input_scales + self.offset
