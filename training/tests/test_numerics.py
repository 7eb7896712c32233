import math

import pytest
import torch

from training.int8_whisper import multiply, pack
from training.lexicon import blend_words
from training.muon import orthogonalise


def test_an_int8_product_keeps_a_quiet_row_beside_a_loud_one():
    torch.manual_seed(0)
    x, weight = torch.randn(3, 96) * torch.tensor([[1000], [1], [0.001]]), torch.randn(40, 96)
    exact = x @ weight.T
    assert ((multiply(x, pack(weight)) - exact).norm(dim=1) / exact.norm(dim=1)).max() < 0.03


@pytest.mark.parametrize("shape", [(24, 60), (60, 24)])
def test_orthogonalising_levels_the_singular_values(shape):
    torch.manual_seed(0)
    values = torch.linalg.svdvals(orthogonalise(100 * torch.randn(shape)).float())
    assert values.min() > 0.6 and values.max() < 1.3


def test_a_blended_word_list_has_the_words_of_both():
    words = blend_words({"a": math.log(0.5), "b": math.log(0.5)}, {"b": math.log(0.2), "c": math.log(0.8)})
    assert {word: round(math.exp(score), 6) for word, score in words.items()} == {"a": 0.25, "b": 0.35, "c": 0.4}
