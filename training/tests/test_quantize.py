import zlib

import pytest
import torch

from training.quantize.bits import SEARCHES
from training.quantize.blocks import Feedback, code_count, deflate, fit_grid
from training.quantize.layers import pack_name
from training.quantize.observe import Observation
from training.quantize.pruning import prune, spare_neurons
from training.quantize.rounding import plain_layer


def correlated_layer():
    torch.manual_seed(0)
    inputs = torch.randn(2000, 12) @ torch.randn(12, 96) + 0.3 * torch.randn(2000, 96)
    return torch.randn(40, 96) * torch.rand(40, 1), inputs


def observed(inputs, fisher):
    width = inputs.shape[1]
    seen = Observation(torch.zeros(width, width), torch.zeros(width), fisher, None)
    for rows in inputs.split(700):
        seen.add(rows, torch.float32)
    return seen


def test_an_observation_has_the_moments_of_all_its_batches():
    inputs = correlated_layer()[1] + 2
    seen = observed(inputs, torch.ones(1))
    torch.testing.assert_close(seen.moments, inputs.T @ inputs / len(inputs), atol=1e-3, rtol=1e-4)
    torch.testing.assert_close(seen.mean, inputs.mean(0))


@pytest.mark.parametrize(("step", "bits"), [(0.6, 4), (0.3, 5), (0.15, 6), (0.07, 7), (1e-6, 8)])
def test_rounded_weights_are_int8_levels_that_the_pack_can_hold(step, bits):
    torch.manual_seed(0)
    weight = torch.randn(400, 96)
    weight[3], weight[4, 7] = 0, 50
    grid = fit_grid(weight, torch.full((400,), step))
    indices, steps = grid.indices(weight), (grid.codes + 1).repeat_interleave(32, 1)
    levels = indices * steps - (2**bits - 1) * steps // 2
    assert grid.bits == bits and grid.codes.min() >= 0 and grid.codes.max() < code_count(bits)
    assert int(indices.max()) < 2**bits and levels.abs().max() <= 127
    torch.testing.assert_close(grid.values(indices), levels * grid.scales, atol=1e-4, rtol=1e-4)
    assert ((levels * grid.scales - weight).abs() <= steps * grid.scales).all()


def test_a_deflated_layer_has_its_classes_codes_and_rows_by_class():
    weight, _ = correlated_layer()
    grid = fit_grid(weight, torch.full((40,), 0.1))
    content = torch.tensor(list(zlib.decompress(deflate(grid, grid.indices(weight)), -15)))
    classes, codes, rows = content.split([40, 120, 40 * 96])
    assert len(classes.unique()) > 5 and torch.equal(codes, grid.codes.flatten())
    assert torch.equal(rows.view(40, 96), grid.indices(weight)[classes.argsort(stable=True)].long())


def test_error_feedback_cuts_the_error_of_the_output():
    weight, inputs = correlated_layer()
    feedback, grid = Feedback(inputs.T @ inputs / len(inputs), 0.01), fit_grid(weight, torch.full((40,), 0.2))
    errors = [grid.values(grid.indices(w)) - weight for w in (weight, feedback.adjust(weight, grid))]
    assert (inputs @ errors[1].T).norm() < 0.6 * (inputs @ errors[0].T).norm()


@pytest.mark.parametrize("bits", [2, 3.4, 6])
def test_a_layer_takes_the_bits_asked_for_and_spends_them_on_the_rows_that_matter(bits):
    inputs, weight = correlated_layer()[1], torch.randn(2000, 96)
    layer = plain_layer("layer", weight, observed(inputs, 1 + 30.0 * (torch.arange(2000.0) < 200)), True)
    rounded = layer.rounded_to(bits, layer.probe(), at_most=True)
    errors = (rounded.weight() - weight).std(1)
    assert bits - 0.1 < rounded.stored_bits() <= bits and errors[:200].mean() < 0.5 * errors[200:].mean()


def test_pruning_removes_the_neurons_that_others_can_stand_in_for():
    torch.manual_seed(0)
    own = torch.randn(3000, 96) * torch.linspace(0.7, 1.5, 96)
    # The copies are the most active, so a rule by size alone would keep them.
    neurons, weight, bias = torch.cat([own, 2 * own[:, :32]], 1) + 3, torch.randn(64, 128), torch.randn(64)
    pruned = prune(weight, bias, observed(neurons, torch.ones(64)), 32)
    expected, actual = neurons @ weight.T + bias, neurons[:, pruned.kept] @ pruned.weight.T + pruned.bias
    assert len(pruned.kept) == len((pruned.kept % 96).unique()) == 96
    assert (actual - expected).std() < 0.1 * expected.std(0).mean() and (actual - expected).mean(0).abs().max() < 0.01


def test_pruned_widths_suit_the_kernels():
    assert [4 * width - spare_neurons(width, 4 * width) for width in (384, 512, 768, 1280)] == [1408, 1792, 2304, 3840]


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
