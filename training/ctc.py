"""The CTC loss for windows of one length, several times faster than PyTorch's on a CPU."""

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

RESCALE_EVERY = 4
SMALLEST_OVERLAP = 1e-250


def arrivals(emissions: Tensor, states: Tensor, first: Tensor) -> tuple[Tensor, Tensor]:
    """The forward recursion over probabilities, from the state `first` of each window.

    Returns what reaches each state before it emits, [frames, batch, states], rescaled now and then,
    and the logarithm of the last frame's scale.
    """
    frames, batch, count = emissions.shape
    may_skip = (states != F.pad(states, (2, -2))).double().numpy()
    emitted, result = emissions.numpy(), np.empty(emissions.shape)
    padded, log_scale = np.zeros((batch, count + 2)), np.zeros(batch)
    stay, step, skip = padded[:, 2:], padded[:, 1:-1], padded[:, :-2]
    stay[np.arange(batch), first.numpy()] = 1
    for frame in range(frames):
        if frame % RESCALE_EVERY == 0:
            scale = padded.max(1) + np.finfo(float).tiny
            padded /= scale[:, None]
            log_scale += np.log(scale)
        arrived = np.multiply(skip, may_skip, out=result[frame])
        if frame == 0:
            arrived[:] = 0
        arrived += stay
        arrived += step
        np.multiply(arrived, emitted[frame], out=stay)
    return torch.from_numpy(result), torch.from_numpy(log_scale)


def ctc_loss(log_probs: Tensor, targets: list[Tensor]) -> Tensor:
    """The summed negative log-likelihood of `targets` under `log_probs`, [batch, frames, symbols].

    Products of probabilities need no exponential in the inner loop. Where they underflow, as they
    do early in training, PyTorch's loss takes over.
    """
    batch, frames, symbols = log_probs.shape
    lengths = torch.tensor([len(target) for target in targets])
    labels = pad_sequence(targets, True)
    states = torch.zeros(batch, 2 * labels.shape[1] + 1, dtype=torch.long)
    states[:, 1::2] = labels
    states[torch.arange(states.shape[1]) > 2 * lengths[:, None]] = symbols  # Never emitted.
    with torch.no_grad():
        probs = F.pad(log_probs.double().exp(), (0, 1)).transpose(0, 1)
        emissions = probs.gather(2, states.expand(frames, -1, -1))
        paths, log_scale = arrivals(emissions, states, torch.zeros_like(lengths))
        last = states.shape[1] - 1 - 2 * lengths
        paths.mul_(emissions).mul_(arrivals(emissions.flip(0, 2), states.flip(1), last)[0].flip(0, 2))
        occupancy = torch.zeros_like(probs).scatter_add_(2, states.expand(frames, -1, -1), paths)
        overlap = occupancy.sum(2, keepdim=True)
    sound = (overlap > SMALLEST_OVERLAP).all(0)[:, 0]
    share = (occupancy / overlap)[:, sound, :-1].transpose(0, 1).float()
    expected = -(share * log_probs[sound]).sum()
    # The likelihood's gradient is that of the expected log-probability.
    loss = expected - expected.detach() - (overlap[-1, :, 0].log() + log_scale)[sound].sum().float()
    if sound.all():
        return loss
    rest = log_probs[~sound].transpose(0, 1)
    full = torch.full_like(lengths[~sound], frames)
    return loss + F.ctc_loss(rest, labels[~sound], full, lengths[~sound], 0, "sum", True)
