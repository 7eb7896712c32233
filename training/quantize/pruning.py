"""Removes the encoder's feed-forward neurons that matter least, and fits the rest to do their work."""

from dataclasses import dataclass

import torch
from torch import Tensor

from training.quantize.observe import Observation

# Widths stay multiples of this, which the fastest kernels of both back ends need.
GROUP = 128
REMOVED_AT_ONCE = 32
# Real speech wakes neurons that the calibration's did not.
DAMPING = 0.05


def spare_neurons(width: int, neurons: int) -> int:
    """How many of a layer's to remove. A wider model has more to spare.

    Every layer loses as many. Calibration makes the last layers' neurons look idler than they are in real speech, so
    sharing by predicted loss does twice the harm.
    """
    share = 1 / 8 if width < 768 else 1 / 4
    return int(share * neurons / GROUP) * GROUP


@dataclass
class Pruned:
    """The neurons that a feed-forward layer keeps, and its second matrix and bias for them."""

    kept: Tensor
    weight: Tensor
    bias: Tensor


def prune(weight: Tensor, bias: Tensor, seen: Observation, count: int) -> Pruned:
    """Optimal Brain Surgeon. With C the covariance and W the second matrix, removing neuron j costs ‖W_j‖² / (C⁻¹)_jj.

    Each removal moves W to the least-squares fit on the neurons that are left. The bias takes the change in the mean.
    """
    covariance = seen.moments - seen.mean.outer(seen.mean)
    variances = covariance.diag()
    covariance += torch.diag(DAMPING * (variances + variances.median()) / 2 + 1e-8)
    inverse, fitted = torch.cholesky_inverse(torch.linalg.cholesky(covariance)), weight.clone()
    is_kept = torch.ones(len(inverse), dtype=torch.bool)
    for _ in range(count // REMOVED_AT_ONCE):
        costs = (seen.output_weights() @ fitted.square() / inverse.diag()).masked_fill(~is_kept, torch.inf)
        cheapest = costs.topk(REMOVED_AT_ONCE, largest=False).indices
        rows = inverse[cheapest]
        shift = torch.linalg.solve(rows[:, cheapest], rows)
        fitted.addmm_(fitted[:, cheapest], shift, alpha=-1)
        inverse.addmm_(rows.T, shift, alpha=-1)
        is_kept[cheapest] = False
    kept = is_kept.nonzero()[:, 0]
    return Pruned(kept, fitted[:, kept], bias + weight @ seen.mean - fitted[:, kept] @ seen.mean[kept])
