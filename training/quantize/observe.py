"""Runs the float model on calibration mels and its own samples, and records what each layer sees and how it matters."""

from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor
from tqdm import tqdm

from training.checkpoint import Checkpoint
from training.quantize.layers import EMBEDDING
from training.whisper import Adapter, Whisper

# A window's first sample is in the language detected. The others are freer, and some in another language.
TEMPERATURES = (0.3, 0.8, 1.0)
OTHER_LANGUAGE = 0.5
COMMON_LANGUAGES = 32
# Gradients cost twice the rest, and a few batches of them are enough.
GRADIENT_BATCHES = 16


@dataclass
class Samples:
    """A text at each temperature, for each window of a batch in turn. Ended ones are filled with the end token."""

    tokens: Tensor

    def live(self, end: int) -> Tensor:
        """Which rows come before their text's end, [windows, the rows of all its texts]."""
        return (self.tokens[:, :-1] != end).reshape(len(self.tokens) // len(TEMPERATURES), -1)

    def scored(self, checkpoint: Checkpoint) -> Tensor:
        """Which rows predict a token of the text, or its end."""
        is_text = torch.arange(self.tokens.shape[1] - 1) >= len(checkpoint.prefix) - 1
        return self.live(checkpoint.end) & is_text.repeat(len(TEMPERATURES))

    def faithful(self, checkpoint: Checkpoint) -> Tensor:
        """Which of the scored rows belong to a window's first text."""
        scored = self.scored(checkpoint)
        return (torch.arange(scored.shape[1]) < self.tokens.shape[1] - 1).expand_as(scored)[scored]


def sample_texts(whisper: Whisper, features: Tensor) -> Samples:
    """The decoder's own samples."""
    checkpoint, count = whisper.checkpoint, len(features) * len(TEMPERATURES)
    heat, own = (
        torch.tensor(TEMPERATURES).repeat(len(features))[:, None],
        torch.eye(len(TEMPERATURES), dtype=torch.bool),
    )
    memory, tokens = whisper.memory(list(features)), torch.tensor(checkpoint.prefix).repeat(count, 1)
    past: list[Tensor] = []
    for position in range(len(checkpoint.prefix) + features.shape[1] // 9):
        x = whisper.embed(tokens[:, position].reshape(len(features), -1), torch.tensor([position]))
        states, past = whisper.decode(x, own.repeat(1, position + 1)[None], memory, past)
        states = states.flatten(0, 1)
        if position == 0 and checkpoint.is_multilingual:
            first = checkpoint.token("<|en|>")
            languages = whisper.weights[f"{EMBEDDING}/weight"][first : checkpoint.token("<|translate|>")]
            strays = (heat[:, 0] == TEMPERATURES[-1]) & (torch.rand(count) < OTHER_LANGUAGE)
            detected = (states @ languages.T).argmax(1)
            tokens[:, 1] = first + torch.where(strays, torch.randint(COMMON_LANGUAGES, (count,)), detected)
        if position >= len(checkpoint.prefix) - 1:
            logits, likely = whisper.logits(states).topk(64)
            drawn = likely.gather(1, (logits / heat).softmax(1).multinomial(1))
            tokens = torch.cat([tokens, drawn.masked_fill(tokens[:, -1:] == checkpoint.end, checkpoint.end)], 1)
    return Samples(tokens)


def final_states(whisper: Whisper, features: Tensor, samples: Samples) -> Tensor:
    """The decoder's output for the rows that predict text, [rows, width]."""
    # A window's texts lie end to end, each blind to the others, so that they share its keys and values.
    tokens = samples.tokens[:, :-1]
    places = torch.arange(tokens.shape[1] * len(TEMPERATURES))
    texts, order = places // tokens.shape[1], places % tokens.shape[1]
    visible = (texts[:, None] == texts) & (order[:, None] >= order)
    x = whisper.embed(tokens.reshape(len(features), -1), order)
    states, _ = whisper.decode(x, visible[None], whisper.memory(list(features)))
    return states[samples.scored(whisper.checkpoint)]


def own_loss(logits: Tensor) -> Tensor:
    """The cross-entropy of labels drawn from the model, whose squared gradient is the Fisher information."""
    best, likely = logits.detach().topk(64)
    return F.cross_entropy(logits, likely.gather(1, best.softmax(1).multinomial(1))[:, 0], reduction="sum")


@dataclass
class Observation:
    """Of one layer."""

    moments: Tensor  # The mean of x xᵀ.
    gradient: Tensor  # ∂L/∂w, summed over the batches.
    rows: int = 0
    used: Tensor | None = None  # Of the embedding: the tokens that the gradient's texts had.


class Observer(Whisper):
    """Whisper, with a note taken at every linear layer."""

    def __init__(self, whisper: Whisper) -> None:
        vars(self).update(vars(whisper))
        self.seen: dict[str, Observation] = {}
        self.live = torch.zeros(0)

    def note(self, name: str, x: Tensor, y: Tensor) -> None:
        """Rows after a text's end are left out."""
        inputs = x.detach()
        rows = (inputs[self.live] if inputs.shape[:2] == self.live.shape else inputs.flatten(0, -2)).float()
        if name not in self.seen:
            self.seen[name] = Observation(torch.zeros(x.shape[-1], x.shape[-1]), torch.zeros(y.shape[-1], x.shape[-1]))
        seen = self.seen[name]
        seen.moments.addmm_(rows.T, rows)
        seen.rows += len(rows)

        def note_gradient(gradient: Tensor) -> None:
            seen.gradient += gradient.flatten(0, -2).T.to(self.dtype) @ inputs.flatten(0, -2).to(self.dtype)

        if y.requires_grad:
            y.register_hook(note_gradient)  # type: ignore[no-untyped-call]

    def linear(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """As `Whisper.linear`."""
        y = super().linear(name, x, adapter)
        self.note(name, x, y)
        return y

    def embed(self, tokens: Tensor, positions: Tensor) -> Tensor:
        """As `Whisper.embed`."""

        def note_gradient(gradient: Tensor) -> None:
            seen = self.seen[EMBEDDING]
            seen.gradient.index_add_(0, tokens.flatten(), gradient.flatten(0, -2))
            seen.used = torch.unique(tokens if seen.used is None else torch.cat([seen.used, tokens.flatten()]))

        x = super().embed(tokens, positions).requires_grad_()
        x.register_hook(note_gradient)  # type: ignore[no-untyped-call]
        return x


def observe(whisper: Whisper, sampler: Whisper, batches: list[Tensor]) -> dict[str, Observation]:
    """Each layer's observation. Gradients come from each window's first sample, which is the most like real use."""
    observer = Observer(whisper)
    for index, mels in enumerate(tqdm(batches, "Calibrating", mininterval=10)):
        with torch.set_grad_enabled(index < GRADIENT_BATCHES):
            features = observer.encode_mels(mels.clone().requires_grad_())[-1]
            with torch.no_grad():
                samples = sample_texts(sampler, features.detach())
            observer.live = samples.live(whisper.checkpoint.end)
            states = final_states(observer, features, samples)
            faithful = samples.faithful(whisper.checkpoint)
            logits = F.linear(states[faithful], whisper.weights[f"{EMBEDDING}/weight"])
            observer.note(EMBEDDING, states[faithful], logits)
            observer.note(EMBEDDING, states[~faithful], logits.detach())
            if logits.requires_grad:
                torch.autograd.backward(own_loss(logits[:, : whisper.checkpoint.end + 1].float()))
    for seen in observer.seen.values():
        seen.moments /= seen.rows
    return observer.seen
