"""Whole runs of quantizing on the toy checkpoint: their size, their time left, and resuming."""

import contextlib
import signal

import pytest
import torch

from training.quantize import progress, recipe
from training.quantize.progress import Progress
from training.quantize.recipe import Recipe
from training.quantize.request import BadRequestError, Request

pytestmark = pytest.mark.usefixtures("small_vocabulary")


@pytest.fixture
def start(whisper, monkeypatch, tmp_path):
    monkeypatch.setattr(recipe, "BATCHES", 3)
    monkeypatch.setattr(recipe, "write_report", lambda *_: None)
    monkeypatch.setattr(recipe, "token_frequencies", lambda checkpoint, *_: torch.ones(checkpoint.end))
    monkeypatch.setattr(progress, "SAVE_SECONDS", 0)
    monkeypatch.setattr(progress, "WORK_FOR_A_SAVE", 0)

    def start(folder, search="fisher", size=40_000):
        request = Request("random", search, [], 3, ["en"], size=size, overhead=5000)
        return Recipe(whisper, request, tmp_path / folder)

    return start


def finish(run):
    with torch.no_grad():
        return run.tuned(run.rounded())


@pytest.mark.parametrize("search", ["fisher", "genptq", "uniform"])
def test_every_search_meets_the_size(start, search):
    with torch.no_grad():
        layers = start("run", search).rounded().layers.values()
    assert 34_000 < sum(layer.stored_bits() * layer.indices.numel() / 8 for layer in layers) <= 35_000


def test_a_size_that_cannot_be_reached_is_refused_at_once(start):
    with pytest.raises(BadRequestError, match="Even at 2 bits"):
        start("run", size=20_000)


def test_a_run_that_is_stopped_after_every_step_does_each_once_and_ends_the_same(start, monkeypatch):
    expected, steps, actual = finish(start("whole")), [], None

    def stop(_, stage, share, seconds):
        steps.append((stage, share))
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "show", stop)
    while not actual and len(steps) < 50:
        with contextlib.suppress(KeyboardInterrupt):
            actual = finish(start("stopped"))
    assert len(steps) == len(set(steps)) == 3 + 2 * len(expected.layers) + 3
    assert all(torch.equal(actual.layers[name].weight(), layer.weight()) for name, layer in expected.layers.items())
    assert all(torch.equal(actual.vectors[name], vector) for name, vector in expected.vectors.items())


def test_a_request_to_stop_lets_the_step_end_and_keeps_it(tmp_path):
    def step(done, index):
        signal.raise_signal(signal.SIGINT)
        done.append(f"before {index}")

    with pytest.raises(KeyboardInterrupt):
        Progress({"Counting": 1}, tmp_path).run("Counting", list, step, [1, 1])
    assert Progress({"Counting": 1}, tmp_path).run("Counting", list, list.append, [1, 1]) == ["before 0", 1]


def test_a_damaged_stage_starts_again(tmp_path):
    (tmp_path / "Counting.pt").write_bytes(b"PK\x03\x04 cut short")
    assert Progress({"Counting": 1}, tmp_path).run("Counting", list, list.append, [1, 1]) == [0, 1]


def test_the_time_left_covers_the_later_stages_and_not_what_an_earlier_run_did(tmp_path, capsys):
    costs = {"Done": 50, "Now": 10, "Later": 40}
    Progress(costs, tmp_path).run("Done", list, list.append, [1])
    capsys.readouterr()
    Progress(costs, tmp_path).show("Now", 0.5, 20)
    assert capsys.readouterr().err == "Resuming, with 50% of the work done.\nNow: 50%. About 3 min left in all.\n"
