"""Rounds a layer to blocks of 2 to 8 bits, with error feedback. src/ops/blocks.ts reads the result."""

from dataclasses import dataclass

import torch
from torch import Tensor

BLOCK = 32
MIN_BITS, MAX_BITS = 2, 8
FINER_BY = 2
# Shares of a block's peak that its grid is made to reach, at least.
REACHES = (0.45, 0.6, 0.72, 0.82, 0.91, 1.0)
LAZY_COLUMNS = 32


def in_blocks(matrix: Tensor) -> Tensor:
    """[outputs, inputs] as [outputs, blocks, BLOCK]."""
    return torch.unflatten(matrix, 1, (-1, BLOCK))


def step_unit(bits: int) -> int:
    """A block's step, in INT8 levels, is its code plus one, times this."""
    return max(1, 16 >> bits)


def code_count(bits: int) -> int:
    """More would leave INT8's range."""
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
        steps = (self.codes + 1) * step_unit(self.bits)
        return steps * self.scales, -((2**self.bits - 1) * steps // 2) * self.scales

    def indices(self, weight: Tensor) -> Tensor:
        """Of the nearest values."""
        steps, lowest = (part[..., None] for part in self.spacing())
        return (in_blocks(weight) - lowest).div_(steps).round_().clamp_(0, self.top).flatten(1)

    def values(self, indices: Tensor) -> Tensor:
        """The weights that `indices` stand for."""
        steps, lowest = (part[..., None] for part in self.spacing())
        return torch.addcmul(lowest, in_blocks(indices), steps).flatten(1)

    def nearest(self, weight: Tensor) -> Tensor:
        """Each weight, rounded by itself."""
        return self.values(self.indices(weight))


def fit_grid(weight: Tensor, bits: int, importance: Tensor | None = None) -> Grid:
    """Gives each block the step with the least squared error, each input's weighted by `importance`."""
    peaks = in_blocks(weight.abs()).amax(2)
    unit, codes, half = step_unit(bits), code_count(bits), min(127, (2**bits - 1) / 2)
    # Even the widest grid stops short of its peak, by less as it gets finer.
    scales = peaks.amax(1, keepdim=True) * (1 - 2.0**-bits) / (half * unit * codes)
    scales = scales.clamp(min=1e-7).half().float()
    best, least = Grid(bits, scales, torch.zeros_like(peaks).long()), torch.full_like(peaks, torch.inf)
    for reach in REACHES if bits < 4 else REACHES[2:]:
        grid = Grid(bits, scales, (peaks * reach / (half * unit * scales)).ceil().long().clamp(1, codes) - 1)
        errors = grid.nearest(weight).sub_(weight).square_()
        errors = in_blocks(errors if importance is None else errors.mul_(importance)).sum(2)
        best.codes, least = torch.where(errors < least, grid.codes, best.codes), torch.minimum(errors, least)
    return best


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
