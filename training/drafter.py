"""Guesses Whisper's next tokens from the sketch and from what earlier passes predicted nearby."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from training.checkpoint import Checkpoint
from training.sketch import Slot
from training.trace import Floats, Place, Trace

TOP_K = 6
LOG_FLOOR = -7.0
LOOK_BACK, LOOK_AHEAD = 3, 5
MAX_DISTANCE = 6
FEATURES = 26
SOURCES = VERIFIER, DENOISER = 0, 1


@dataclass(eq=False)
class Node:
    """A text, as its last token and the text before it. The root is the empty text."""

    token: int
    parent: "Node | None"
    length: int
    place: Place
    children: dict[int, "Node"] = field(default_factory=dict)
    probability: float = 1.0  # Of the last token, when it was last drafted.

    @property
    def previous(self) -> int:
        """The token before the last."""
        return self.parent.token if self.parent else -1

    def path(self) -> list["Node"]:
        """The nodes from the first token to this one."""
        nodes, node = [], self
        while node.parent:
            nodes.append(node)
            node = node.parent
        return nodes[::-1]


@dataclass
class Ranker:
    """One hidden layer that turns a candidate's features into a logit; "none of them" has logit 0."""

    hidden_weight: Floats
    hidden_bias: Floats
    output_weight: Floats

    def __call__(self, features: Floats) -> list[float]:
        """Each candidate's probability."""
        logits = np.maximum(features @ self.hidden_weight.T + self.hidden_bias, 0) @ self.output_weight
        odds = np.exp(np.minimum(logits, 30))
        return list((odds / (1 + odds.sum())).tolist())


def squash(log_probability: float) -> float:
    """Brings a log-probability or alignment cost into a small range, keeping detail near 0."""
    return -math.log1p(-min(0, log_probability)) / 2


class Drafter:
    """Holds one window's sketch, and the predictions of each source at each place."""

    def __init__(self, checkpoint: Checkpoint, trace: Trace, slots: list[Slot], ranker: Ranker) -> None:
        self.checkpoint, self.trace, self.slots, self.ranker = checkpoint, trace, slots, ranker
        self.root = Node(-1, None, 0, trace.start())
        self.predictions: list[dict[int, list[tuple[Node, dict[int, float]]]]] = [{} for _ in SOURCES]
        self.sketched: dict[int, list[tuple[int, float]]] = {}
        for slot in slots:
            for text, probability in slot.options:
                offset = 0
                for token in checkpoint.encode(text):
                    frame = slot.start + (slot.end - slot.start) * offset // len(text)
                    self.sketched.setdefault(frame, []).append((token, probability))
                    offset += len(checkpoint.piece(token))

    def child(self, node: Node, token: int) -> Node:
        """The text of `node` with one more token."""
        if token not in node.children:
            scores = node.place.scores
            if token == self.checkpoint.end:
                place = Place(scores, len(scores) - 1, float(scores[-1]), 0)
            else:
                place = self.trace.advance(node.place, self.checkpoint.piece(token))
            node.children[token] = Node(token, node, node.length + 1, place)
        return node.children[token]

    def record(self, source: int, node: Node, top: dict[int, float]) -> None:
        """Keeps the log-probabilities that a row predicted after the text of `node`."""
        likely = {token: score for token, score in top.items() if score > LOG_FLOOR}
        self.predictions[source].setdefault(node.place.anchor, []).append((node, likely))

    def forget(self) -> None:
        """Drops every prediction, so that the window can be decoded afresh."""
        self.predictions = [{} for _ in SOURCES]

    def nearest(self, source: int, node: Node) -> tuple[dict[int, float], list[float]]:
        """The prediction made in the context most like `node`, and five features of the likeness."""
        best: tuple[dict[int, float], list[float]] = ({}, [0] * 5)
        least = math.inf
        for anchor in range(node.place.anchor - MAX_DISTANCE, node.place.anchor + MAX_DISTANCE + 1):
            for other, top in self.predictions[source].get(anchor, ()):
                one = other.token == node.token
                two = one and other.previous == node.previous
                shift = anchor - node.place.anchor
                if (distance := abs(shift) - 4 * one - 2 * two) <= least:
                    least = distance
                    best = top, [1, one, two, shift / 4, squash(max(top.values(), default=LOG_FLOOR))]
        return best

    def candidates(self, node: Node) -> tuple[list[Node], Floats]:
        """The tokens that may follow `node`, and their features."""
        anchor, end = node.place.anchor, self.checkpoint.end
        sketched: dict[int, float] = {}
        for frame in range(anchor - LOOK_BACK, anchor + LOOK_AHEAD + 1):
            for token, probability in self.sketched.get(frame, ()):
                sketched[token] = sketched.get(token, 0) + probability
        sources = [self.nearest(source, node) for source in SOURCES]
        tokens = {*sketched, *(token for top, _ in sources for token in top)}
        if not tokens:  # The sketch is silent here, so look further on.
            tokens = {
                token for token, _ in self.sketched.get(min((f for f in self.sketched if f > anchor), default=-1), ())
            }
        if node.place.scores[-1] > -20 or not tokens:
            tokens.add(end)
        last = self.checkpoint.piece(node.token) if node.parent else "."
        context = [last[-1:] in ".?!", not last[-1:].isalnum(), squash(node.place.boundary)]
        children, rows = [self.child(node, token) for token in sorted(tokens)], []
        for child in children:
            token, place, text = child.token, child.place, self.checkpoint.piece(child.token)
            row = [
                squash(place.cost),
                squash(place.boundary),
                max(-4, min(20, place.anchor - anchor)) / 10,
                min(len(text), 12) / 6,
                text[:1] == " ",
                not text[-1:].isalnum(),
                text.lstrip()[:1].isupper(),
                token == end,
                token == node.token,
                math.log(token + 256) / 2 - 4,
                squash(math.log(sketched.get(token, 0) + 1e-3)),
                *context,
            ]
            for top, likeness in sources:
                row += [squash(top.get(token, LOG_FLOOR)) + 1, *likeness]
            rows.append(row)
        return children, np.array(rows, np.float32)

    def successors(self, node: Node) -> list[Node]:
        """The candidates after `node` with their probabilities set, likeliest first."""
        children, features = self.candidates(node)
        for child, probability in zip(children, self.ranker(features), strict=True):
            child.probability = probability
        return sorted(children, key=lambda child: -child.probability)

    def chain(self, node: Node, length: int) -> list[Node]:
        """Up to `length` tokens after `node`, each the likeliest, without the end token."""
        nodes: list[Node] = []
        while len(nodes) < length and (node := self.successors(node)[0]).token != self.checkpoint.end:
            nodes.append(node)
        return nodes

    def tree(self, node: Node, rows: int, foresight: float, least: float = 0) -> list[Node]:
        """Up to `rows` texts beyond `node`, parents first, each worth more than `least`.

        A text is worth its probability. A row also informs later passes, even after a wrong token, so
        along the likeliest chain the worth falls no faster than by `foresight` a token.
        """
        order = count()
        queue = [(-1.0, next(order), 1.0, True, node)]
        nodes: list[Node] = []
        while queue and len(nodes) <= rows and -queue[0][0] > least:
            _, _, reach, on_chain, parent = heapq.heappop(queue)
            nodes.append(parent)
            for rank, child in enumerate(self.successors(parent) if len(nodes) <= rows else ()):
                chained, probability = on_chain and rank == 0, reach * child.probability
                worth = max(probability, chained * foresight ** (child.length - node.length))
                if child.token != self.checkpoint.end:
                    heapq.heappush(queue, (-worth, next(order), probability, chained, child))
        return nodes[1:]
