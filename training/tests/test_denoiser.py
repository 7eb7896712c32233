import random

import pytest
import torch

from training.cache import Example
from training.canvases import MASKED_WEIGHT, SIGHTED_WEIGHT, mask_canvases, masked
from training.denoiser import MASKED, Denoiser
from training.int8_whisper import Int8Whisper
from training.loop import Schedule
from training.train_denoiser import denoise, train_denoiser

TEXT = [13, 14, 15, 2, 16, 1]


def test_the_row_before_a_mask_gets_the_objectives_weight():
    cells = masked([(token, 0.5, token + 1) for token in range(60)], 0.25, random.Random(0))
    hidden = [cell.kind == MASKED for cell in cells]
    assert 5 < sum(hidden) < 30
    assert [cell.weight for cell in cells[:-1]] == [MASKED_WEIGHT * 4 if own else SIGHTED_WEIGHT for own in hidden[1:]]


@torch.no_grad()
@pytest.mark.parametrize("prompt", [[], [3, 4, 5]])
def test_a_mask_is_asked_for_the_token_after_its_own_and_cannot_see_either(whisper, prompt):
    features, denoiser, canvases = torch.randn(128, 64), Denoiser(64, 1), mask_canvases(len(TEXT), random.Random(2))
    rows, changed = (
        denoise(whisper, denoiser, [Example("", features, text)], [canvases], prompt)
        for text in (TEXT, [*TEXT[:2], 5, 6, 7, 8])
    )
    firsts = rows.places == 0
    assert rows.targets[firsts].tolist() == [*TEXT[1:], whisper.checkpoint.end]
    same = torch.isclose(rows.states[firsts], changed.states[firsts], atol=1e-5).all(1)
    assert same.tolist() == [True] * 3 + [False] * 3


@pytest.mark.parametrize("text", [TEXT, [13]])
def test_training_makes_masks_likelier_to_name_their_tokens(whisper, tmp_path, monkeypatch, text):
    monkeypatch.setattr(whisper.checkpoint, "token", lambda _: 3)
    examples, denoiser = [Example("", torch.randn(128, 64), text)], Denoiser(64, 1)

    @torch.no_grad()
    def loss():
        rows = denoise(whisper, denoiser, examples, [mask_canvases(len(text), random.Random(0))], [])
        return float(torch.nn.functional.cross_entropy(whisper.logits(rows.states), rows.targets))

    before = loss()
    train_denoiser(whisper, denoiser, examples, [[]], Schedule(30, 0.02, 100, warm_up=2), tmp_path / "denoiser.pt")
    assert loss() < before - 0.1


def test_gradients_pass_through_int8_products_as_through_floats(whisper):
    x, direction = torch.randn(9, 64, requires_grad=True), torch.randn(9, 192) * torch.logspace(-12, 0, 9)[:, None]
    true, rough = (
        torch.autograd.grad(model.linear("decoder/layer_0/self_attention/linear_0", x), x, direction)[0]
        for model in (whisper, Int8Whisper(whisper.checkpoint))
    )
    assert ((rough - true).norm(dim=1) / true.norm(dim=1)).max() < 0.04
