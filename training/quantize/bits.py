"""Chooses each layer's bits."""

import torch
from torch import Tensor

MIN_BITS, MAX_BITS = 2, 8
STEPS, RATE = 150, 0.1
# A bit cuts the loss about fivefold. Counting it as more keeps noisy sensitivities from spreading the widths too far.
BIT_GAIN = 10.0


def fill(bits: Tensor, costs: Tensor, shares: Tensor, target: float) -> Tensor:
    """Takes bits where they do least until the mean is within `target`, then spends what is left where it does most.

    `costs` is what each weight of a layer loses at 4 bits.
    """
    bits = bits.clone()
    while bits @ shares > target + 1e-9:
        bits[(costs * BIT_GAIN**-bits).masked_fill(bits <= MIN_BITS, torch.inf).argmin()] -= 1
    while (fitting := (bits < MAX_BITS) & (bits @ shares + shares <= target + 1e-9)).any():
        bits[(costs * BIT_GAIN**-bits).masked_fill(~fitting, -1).argmax()] += 1
    return bits


def genptq(sensitivity: Tensor, shares: Tensor, target: float) -> Tensor:
    """Continuous widths start from the sensitivity, and descend |mean(round P) - target| + Σ S (8 - P)."""
    # Raw sensitivities span orders of magnitude. Each factor of ten starts a layer one bit higher.
    logs = sensitivity.clamp(min=1e-30).log10()
    widths = (target + logs - logs @ shares).clamp(MIN_BITS, MAX_BITS).requires_grad_()
    relative = 10 ** (logs - logs.max())
    optimiser = torch.optim.Adam([widths], RATE)
    with torch.enable_grad():
        for _ in range(STEPS):
            miss = (widths + (widths.round() - widths).detach()) @ shares - target
            if miss.abs() < shares.median():
                break
            torch.autograd.backward(miss.abs() + 0.5 * (relative * (MAX_BITS - widths)) @ shares)
            optimiser.step()
            optimiser.zero_grad()
            widths.data.clamp_(MIN_BITS, MAX_BITS)
    return fill(widths.detach().round(), sensitivity, shares, target)


def least_loss(sensitivity: Tensor, shares: Tensor, target: float) -> Tensor:
    """The bits of least predicted loss, which are not whole: every layer then loses the same for each weight."""
    ideal, low, high = sensitivity.clamp(min=1e-30).log2() / 2, -100.0, 100.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if (ideal + middle).clamp(MIN_BITS, MAX_BITS) @ shares > target else (middle, high)
    return (ideal + low).clamp(MIN_BITS, MAX_BITS)


def uniform(_: Tensor, shares: Tensor, target: float) -> Tensor:
    """The same everywhere."""
    return torch.full_like(shares, target)


SEARCHES = {"fisher": least_loss, "genptq": genptq, "uniform": uniform}
