"""Which tokens and which speech serve a pack's languages."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from training.audio import RATE
from training.quantize import vocabulary
from training.quantize.languages import scarce_languages, speech_for, speech_for_all, with_recordings
from training.quantize.mels import Speech, speech_mels, synthetic_clips
from training.quantize.vocabulary import LEAST_FREQUENCY, kept_tokens, token_frequencies

PIECES = [" the", " nicht", " daß", " это", "ที่", "です", "\ufffd", " 20", " zzqx"]
WHOLE_WORDS = SimpleNamespace(
    end=len(PIECES), piece=PIECES.__getitem__, encode=lambda text: [PIECES.index(text)] if text in PIECES else []
)


@pytest.mark.parametrize(
    ("languages", "expected"),
    [
        (["en"], []),
        (["de"], [" nicht", " daß"]),
        (["en", "ru"], [" это", "\ufffd"]),
        (["ja"], ["です", "\ufffd"]),
        (["th"], ["ที่", "\ufffd"]),  # It has no word list,
        (["sw"], [" nicht", " daß", " zzqx"]),  # nor has this, and so it keeps its whole script.
    ],
)
def test_a_language_uses_its_own_tokens_with_numbers_and_common_english(languages, expected, monkeypatch):
    monkeypatch.setattr(vocabulary, "WORDS", {"named": 500, "all": 500})
    used = token_frequencies(WHOLE_WORDS, languages, []) >= LEAST_FREQUENCY
    assert {piece for piece, is_used in zip(PIECES, used, strict=True) if is_used} == {" the", " 20", *expected}


def test_every_byte_is_kept_and_so_are_the_parts_of_a_kept_token():
    merges = ["a b", "c d", "cd e", "f g", "cde h"]
    pieces = [chr(byte) for byte in range(256)] + [merge.replace(" ", "") for merge in merges]
    tokenizer = json.dumps({"model": {"vocab": {piece: at for at, piece in enumerate(pieces)}, "merges": merges}})
    assert kept_tokens(tokenizer, (torch.arange(261) == 260).float()) == [*range(257), 257, 258, 260]


@pytest.fixture(scope="module")
def clips():
    return synthetic_clips()


def test_only_english_has_enough_synthetic_speech_to_prune_by(clips):
    assert scarce_languages(clips, ["en", "de", "sw"]) == ["de", "sw"]
    assert scarce_languages(clips | {"de": [np.zeros(30 * RATE)] * 10}, ["en", "de"]) == []


def test_a_stray_english_clip_among_german_ones_does_not_displace_the_synthetic_english(clips):
    clip = np.zeros(30 * RATE)
    both = with_recordings(clips, {"de": [clip] * 10, "en": [clip]})
    assert [len(both[code]) for code in ("de", "en", "fr")] == [10, len(clips["en"]) + 1, len(clips["fr"])]


def test_a_scarce_language_is_also_heard_in_all_the_speech(clips):
    every, speech = sum(map(len, clips.values())), speech_for(clips, ["en", "de", "sw"])
    assert [(own.languages, own.share, len(own.clips) == every) for own in speech] == [
        (["en"], 1, False),
        (["de"], 0.5, False),
        (["de"], 0.5, True),
        (["sw"], 1, True),
    ]


def test_a_pack_for_all_hears_every_language_that_the_model_knows(clips):
    speech = speech_for_all(clips, ["en", "ja", "th", "sw"])
    assert {own.languages[0]: own.share for own in speech} == {"en": 0.4, "ja": 0.3, "th": 0.3}


def test_each_window_is_told_the_language_of_its_own_clip(whisper):
    loud, silent = np.random.default_rng(0).standard_normal(9 * RATE, np.float32), np.zeros(9 * RATE, np.float32)
    torch.manual_seed(0)
    windows = speech_mels(whisper, [Speech([loud], ["en"], 3), Speech([silent], ["de"], 1)])(4, 128)
    assert windows.languages == [["en"]] * 3 + [["de"]]
    assert (windows.mels.amax((1, 2)) > 0).tolist() == [True] * 3 + [False]
