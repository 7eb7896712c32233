"""A checkpoint's linear layers, and their names in a pack."""

import re
from copy import copy
from dataclasses import dataclass, field, replace

from torch import Tensor

from training.checkpoint import Checkpoint
from training.quantize.blocks import Grid, deflate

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
VECTOR_NAMES = {
    "self_attention/layer_norm": "attention.norm",
    "attention/layer_norm": "cross.norm",
    "ffn/layer_norm": "feedForward.norm",
    "layer_norm": "norm",
    "gamma": "gain",
    "beta": "bias",
}


def linear_layers(checkpoint: Checkpoint) -> list[str]:
    """Every layer that is rounded, from the encoder's first to the embedding."""
    found = [re.fullmatch(r"((en|de)coder/layer_(\d+)/(.*linear_\d))/weight", name) for name in checkpoint.weights]
    places = {m[1]: (m[2] == "de", int(m[3]), list(PACK_NAMES).index(m[4])) for m in found if m}
    return [*sorted(places, key=lambda name: places[name]), EMBEDDING]


def pack_name(name: str) -> str:
    """Of a layer, such as `decoder.3.cross.query`, or of a bias or a norm's vector, such as `encoder.norm.gain`."""
    for old, new in ((EMBEDDING, "decoder.embedding"), *PACK_NAMES.items(), *VECTOR_NAMES.items()):
        name = name.replace(old, new)
    return name.replace("/layer_", ".").replace("/", ".")


@dataclass
class Rounded:
    """A layer on its grid. Its true weight is that, times `input_scales`, plus `offset`."""

    grid: Grid
    indices: Tensor
    input_scales: Tensor | None = None
    offset: Tensor | float = 0

    def stored_bits(self) -> float:
        """For each weight, in a pack."""
        return 8 * len(deflate(self.grid, self.indices)) / self.indices.numel()

    def rescaled(self, gains: Tensor) -> "Rounded":
        """The same indices, with each row's scale times about its gain."""
        scales = (self.grid.scales * gains[:, None]).clamp(min=1e-7).half().float()
        return replace(self, grid=replace(self.grid, scales=scales))

    def weight(self) -> Tensor:
        """As it will run."""
        values = self.grid.values(self.indices)
        return values if self.input_scales is None else values * self.input_scales + self.offset


@dataclass
class RoundedModel:
    """Every rounded layer, and the biases and norms that were changed to suit them, named as in the checkpoint."""

    layers: dict[str, Rounded]
    vectors: dict[str, Tensor] = field(default_factory=dict)
    tokens: Tensor | None = None  # The ids of the embedding's rows, if it has only some.

    def applied_to(self, checkpoint: Checkpoint) -> Checkpoint:
        """The checkpoint as its pack will have it, except that tokens keep their ids."""
        changed, table = copy(checkpoint), f"{EMBEDDING}/weight"
        weights = {f"{name}/weight": layer.weight() for name, layer in self.layers.items()}
        if self.tokens is not None:
            weights[table] = checkpoint.weights[table].index_copy(0, self.tokens, weights[table])
        changed.weights = checkpoint.weights | weights | self.vectors
        return changed
