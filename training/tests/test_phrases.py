import random

import torch

from training.cache import Example
from training.phrases.features import letter_bag
from training.phrases.networks import Biaser, Retriever, sum_bags
from training.phrases.respelling import near_miss, respell
from training.phrases.speech import Sketched, SpokenWord, correct
from training.phrases.train_biaser import LongList, WordPieces, make_up_task
from training.phrases.train_judge import fit
from training.sketch import SketchWord


def test_a_misheard_word_takes_the_reference_spelling_and_keeps_its_dress():
    decoded = [
        SpokenWord(text, 5 * at, 5 * at + 5, False) for at, text in enumerate(["Ask", '"Main', 'hall,"', "at", "4."])
    ]
    mended = correct(decoded, ["ask", "mainhall", "at", "four"])
    assert [word.text for word in mended] == ["Ask", '"Mainhall,"', "at", "4."]
    assert mended[1] == SpokenWord('"Mainhall,"', 5, 15, True)


def test_words_that_sound_alike_have_like_bags_whatever_their_spaces():
    torch.manual_seed(0)
    texts = ["crystal", "Cry stal", "kristle", "monday"]
    rows = torch.nn.functional.normalize(sum_bags(torch.randn(4096, 512), [letter_bag(text) for text in texts]))
    same, alike, other = rows[1:] @ rows[0]
    assert same > 0.999 and alike > other + 0.2


def test_made_up_words_differ_from_their_source():
    rng = random.Random(0)
    for change in (respell, near_miss):
        assert sum(change("philosophy", rng) != "philosophy" for _ in range(50)) > 40


@torch.no_grad()
def test_a_phrase_is_encoded_the_same_in_any_list_and_no_bias_adds_nothing(whisper):
    whisper.checkpoint.encode = lambda text, encode=whisper.checkpoint.encode: encode(text.lower())
    retriever, biaser = Retriever(64).eval(), Biaser(64).eval()
    alone, among = (WordPieces(whisper, retriever, biaser, own) for own in (["closet"], ["the hat", "closet", "bed"]))
    own = [torch.tensor([row.phrase == number for row in pieces.rows]) for pieces, number in ((alone, 0), (among, 1))]
    torch.testing.assert_close(alone.keys[own[0]], among.keys[own[1]], atol=1e-4, rtol=1e-4)
    assert not among.values[0].any() and among.values[own[1]].any()


def test_attention_is_trained_against_the_look_alikes_that_retrieval_finds(whisper):
    rng = random.Random(0)
    lexicon = dict.fromkeys(["closet", "closets", *("".join(rng.choices("abdeh", k=7)) for _ in range(300))], -12.0)
    window = Sketched(None, [SketchWord(0, 9, [(" closet", 0.9)])], [], [SpokenWord("closet", 0, 9, False)])
    listed, is_valued = LongList(whisper, Retriever(64).eval(), lexicon).retrieve(window, ["hello"])
    assert (listed[:2], len(listed), "closet" in listed) == (["hello", "closets"], 32, False)
    assert is_valued[[0, 2]].tolist() == [False, True]


def test_attention_is_trained_on_words_and_names_and_on_lists_with_nothing_spoken():
    words = [SpokenWord("Mainhall", 0, 2, True), SpokenWord("said", 2, 4, False)]
    window, spoken = Sketched(Example("", torch.zeros(4, 1), []), [], [0, 1, 2, 3], words), set()
    for seed in range(40):
        phrases = {}
        _, labels = make_up_task(window, {"said": -3.0}, phrases, random.Random(seed))
        spoken.add([None, *phrases][labels[0]])
    assert spoken == {None, "mainhall", "mainhall said"}


def test_the_exported_judge_reads_unscaled_evidence_and_knows_which_proposals_mend():
    torch.manual_seed(0)
    inputs = torch.randn(2000, 2) * torch.tensor([10, 0.5]) + 5
    mends = inputs[:, 0] - 20 * inputs[:, 1] > -95
    judge = fit(inputs, torch.where(mends, 1, -1)).exported(["gain", "distance"])
    units = inputs @ torch.tensor(list(judge["weights"].values())) + torch.tensor(judge["bias"])
    odds = units[:, 0] + units[:, 1:].tanh() @ torch.tensor(judge["out"])
    assert ((odds > 0) == mends).float().mean() > 0.98
