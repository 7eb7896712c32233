"""The decoder's cross-entropy over a sample of the vocabulary, which is a tenth of the work."""

from collections import Counter

import torch
import torch.nn.functional as F
from torch import Tensor

from training.cache import Example
from training.whisper import Whisper

FREQUENT_TOKENS = 2048
SAMPLED_TOKENS = 4096


class SampledSoftmax:
    """Scores the targets, their likely rivals, frequent tokens, and random ones that stand for the rest."""

    def __init__(self, whisper: Whisper, examples: list[Example]) -> None:
        self.whisper = whisper
        counts = Counter(token for example in examples for token in example.tokens)
        self.frequent = torch.tensor([token for token, _ in counts.most_common(FREQUENT_TOKENS)])

    def losses(self, states: Tensor, targets: Tensor, rivals: Tensor) -> Tensor:
        """One for each row of `states`, [rows, width]."""
        checkpoint = self.whisper.checkpoint
        priority = torch.rand(checkpoint.end + 1)
        priority[torch.cat([targets, rivals, self.frequent])] = 2
        priority[checkpoint.suppressed] = -1
        sample = priority.topk(min(SAMPLED_TOKENS, len(priority))).indices.sort().values
        drawn = priority[sample] < 2
        correction = drawn * (((priority >= 0) & (priority < 2)).sum() / drawn.sum().clamp(min=1)).clamp(min=1).log()
        logits = F.linear(states, self.whisper.embeddings[sample]).float() + correction
        return F.cross_entropy(logits, torch.searchsorted(sample, targets.contiguous()), reduction="none")
