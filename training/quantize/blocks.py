"""Rounds a layer to evenly spaced values with error feedback, and deflates it for src/pack/deflated.ts to read."""

import zlib
from dataclasses import dataclass

import torch
from torch import Tensor

BLOCK = 32
# The widths of an index in memory. Most are near the middle of their range, so a pack stores them in fewer bits.
WIDTHS = range(4, 9)
# A grid is wide enough for all blocks but so many, which get longer steps.
OUTLYING_BLOCKS = 0.005
GREATEST_LEVEL = 120
LAZY_COLUMNS = 32


def in_blocks(matrix: Tensor) -> Tensor:
    """[outputs, inputs] as [outputs, blocks, BLOCK]."""
    return torch.unflatten(matrix, 1, (-1, BLOCK))


def code_count(bits: int) -> int:
    """A block's step, in INT8 levels, is its code plus one. More would leave INT8's range."""
    return min(16, 256 >> bits)


@dataclass
class Grid:
    """The values that a layer's weights may take: (index * step - centre) * the row's scale."""

    bits: int
    scales: Tensor  # [outputs, 1], each a float16.
    codes: Tensor  # [outputs, blocks]

    @property
    def top(self) -> int:
        """The greatest index."""
        return min(254, 2**self.bits - 1)

    def spacing(self) -> tuple[Tensor, Tensor]:
        """For each block, the distance between its values, and its lowest value."""
        steps = self.codes + 1
        return steps * self.scales, -((2**self.bits - 1) * steps // 2) * self.scales

    def indices(self, weight: Tensor) -> Tensor:
        """Of the nearest values."""
        steps, lowest = (part[..., None] for part in self.spacing())
        return (in_blocks(weight) - lowest).div_(steps).round_().clamp_(0, self.top).flatten(1).byte()

    def values(self, indices: Tensor) -> Tensor:
        """The weights that `indices` stand for."""
        steps, lowest = (part[..., None] for part in self.spacing())
        return torch.addcmul(lowest, in_blocks(indices.float()), steps).flatten(1)


def fit_grid(weight: Tensor, steps: Tensor) -> Grid:
    """The narrowest grid that has about these steps, one for each row."""
    peaks = in_blocks(weight.abs()).amax(2)
    scales = torch.maximum(steps, peaks.amax(1) / GREATEST_LEVEL).clamp(1e-7, 6e4).half().float()[:, None]
    for bits in WIDTHS:
        codes = (peaks / ((2**bits - 1) / 2 * scales)).ceil().long().clamp(1, code_count(bits)) - 1
        if codes.count_nonzero() <= OUTLYING_BLOCKS * codes.numel():
            break
    return Grid(bits, scales, codes)


def deflate(grid: Grid, indices: Tensor) -> bytes:
    """A byte for each row's class, each block's code and each index. Rows of indices are in order of their classes.

    Deflate makes new Huffman codes every few dozen rows, so it gains from having rows of like spread together.
    """
    classes = (4 * (1 + 4 * indices.float().std(1)).log2()).round().byte()
    parts = (classes, grid.codes.byte(), indices[classes.argsort(stable=True)])
    # Nearly all codes are zero, which run-length coding stores in almost no bits.
    runs = zlib.compressobj(wbits=-15, strategy=zlib.Z_RLE)
    deflater = zlib.compressobj(wbits=-15, memLevel=9, strategy=zlib.Z_HUFFMAN_ONLY)
    head = runs.compress(parts[0].numpy().tobytes() + parts[1].numpy().tobytes()) + runs.flush(zlib.Z_FULL_FLUSH)
    return head + deflater.compress(parts[2].numpy().tobytes()) + deflater.flush()


class Feedback:
    """GPTQ: inputs are rounded in turn, the busiest first, and later ones make up for each error."""

    def __init__(self, moments: Tensor, damping: float) -> None:
        """`moments` is the mean of x xᵀ over the layer's inputs. Damping distrusts what they seem to share."""
        energy = moments.diag()
        self.order = energy.argsort(descending=True)
        damped = moments + torch.diag(damping * (energy + energy.median()) / 2 + 1e-8)
        # The inverse's upper Cholesky factor is the inverse of this one, in reverse order.
        lower = torch.linalg.cholesky(damped[self.order.flip(0)][:, self.order.flip(0)])
        self.factor: Tensor = torch.linalg.solve_triangular(lower, torch.eye(len(lower)), upper=False).flip(0, 1)
        # What a unit of squared error in each input still costs, once the others have made up for it.
        self.importance = torch.empty_like(energy).index_put_((self.order,), self.factor.diag() ** -2)

    def adjust(self, weight: Tensor, grid: Grid) -> Tensor:
        """The weights as each stood when it was rounded, so `grid.indices` of them is the result."""
        columns = weight.T[self.order].contiguous()
        steps, lowest = (part.T.contiguous() for part in grid.spacing())
        blocks, pivots = (self.order // BLOCK).tolist(), self.factor.diag().tolist()
        for start in range(0, len(columns), LAZY_COLUMNS):
            end = start + LAZY_COLUMNS
            errors = torch.zeros_like(columns[start:end])
            for done, column in enumerate(range(start, end)):
                own, step, low = columns[column], steps[blocks[column]], lowest[blocks[column]]
                own.addmv_(errors[:done].T, self.factor[start:column, column], alpha=-1)
                rounded = (own - low).div_(step).round_().clamp_(0, grid.top).mul_(step).add_(low)
                torch.div(own - rounded, pivots[column], out=errors[done])
            columns[end:].addmm_(self.factor[start:end, end:].T, errors, alpha=-1)
        return columns[self.order.argsort()].T.contiguous()
