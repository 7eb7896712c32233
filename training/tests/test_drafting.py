import numpy as np
import pytest
import torch

from training.adapters import Adapters, load_adapters, save_denoiser, save_sketcher
from training.canvases import sketch_rows
from training.ctc_aligner import CtcAligner
from training.denoiser import MASKED, SURE, Denoiser
from training.modes import Budget, Window
from training.proposer import DENOISER, VERIFIER, TokenProposer
from training.sketch import SketchDecoder
from training.sketcher import Sketcher, SketcherShape
from training.train_ranker import first_ranker

ALPHABET = " ,.abcdehlost"
DECODER = SketchDecoder(ALPHABET, {"the": -3.0, "cat": -6.0, "sat": -6.0, "hello": -6.0})


def ctc_output(text):
    """Probabilities of a sure sketcher: each character, then a blank."""
    symbols = [symbol for char in text for symbol in (ALPHABET.index(char) + 1, 0)]
    return (np.eye(len(ALPHABET) + 1)[symbols] * 0.999 + 1e-4).astype(np.float32)


def proposer_of(whisper, text):
    probs = ctc_output(text)
    return TokenProposer(whisper.checkpoint, CtcAligner(probs, ALPHABET), DECODER.read(probs), first_ranker())


def test_the_word_list_overrules_a_likelier_misspelling():
    probs = ctc_output(" the cot sat.")
    probs[12, [ALPHABET.index("o") + 1, ALPHABET.index("a") + 1]] = 0.8, 0.2
    assert [sketch_word.spellings[0][0] for sketch_word in DECODER.read(probs)] == [" the", " cat", " sat."]


def test_a_text_finds_its_place_after_a_wrong_word_or_skipped_speech():
    aligner = CtcAligner(ctc_output(" the cat sat, hello the cat. the bold old bat"), ALPHABET)
    right = aligner.advance(aligner.start(), " the cat sat")
    wrong = aligner.advance(aligner.start(), " the dot sat")
    assert (right.cost, right.anchor, wrong.anchor) == (0, 23, 23) and wrong.cost < -10
    assert aligner.advance(aligner.advance(aligner.start(), " the"), " bold old bat").anchor == 89


def test_a_right_sketch_is_accepted_in_one_pass(whisper):
    text = " hello, the cat sat."
    window = Window(whisper, Denoiser(64, 1), whisper.memory([torch.randn(128, 64)]), proposer_of(whisper, text))
    with torch.no_grad():
        window.parallel(whisper.checkpoint.encode(text), Budget())
    assert window.passes == 1


def test_canvas_rows_are_labelled_by_time(whisper):
    truth = whisper.checkpoint.encode(" the cat sat")
    assert [row[2] for row in sketch_rows(proposer_of(whisper, " the cot sat"), truth)][::5] == [1, 3]


@torch.no_grad()
def test_a_canvas_sees_both_ways_and_leaves_verified_rows_alone(whisper):
    denoiser, memory = Denoiser(64, 1), whisper.memory([torch.randn(128, 64)])
    for parameter in denoiser.parameters():
        parameter.normal_(std=0.1)
    proposer = proposer_of(whisper, " the cat sat")
    nodes = proposer.chain(proposer.root, 3)

    def predictions(kinds):
        Window(whisper, denoiser, memory, proposer).run(
            [proposer.root, *nodes], [list(zip(nodes, kinds, strict=False))]
        )
        return [[top for rows in source.values() for _, top in rows] for source in proposer.predictions]

    plain, sure, masked = predictions([]), predictions([SURE] * 3), predictions([SURE, SURE, MASKED])
    for alone, beside in zip(plain[VERIFIER], masked[VERIFIER], strict=True):
        assert beside == pytest.approx(alone, abs=1e-4)
    assert masked[DENOISER][0] != pytest.approx(sure[DENOISER][0], abs=1e-4)


def test_adapters_survive_export_and_refuse_another_checkpoint(whisper, tmp_path):
    sketcher = Sketcher(SketcherShape(64, len(ALPHABET) + 1, blocks=1, width=16, hidden=16)).eval()
    adapters, features = Adapters(sketcher, DECODER, first_ranker(), Denoiser(64, 1)), torch.randn(20, 64)
    save_sketcher(adapters, {}, whisper.checkpoint, tmp_path)
    save_denoiser(adapters.denoiser, whisper.checkpoint, tmp_path)
    loaded = load_adapters(whisper.checkpoint, tmp_path)
    assert loaded.decoder.words == DECODER.words
    np.testing.assert_allclose(loaded.probabilities(features), adapters.probabilities(features), atol=2e-3)
    whisper.checkpoint.sha256 = "1" * 64
    with pytest.raises(ValueError, match="another checkpoint"):
        load_adapters(whisper.checkpoint, tmp_path)
