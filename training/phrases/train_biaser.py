"""Trains word-piece attention through the frozen decoder, to make it write a listed word as it is listed."""

import math
import random
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from training.loop import Schedule, pad_rows, train
from training.phrases.features import (
    EMPTY,
    PLACES,
    RAREST,
    PieceRow,
    fold,
    frame_places,
    letter_bag,
    piece_bag,
    piece_rows,
    place_code,
    span_bag,
    span_facts,
)
from training.phrases.networks import EMBEDDING_GAIN, HINTS, LOGIT_SCALE, Biaser, Retriever, sum_bags
from training.phrases.respelling import near_miss, respell
from training.phrases.speech import Sketched, rewrite
from training.phrases.train_retriever import COMMON, phrase_keys, spans_of
from training.sampled_softmax import SampledSoftmax
from training.whisper import Whisper

AUXILIARY_WEIGHT = 0.1
# The shares of windows whose list has none of their words, and of phrases that are names of two words.
UNLISTED_WINDOWS = 0.4
TWO_WORDS = 0.4
MASKED_LOGIT = -30.0
RETRIEVED = 32
# The retriever's margins were learnt on lists of about this length.
USUAL_LIST = 1000


class WordPieces:
    """The context encoder's keys and values for some phrases."""

    def __init__(self, whisper: Whisper, retriever: Retriever, biaser: Biaser, phrases: list[str]) -> None:
        checkpoint = whisper.checkpoint
        table = checkpoint.weights["decoder/embeddings/weight"]
        self.rows: list[PieceRow] = piece_rows(checkpoint, phrases)
        is_piece = torch.tensor([row.token is not None for row in self.rows])
        self.values = table[[row.token or 0 for row in self.rows]] * is_piece[:, None] * EMBEDDING_GAIN
        with torch.no_grad():
            pieces = sum_bags(table, [piece_bag(checkpoint, row.word) if row.word else EMPTY for row in self.rows])
            letters = [letter_bag(row.word) if row.word else EMPTY for row in self.rows]
            words = retriever.keys(letters, pieces * EMBEDDING_GAIN)
        runs = torch.where(is_piece, (~is_piece).cumsum(0), -1 - torch.arange(len(is_piece)))
        hints = torch.tensor([row.hints for row in self.rows])
        self.keys = biaser.keys(self.values, words, hints, runs[:, None] == runs)
        self.bias = torch.where(is_piece | (torch.arange(len(is_piece)) == 0), 0, MASKED_LOGIT)

    def logits(self, queries: Tensor) -> Tensor:
        """[frames, rows]."""
        return queries @ self.keys.T * LOGIT_SCALE + self.bias

    def by_phrase(self, logits: Tensor) -> Tensor:
        """NO_BIAS's logit, then the mean of each phrase's."""
        members = F.one_hot(torch.tensor([row.phrase + 1 for row in self.rows])).float()
        members[1:, 0] = 0
        return logits @ (members / members.sum(0))


def frame_queries(retriever: Retriever, biaser: Biaser, window: Sketched, lexicon: dict[str, float]) -> Tensor:
    """A query for each encoder frame."""
    owners, shares = frame_places(window.sketch, window.kept, len(window.example.features))
    facts = [span_facts([word], lexicon) for word in window.sketch]
    with torch.no_grad():
        bags = [*(span_bag([word]) for word in window.sketch), EMPTY]
        spans = retriever.queries(bags, torch.tensor([*(row + [0] * PLACES for row in facts), [0] * HINTS]))
    places = zip(owners, shares, strict=True)
    hints = [facts[owner] + place_code(share) if owner >= 0 else [0] * HINTS for owner, share in places]
    return biaser.queries(spans[owners], torch.tensor(hints))


def make_up_task(
    window: Sketched, lexicon: dict[str, float], phrases: dict[str, int], rng: random.Random
) -> tuple[str, Tensor]:
    """Adds to `phrases`. Returns the text to write, and for each frame its phrase's number from 1, or 0."""
    texts, labels = [], torch.zeros(len(window.example.features), dtype=torch.long)
    lists_any = rng.random() > UNLISTED_WINDOWS
    for word, after in zip(window.words, [*(fold(word.text) for word in window.words[1:]), ""], strict=True):
        text, plain = word.text, fold(word.text)
        is_rare = lexicon.get(plain, RAREST) < COMMON
        rest = f" {after}" if after and rng.random() < TWO_WORDS else ""
        if len(plain) > 2 and " " not in plain:
            if lists_any and rng.random() < (1 if word.misspelled else 0.6 if is_rare else 0.02):
                if is_rare and not word.misspelled and plain not in phrases and rng.random() < 0.6:
                    plain = respell(plain, rng)
                    text = rewrite(text, plain)
                phrases.setdefault(plain + rest, len(phrases) + 1)
            if rng.random() < (0.4 if is_rare else 0.12):
                miss = near_miss(plain, rng) if is_rare or rng.random() < 0.6 else respell(plain, rng)
                phrases.setdefault(miss + rest, len(phrases) + 1)
        if word.end > word.start:
            label = phrases.get(plain + rest, phrases.get(plain, 0))
            labels[window.kept[word.start] : window.kept[word.end - 1] + 1] = label
        texts.append(f" {text}")
    return "".join(texts), labels


class LongList:
    """The word list's rare words, from which the retriever picks each window's hardest look-alikes."""

    @torch.no_grad()
    def __init__(self, whisper: Whisper, retriever: Retriever, lexicon: dict[str, float]) -> None:
        self.checkpoint, self.retriever, self.lexicon = whisper.checkpoint, retriever, lexicon
        self.words = [word for word, score in lexicon.items() if score < COMMON and len(word) > 3]
        self.keys = phrase_keys(retriever, self.checkpoint, self.words)

    @torch.no_grad()
    def retrieve(self, window: Sketched, own: list[str]) -> tuple[list[str], Tensor]:
        """`own` and the best of the words that were not said, and whether each, after NO_BIAS, beats NO_BIAS."""
        spans, said = spans_of(window, self.lexicon), {fold(word.text) for word in window.words}
        queries = self.retriever.queries([span.letters for span in spans], torch.tensor([s.hints for s in spans]))
        margins = self.retriever.margins(queries, self.keys).amax(0)
        best = (self.words[index] for index in margins.argsort(descending=True)[: 2 * RETRIEVED].tolist())
        listed = list(dict.fromkeys([*own, *(word for word in best if word not in said)]))[: max(RETRIEVED, len(own))]
        margins = self.retriever.margins(queries, phrase_keys(self.retriever, self.checkpoint, listed)).amax(0)
        return listed, F.pad(margins > math.log(len(self.words) / USUAL_LIST), (1, 0))


def train_biaser(
    whisper: Whisper,
    retriever: Retriever,
    biaser: Biaser,
    windows: list[Sketched],
    lexicon: dict[str, float],
    schedule: Schedule,
    path: Path,
) -> None:
    """Trains `biaser` in place. Respelling a word in both list and text teaches copying, whatever the word."""
    checkpoint, examples = whisper.checkpoint, [window.example for window in windows]
    softmax, long_list = SampledSoftmax(whisper, examples), LongList(whisper, retriever, lexicon)

    def loss_of(batch: list[int]) -> Tensor:
        rng = random.Random(int(torch.randint(2**31, ())))
        texts, features, pointing, offered = [], [], [], list[int]()
        for window in (windows[index] for index in batch):
            phrases: dict[str, int] = {}
            text, labels = make_up_task(window, lexicon, phrases, rng)
            listed, is_valued = long_list.retrieve(window, list(phrases))
            pieces = WordPieces(whisper, retriever, biaser, listed)
            logits = pieces.logits(frame_queries(retriever, biaser, window, lexicon))
            # The paper's filter: a phrase that loses to NO_BIAS can draw attention, and adds nothing.
            values = pieces.values * is_valued[[row.phrase + 1 for row in pieces.rows], None]
            texts.append(text)
            features.append(window.example.features + biaser.context(logits, values))
            pointing.append(F.cross_entropy(pieces.by_phrase(logits), labels))
            offered += [row.token for row in pieces.rows if row.token is not None]
        memory = whisper.memory(features)

        ended = [torch.tensor([*checkpoint.prefix, *checkpoint.encode(text), checkpoint.end]) for text in texts]
        table = pad_rows([torch.stack([row[:-1], row[1:], torch.ones_like(row[1:])], 1) for row in ended])
        tokens, targets, counted = table.unbind(-1)
        order = torch.arange(tokens.shape[1])
        states, _ = whisper.decode(whisper.embed(tokens, order), (order[:, None] >= order)[None], memory)
        scored = (counted > 0) & (order >= len(checkpoint.prefix) - 1)
        scored &= ~torch.isin(targets, torch.tensor(checkpoint.suppressed))
        writing = softmax.losses(states[scored], targets[scored], torch.tensor(offered)).mean()
        return writing + AUXILIARY_WEIGHT * torch.stack(pointing).mean()

    train(biaser, loss_of, examples, schedule, path)
