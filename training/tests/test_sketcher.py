import pytest
import torch
import torch.nn.functional as F

from training import loop
from training.adapters import folded_weights, unfold
from training.cache import Example
from training.ctc import ctc_loss
from training.sketcher import ProbSparseAttention, Sketcher, SketcherShape, sampled_keys, sparse_count
from training.train_sketcher import Whitening, train_sketcher

SHAPE = SketcherShape(features=8, symbols=5, blocks=2, width=16, heads=2, hidden=16, kernel=3, reach=4)


@pytest.mark.parametrize("sharpness", [1, 150])  # The sharp one underflows, and takes the fallback.
def test_ctc_loss_and_gradient_match_pytorch(sharpness):
    torch.manual_seed(0)
    logits = (torch.randn(4, 40, 5, dtype=torch.float64) * sharpness).requires_grad_()
    targets = [torch.randint(1, 5, (length,)) for length in (15, 6, 1, 0)]
    ours = ctc_loss(logits.log_softmax(-1), targets)
    theirs = F.ctc_loss(logits.log_softmax(-1).transpose(0, 1), torch.cat(targets), [40] * 4, [15, 6, 1, 0], 0, "sum")
    assert ours.item() == pytest.approx(theirs.item(), rel=1e-5)
    torch.testing.assert_close(*(torch.autograd.grad(loss, logits)[0] for loss in (ours, theirs)), atol=1e-5, rtol=0)


def test_sampled_keys_are_in_range_and_ordered():
    for rows in range(1, 800):
        keys = sampled_keys(rows, block=3)
        assert len(keys) == sparse_count(rows)
        assert keys[0] >= 0 and keys[-1] < rows and (keys.diff() >= 0).all()


def test_only_the_chosen_queries_attend():
    torch.manual_seed(0)
    attention = ProbSparseAttention(SketcherShape(8, 5, width=16, heads=1), block=0)
    x = torch.randn(1, 100, 16)
    changed = (attention(x) - attention.out(attention.value(x))).abs().amax(-1) > 1e-5
    assert changed.sum() == 25


def test_folding_changes_nothing():
    torch.manual_seed(0)
    sketcher, features = Sketcher(SHAPE), torch.randn(2, 61, 8) * 3 + 1
    whitening = Whitening([Example("", window, []) for window in features])
    sketcher(features)  # Moves the BatchNorm statistics.
    expected = sketcher.eval()(whitening(features))
    whitening.fold_into(sketcher)
    loaded = Sketcher(SHAPE)
    unfold(loaded, folded_weights(sketcher))
    torch.testing.assert_close(loaded(features), expected, atol=1e-4, rtol=0)


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    torch.manual_seed(0)
    examples = [Example("", torch.randn(32, 8).bfloat16(), []) for _ in range(6)]
    spellings, schedule = [torch.randint(1, 5, (5,)) for _ in examples], loop.Schedule(8, 0.02, 64, warm_up=1)
    monkeypatch.setattr(loop, "REPORT_EVERY", 4)
    whole, losses = train_sketcher(SHAPE, examples, spellings, schedule, tmp_path / "whole.pt")
    assert losses[-1] < losses[0]

    def save_and_stop(value, path):
        torch.save(value, path)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop, "save_atomically", save_and_stop)
        train_sketcher(SHAPE, examples, spellings, schedule, tmp_path / "parts.pt")
    resumed, _ = train_sketcher(SHAPE, examples, spellings, schedule, tmp_path / "parts.pt")
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), atol=0, rtol=0)
    with pytest.raises(ValueError, match="other settings"):
        train_sketcher(SHAPE, examples, spellings, loop.Schedule(9, 0.02, 64), tmp_path / "parts.pt")
