"""A made-up checkpoint with random weights, and a vocabulary of single characters and a few words."""

import pytest
import torch

from training.checkpoint import Checkpoint
from training.whisper import Whisper

PIECES = [*" .,abcdehlost", " the", " cat", " sat", " hello", "<end>", "<start>", "<plain>"]
WIDTH = 64


class ToyCheckpoint(Checkpoint):
    def __init__(self):
        torch.manual_seed(0)
        self.sha256, self.language, self.pieces = "0" * 64, "en", {}
        self.end, self.prefix = len(PIECES) - 3, [len(PIECES) - 2, len(PIECES) - 1]
        self.suppressed, self.suppressed_first, self.is_multilingual = [], [], False
        self.weights = {
            "encoder/conv1/weight": torch.randn(WIDTH, 80, 3) / 8,
            "encoder/conv1/bias": torch.zeros(WIDTH),
            "encoder/conv2/weight": torch.randn(WIDTH, WIDTH, 3) / 8,
            "encoder/conv2/bias": torch.zeros(WIDTH),
            "encoder/position_encodings/encodings": torch.randn(1500, WIDTH) / 100,
            "decoder/embeddings/weight": torch.randn(len(PIECES), WIDTH) / 10,
            "decoder/position_encodings/encodings": torch.randn(448, WIDTH),
        }
        modules = {
            "encoder/layer_0/self_attention": (3, 1),
            "encoder/layer_0/ffn": (1, 1),
            "decoder/layer_0/self_attention": (3, 1),
            "decoder/layer_0/attention": (1, 2, 1),
            "decoder/layer_0/ffn": (1, 1),
        }
        for module, sizes in modules.items():
            for index, times in enumerate(sizes):
                self.weights[f"{module}/linear_{index}/weight"] = torch.randn(times * WIDTH, WIDTH) / 8
                self.weights[f"{module}/linear_{index}/bias"] = torch.zeros(times * WIDTH)
        for name in ("encoder", "decoder", *modules):
            self.weights[f"{name}/layer_norm/gamma"] = torch.ones(WIDTH)
            self.weights[f"{name}/layer_norm/beta"] = torch.zeros(WIDTH)

    def encode(self, text):
        if not text:
            return []
        piece = max((piece for piece in PIECES if text.startswith(piece)), key=len)
        return [PIECES.index(piece), *self.encode(text[len(piece) :])]

    def decode(self, tokens):
        return "".join(PIECES[token] for token in tokens if token < self.end)


@pytest.fixture
def whisper():
    model = Whisper(ToyCheckpoint(), torch.float32)
    model.tail = [torch.randn(1500, 2 * WIDTH) / 10, torch.randn(1500, WIDTH)]
    return model


@pytest.fixture
def small_vocabulary(monkeypatch):
    """Sampling looks at the 64 best tokens, and the toy checkpoint has fewer."""
    topk = torch.Tensor.topk
    monkeypatch.setattr(torch.Tensor, "topk", lambda x, k, *rest, **named: topk(x, min(k, x.shape[-1]), *rest, **named))
