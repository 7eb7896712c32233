"""Calibration without recordings: zero-shot spectrograms, static ranges and DDAQ."""

import pytest
import torch

from training.quantize import calibration, tuning
from training.quantize.blocks import fit_grid
from training.quantize.calibration import CalibrationInput
from training.quantize.ddaq import Ddaq, batch_norm_loss, hessian_traces, layer_weights
from training.quantize.divergence import token_divergence
from training.quantize.layers import Rounded, RoundedModel, linear_layers
from training.quantize.mels import Windows, batch_norm_inputs, random_mels, standardised, zero_shot_mels
from training.quantize.observe import Samples, final_states
from training.quantize.progress import Progress
from training.quantize.request import Request
from training.quantize.tuning import Student, Tapped, feature_distance, tune_step
from training.ranges import HEADROOM, measure_peaks
from training.sketcher import Sketcher, SketcherShape
from training.whisper import Whisper

pytestmark = pytest.mark.usefixtures("small_vocabulary")


def speech_like(count):
    """Spectrograms that change slowly, quite unlike the noise that calibration starts from."""
    return torch.randn(count, 80, 16).repeat_interleave(16, 2) / 2


@pytest.fixture
def sketcher(whisper):
    """Its BatchNorms hold the statistics of `speech_like`."""
    network = Sketcher(SketcherShape(64, 14, blocks=2, width=16, hidden=16)).eval()
    with torch.no_grad():
        for layer in range(2):
            norm, x = batch_norm_inputs(whisper, network, speech_like(16))[layer]
            norm.running_var, norm.running_mean = torch.var_mean(x, (0, 2))
    return network


@torch.no_grad()
def distance_from_statistics(whisper, sketcher, mels):
    moments = [torch.std_mean(standardised(norm, x), (0, 2)) for norm, x in batch_norm_inputs(whisper, sketcher, mels)]
    return sum(float((mean**2 + (deviation - 1) ** 2).mean()) for deviation, mean in moments)


def test_zero_shot_spectrograms_take_on_the_stored_statistics(whisper, sketcher):
    noise = distance_from_statistics(whisper, sketcher, random_mels(whisper, 8, 128))
    for mels in zero_shot_mels(whisper, sketcher, 2, 25):
        assert distance_from_statistics(whisper, sketcher, mels) < noise / 4


def test_zero_shot_spectrograms_are_made_once_and_spliced_to_any_length(whisper, sketcher, tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "ZERO_SHOT_STEPS", 25)
    monkeypatch.setattr(calibration, "load_sketcher", lambda *_: sketcher)
    monkeypatch.setenv("SOTTO_CACHE", str(tmp_path))
    (tmp_path / "sketcher.safetensors").touch()
    first, second = (CalibrationInput(whisper, Request("zero-shot", "fisher", [], 1, ["en"]), tmp_path) for _ in "12")
    first.open(Progress(first.costs()))
    mels, noise = second.open(Progress({}))(5, 250).mels, random_mels(whisper, 8, 128)
    assert mels.shape == (5, 80, 500) and second.costs() == {}
    assert distance_from_statistics(whisper, sketcher, mels) < 0.6 * distance_from_statistics(whisper, sketcher, noise)


@torch.no_grad()
def test_ranges_are_each_inputs_peak_over_all_batches(sketcher):
    batches = [torch.randn(1, 40, 64), 3 * torch.randn(2, 20, 64), torch.randn(1, 30, 64)]
    seen = {"input": [], "query": []}
    sketcher.input.register_forward_hook(lambda _, x, __: seen["input"].append(x[0].flatten(0, -2)))
    sketcher.blocks[1].attention.query.register_forward_hook(lambda _, __, y: seen["query"].append(y.flatten()))
    peaks = measure_peaks(sketcher, batches)
    torch.testing.assert_close(peaks["input.peaks"], HEADROOM * torch.cat(seen["input"]).abs().amax(0))
    torch.testing.assert_close(
        peaks["blocks.1.attention.query.peak"], HEADROOM * torch.cat(seen["query"]).abs().max()[None]
    )
    assert peaks["blocks.0.convolution.depthwise.peaks"].shape == (16,)
    linears = [name for name, module in sketcher.named_modules() if isinstance(module, torch.nn.Linear)]
    assert all(f"{name}.peaks" in peaks for name in linears)


def test_hessian_traces_follow_the_curvature():
    flat, steep = (torch.randn(50, requires_grad=True) for _ in range(2))
    traces = hessian_traces((flat**2).sum() + 3 * (steep**2).sum(), [flat, steep])
    torch.testing.assert_close(traces, torch.tensor([0.5, 1.5]))


def test_each_layer_and_batch_norm_gets_a_hessian_weight(whisper, sketcher):
    of_layers, of_norms = layer_weights(whisper, sketcher, speech_like(2))
    assert (len(of_layers), len(of_norms)) == (4, 2)
    assert float(of_layers.mean()) == pytest.approx(1) and of_layers.std() > 0.01


def test_warming_up_brings_the_generator_to_the_stored_statistics_with_samples_that_differ(whisper, sketcher):
    ddaq = Ddaq(80, 2, True, False)
    before = batch_norm_loss(whisper, sketcher, ddaq.generator.draw(8), ddaq.stress)
    for _ in range(80):
        ddaq.improve(Tapped(whisper), sketcher)
    mels = ddaq.generator.draw(8)
    assert batch_norm_loss(whisper, sketcher, mels, ddaq.stress) < 0.7 * before
    assert (mels - mels.mean(0)).std() > 0.5 * mels.std()


def rounded(whisper, bits):
    layers = {}
    for name in linear_layers(whisper.checkpoint):
        weight = whisper.weights[f"{name}/weight"]
        grid = fit_grid(weight, weight.std(1) * 4 / 2**bits)
        layers[name] = Rounded(grid, grid.indices(weight))
    return RoundedModel(layers)


def in_floats(whisper, model):
    student = Whisper(model.applied_to(whisper.checkpoint), torch.float32)
    student.tail = whisper.tail
    return Tapped(student)


@torch.no_grad()
def disagreement(whisper, student, mels):
    return float(feature_distance(Tapped(whisper).features(mels), student.features(mels), 0))


def test_the_adversarial_loss_finds_inputs_that_rounding_hurts(whisper, sketcher):
    ddaq, student = Ddaq(80, 2, False, True), in_floats(whisper, rounded(whisper, 2))
    before = disagreement(whisper, student, ddaq.generator.draw(8))
    for _ in range(30):
        ddaq.improve(Tapped(whisper), sketcher, student)
    assert disagreement(whisper, student, ddaq.generator.draw(8)) > 1.1 * before


@pytest.fixture
def divergence(whisper, monkeypatch):
    monkeypatch.setattr(whisper, "transcribe", lambda features: [[3, 14, 15, 1]] * len(features))
    clips = [torch.randn(8000).numpy() for _ in range(2)]
    return lambda model: token_divergence(whisper, model, clips)


def test_divergence_is_zero_for_the_float_model_and_grows_as_bits_fall(whisper, divergence):
    assert divergence(RoundedModel({})) == 0
    assert 0 < 10 * divergence(rounded(whisper, 8)) < divergence(rounded(whisper, 4)) < divergence(rounded(whisper, 2))


def test_tuning_brings_both_halves_nearer_and_moves_no_weight_to_another_level(whisper, divergence, monkeypatch):
    monkeypatch.setattr(tuning, "RATE", 0.02)
    model, mels = rounded(whisper, 2), speech_like(4)
    student = Student(whisper, model)
    for step in range(25):
        tune_step(Tapped(whisper), student, [Windows(speech_like(2), [[], []])], step, 25)
    tuned = student.folded()
    before, after = (disagreement(whisper, in_floats(whisper, own), mels) for own in (model, tuned))
    assert after < 0.95 * before and divergence(tuned) < 0.9 * divergence(model)
    for name, layer in model.layers.items():
        assert torch.equal(tuned.layers[name].indices, layer.indices)


@torch.no_grad()
def test_a_student_folds_into_the_model_that_it_ran(whisper, monkeypatch):
    monkeypatch.setattr(tuning, "fastest_whisper", lambda checkpoint: Whisper(checkpoint, torch.float32))
    for name, weight in whisper.checkpoint.weights.items():
        if name.endswith(("/bias", "/beta")):
            weight.normal_(std=0.3)
    student, mels = Student(whisper, rounded(whisper, 3)), speech_like(1)
    for vector in (*student.changes.gains.values(), *student.changes.shifts.values()):
        vector += 0.2 * torch.randn_like(vector)
    samples = Samples(torch.tensor([[*whisper.checkpoint.prefix, 3, 14, 15]] * 3))
    models = (student, in_floats(whisper, student.folded()))
    torch.testing.assert_close(*(final_states(m, m.features(mels)[-1], samples) for m in models), atol=0.02, rtol=0)


@torch.no_grad()
def test_a_tail_serves_a_model_of_another_precision(whisper):
    coarse, mels = Whisper(whisper.checkpoint, torch.bfloat16), speech_like(1)
    coarse.tail = whisper.tail
    expected, actual = (model.encode_mels(mels)[-1] for model in (whisper, coarse))
    assert (actual - expected).norm() < 0.05 * expected.norm()
    assert coarse.memory([actual[0]]).bias.dtype == torch.bfloat16
