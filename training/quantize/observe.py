"""Runs the float model on calibration mels and its own samples, and records what each layer sees and how it matters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
import torch.nn.functional as F
from torch import Tensor

from training.checkpoint import Checkpoint
from training.quantize.layers import EMBEDDING
from training.quantize.mels import Windows
from training.whisper import Adapter, Whisper

# A window's first sample is in its own language. The others are freer, and some in another, where any may be spoken.
TEMPERATURES = (0.3, 0.8, 1.0)
OTHER_LANGUAGE = 0.5
COMMON_LANGUAGES = 32
# No output counts for less than this share of its layer's mean: it may matter in speech that calibration lacked.
LEAST_OUTPUT_WEIGHT = 0.3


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


def language_tokens(whisper: Whisper, states: Tensor, languages: Sequence[str]) -> Tensor:
    """For each of a window's texts, the likeliest of `languages` after the start token's `states`, or of all."""
    checkpoint = whisper.checkpoint
    every = torch.arange(checkpoint.token("<|en|>"), checkpoint.token("<|translate|>"))
    choices = torch.tensor([checkpoint.token(f"<|{code}|>") for code in languages]) if languages else every
    tokens = choices[(states @ whisper.weights[f"{EMBEDDING}/weight"][choices].T).argmax(1)]
    if not languages and torch.rand(()) < OTHER_LANGUAGE:
        tokens[-1] = every[torch.randint(min(COMMON_LANGUAGES, len(every)), ())]
    return tokens


def sample_texts(whisper: Whisper, features: Tensor, languages: Sequence[Sequence[str]]) -> Samples:
    """The decoder's own samples. `languages` has those that each window may be in."""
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
        if position == 0 and checkpoint.is_multilingual:
            tokens[:, 1] = torch.cat([language_tokens(whisper, *pair) for pair in zip(states, languages, strict=True)])
        if position >= len(checkpoint.prefix) - 1:
            logits, likely = whisper.logits(states.flatten(0, 1)).topk(64)
            drawn = likely.gather(1, (logits / heat).softmax(1).multinomial(1))
            tokens = torch.cat([tokens, drawn.masked_fill(tokens[:, -1:] == checkpoint.end, checkpoint.end)], 1)
            if (tokens[:, -1] == checkpoint.end).all():
                break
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
    """Of one layer, over all the batches so far."""

    moments: Tensor  # The mean of x xᵀ.
    mean: Tensor
    fisher: Tensor  # For each output, the sum of (∂L/∂y)².
    gradient: Tensor | None  # The sum of ∂L/∂w, where that is asked for.
    rows: int = 0
    used: Tensor | None = None  # Of the embedding: whether the gradient's texts had each token.

    def add(self, rows: Tensor, dtype: torch.dtype) -> None:
        """Takes in more inputs. Without their mean, which can be large, they multiply well enough in bfloat16."""
        self.rows += len(rows)
        mean, share = rows.mean(0), len(rows) / self.rows
        centred = (rows - mean).to(dtype)
        self.moments.addr_(mean, mean, beta=1 - share, alpha=share).add_(centred.T @ centred, alpha=1 / self.rows)
        self.mean.lerp_(mean, share)

    def of_outputs(self, kept: Tensor) -> "Observation":
        """For a layer that has only these outputs."""
        gradient, used = (None if whole is None else whole[kept] for whole in (self.gradient, self.used))
        return replace(self, fisher=self.fisher[kept], gradient=gradient, used=used)

    def of_inputs(self, kept: Tensor) -> "Observation":
        """For a layer that has only these inputs."""
        gradient = None if self.gradient is None else self.gradient[:, kept]
        return replace(self, moments=self.moments[kept][:, kept], mean=self.mean[kept], gradient=gradient)

    def output_weights(self) -> Tensor:
        """What a unit of squared error in each output adds to the loss."""
        return self.fisher + LEAST_OUTPUT_WEIGHT * self.fisher.mean() + 1e-20


class Observer(Whisper):
    """Whisper, with a note taken in `seen` at every linear layer."""

    def __init__(self, whisper: Whisper, seen: dict[str, Observation], with_gradients: bool) -> None:
        vars(self).update(vars(whisper))
        self.seen, self.with_gradients = seen, with_gradients
        self.live = torch.zeros(0)

    def note(self, name: str, x: Tensor, y: Tensor) -> None:
        """Rows after a text's end are left out."""
        inputs, width, outputs = x.detach(), x.shape[-1], y.shape[-1]
        if name not in self.seen:
            sums = torch.zeros(outputs, width) if self.with_gradients else None
            self.seen[name] = Observation(torch.zeros(width, width), torch.zeros(width), torch.zeros(outputs), sums)
        seen = self.seen[name]
        seen.add(
            (inputs[self.live] if inputs.shape[:2] == self.live.shape else inputs.flatten(0, -2)).float(), self.dtype
        )

        def note_gradient(gradient: Tensor) -> None:
            seen.fisher += gradient.flatten(0, -2).float().square().sum(0)
            if seen.gradient is not None:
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
            if seen.gradient is not None:
                seen.gradient.index_add_(0, tokens.flatten(), gradient.flatten(0, -2))
                seen.used = torch.zeros(len(seen.gradient), dtype=torch.bool) if seen.used is None else seen.used
                seen.used[tokens.flatten()] = True

        x = super().embed(tokens, positions).requires_grad_()
        x.register_hook(note_gradient)  # type: ignore[no-untyped-call]
        return x

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def observe(self, sampler: Whisper, windows: Windows) -> None:
        """Gradients come from each window's first sample, which is the most like real use."""
        checkpoint, features = self.checkpoint, self.encode_mels(windows.mels.clone().requires_grad_())[-1]
        with torch.no_grad():
            samples = sample_texts(sampler, features.detach(), windows.languages)
        self.live = samples.live(checkpoint.end)
        states, faithful = final_states(self, features, samples), samples.faithful(checkpoint)
        logits = F.linear(states[faithful], self.weights[f"{EMBEDDING}/weight"])
        self.note(EMBEDDING, states[~faithful], logits.detach())
        self.note(EMBEDDING, states[faithful], logits)
        torch.autograd.backward(own_loss(logits[:, : checkpoint.end + 1].float()))
