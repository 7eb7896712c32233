"""Chooses each layer's bits."""

import torch
from torch import Tensor

from training.quantize.blocks import MAX_BITS, MIN_BITS

STEPS, RATE = 150, 0.1
PROBE_BITS = 4
# A bit cuts the loss about fivefold. Counting it as more keeps noisy sensitivities from spreading the widths too far.
BIT_GAIN = 10.0


def fill(bits: Tensor, costs: Tensor, shares: Tensor, target: float) -> Tensor:
    """Takes bits where they do least until the mean is within `target`, then spends what is left where it does most.

    `costs` is what each weight of a layer loses at PROBE_BITS.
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
    """The widths of least predicted loss. A huge layer would mislead a greedy search, so it tries every width."""
    largest, choices = int(shares.argmax()), []
    others = torch.arange(len(shares)) != largest
    for own in range(MIN_BITS, MAX_BITS + 1):
        left, bits = target - own * float(shares[largest]), torch.full_like(shares, own)
        if left >= MIN_BITS * shares[others].sum() - 1e-9:
            bits[others] = fill(bits[others] * 0 + MIN_BITS, sensitivity[others], shares[others], left)
            choices.append(bits)
    return min(choices, key=lambda bits: float((sensitivity * BIT_GAIN**-bits) @ shares))


def uniform(_: Tensor, shares: Tensor, target: float) -> Tensor:
    """The same width everywhere: the greatest that fits."""
    return torch.full_like(shares, int(target + 1e-9))


SEARCHES = {"fisher": least_loss, "genptq": genptq, "uniform": uniform}
