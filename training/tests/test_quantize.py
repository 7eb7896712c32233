import pytest
import torch

from training.quantize.bits import SEARCHES
from training.quantize.blocks import Feedback, code_count, fit_grid, step_unit
from training.quantize.layers import Rounded, pack_name


def correlated_layer():
    torch.manual_seed(0)
    inputs = torch.randn(2000, 12) @ torch.randn(12, 96) + 0.3 * torch.randn(2000, 96)
    return torch.randn(40, 96) * torch.rand(40, 1), inputs


@pytest.mark.parametrize("bits", range(2, 9))
def test_rounded_weights_are_int8_levels_that_the_pack_can_hold(bits):
    weight, _ = correlated_layer()
    weight[3], weight[4, 7] = 0, 50
    grid = fit_grid(weight, bits)
    indices, steps = grid.indices(weight), ((grid.codes + 1) * step_unit(bits)).repeat_interleave(32, 1)
    levels = indices * steps - (2**bits - 1) * steps // 2
    assert grid.codes.min() >= 0 and grid.codes.max() < code_count(bits)
    assert indices.min() >= 0 and indices.max() < 2**bits and levels.abs().max() <= 127
    torch.testing.assert_close(grid.nearest(weight), levels * grid.scales, atol=1e-4, rtol=1e-4)
    assert (grid.nearest(weight) - weight)[5:].norm() / weight[5:].norm() < 2.4 * 2**-bits


def test_fine_rows_take_the_place_of_the_first():
    weight, _ = correlated_layer()
    fine, plain = (Rounded(fit_grid(w, bits), w, None, torch.zeros(96)) for w, bits in ((weight[:5], 5), (weight, 3)))
    both = Rounded(plain.grid, weight, None, plain.offset, fine)
    assert torch.equal(both.weight(), torch.cat([fine.weight(), plain.weight()[5:]]))
    for part, rows in both.parts().items():
        assert torch.equal(rows, torch.cat([fine.parts()[part], plain.parts()[part][5:]]))


def test_error_feedback_cuts_the_error_of_the_output():
    weight, inputs = correlated_layer()
    feedback, grid = Feedback(inputs.T @ inputs / len(inputs), 0.01), fit_grid(weight, 3)
    plain, mended = ((inputs @ (grid.nearest(w) - weight).T).norm() for w in (weight, feedback.adjust(weight, grid)))
    assert mended < 0.6 * plain


@pytest.mark.parametrize("search", ["fisher", "genptq"])
@pytest.mark.parametrize("target", [2, 2.5, 3.9, 6, 8])
def test_a_search_spends_its_budget_and_favours_sensitive_layers(search, target):
    sensitivity = torch.logspace(-8, -4, 31, dtype=torch.float64)
    shares = torch.full_like(sensitivity, 0.7 / 30)
    shares[15] = 0.3
    bits = SEARCHES[search](sensitivity, shares, target)
    assert target - 0.03 < bits @ shares <= target + 1e-9
    assert bits.min() >= 2 and bits.max() <= 8
    assert bits[-5:].sum() > bits[:5].sum() or target in (2, 8)


def test_genptq_spreads_widths_no_further_than_the_sensitivities_ask():
    sensitivity = torch.linspace(1, 3, 40, dtype=torch.float64)
    assert SEARCHES["genptq"](sensitivity, torch.full_like(sensitivity, 1 / 40), 3).tolist() == [3] * 40


@pytest.mark.parametrize(
    ("name", "packed"),
    [
        ("decoder/embeddings", "decoder.embedding"),
        ("encoder/layer_11/self_attention/linear_0", "encoder.11.attention.qkv"),
        ("decoder/layer_0/attention/linear_1/bias", "decoder.0.cross.keyValue.bias"),
        ("decoder/layer_2/self_attention/layer_norm/gamma", "decoder.2.attention.norm.gain"),
        ("decoder/layer_2/attention/layer_norm/beta", "decoder.2.cross.norm.bias"),
        ("encoder/layer_norm/gamma", "encoder.norm.gain"),
    ],
)
def test_names_are_those_of_a_pack(name, packed):
    assert pack_name(name) == packed
