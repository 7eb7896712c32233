"""The stages of quantizing, as a request sets them up: calibration, pruning, bits, rounding and tuning."""

import math
import sys
from functools import cached_property
from pathlib import Path

import torch
from torch import Tensor

from training.int8_whisper import fastest_whisper
from training.quantize.bits import MAX_BITS, MIN_BITS, SEARCHES
from training.quantize.calibration import CalibrationInput
from training.quantize.ddaq import Ddaq
from training.quantize.layers import EMBEDDING, Rounded, RoundedModel, linear_layers, pack_name
from training.quantize.mels import SPEECH_FRAMES, Windows
from training.quantize.observe import Observation, Observer
from training.quantize.progress import Progress
from training.quantize.pruning import Pruned, prune, spare_neurons
from training.quantize.report import write_report
from training.quantize.request import BadRequestError, Request
from training.quantize.rounding import Layer, Probe, embedding_layer, plain_layer
from training.quantize.tuning import Changes, Student, Tapped, tune_step
from training.quantize.vocabulary import kept_tokens, token_frequencies
from training.whisper import Whisper

# Batches are small, since a large model's gradients take much memory.
BATCH, BATCHES = 4, 32
TUNED_FRAMES = 256
WARM_UP_STEPS = 200
CALIBRATING, PRUNING, PROBING, ROUNDING = "Calibrating", "Pruning", "Measuring the layers", "Rounding"
WARMING_UP, TUNING = "Warming the generator up", "Fine-tuning"


class Recipe:
    """`folder` has the checkpoint's files. It gets the report, and each stage's state for a later run."""

    def __init__(self, whisper: Whisper, request: Request, folder: Path) -> None:
        self.whisper, self.request, self.folder = whisper, request, folder
        self.choose_tokens()
        self.fast = fastest_whisper(whisper.checkpoint)
        self.fast.tail = whisper.tail
        self.input = CalibrationInput(self.fast, request, folder)
        self.uses_generator = self.input.has_generator and request.uses("fine-tuning")
        may_prune = bool(request.languages) and request.uses("pruning")
        self.progress = Progress(self.costs(may_prune), folder)
        self.source = self.input.open(self.progress)
        neurons = len(whisper.weights["encoder/layer_0/ffn/linear_0/bias"])
        self.removed = spare_neurons(whisper.width, neurons) if may_prune and self.input.allows_pruning() else 0
        if not self.removed:
            self.progress.costs.pop(PRUNING, None)
        self.bits = self.mean_bits()

    def choose_tokens(self) -> None:
        """Sets the embedding's rows and how common each is. The float model then writes no other token."""
        checkpoint, languages = self.whisper.checkpoint, self.request.languages
        of_text = token_frequencies(checkpoint, languages, self.request.known)
        # Control tokens are in every text. The timestamps, which follow them, are in none.
        self.frequencies = torch.zeros(len(checkpoint.weights[f"{EMBEDDING}/weight"]))
        self.frequencies[: checkpoint.end], self.frequencies[checkpoint.end : checkpoint.prefix[-1] + 1] = of_text, 1
        self.tokens = torch.arange(len(self.frequencies))
        if languages:
            kept = kept_tokens((self.folder / "tokenizer.json").read_text("utf-8"), of_text)
            checkpoint.suppressed = sorted(set(range(checkpoint.end)).difference(kept).union(checkpoint.suppressed))
            self.tokens = torch.tensor([*kept, *range(checkpoint.end, checkpoint.prefix[-1] + 1)])

    def costs(self, may_prune: bool) -> dict[str, float]:
        """About each stage's seconds for `base`, on one core with bfloat16."""
        costs = self.input.costs() | {CALIBRATING: 1.9 * BATCHES, PROBING: 8, ROUNDING: 5}
        costs |= {PRUNING: 2} if may_prune else {}
        costs |= {WARMING_UP: 0.1 * WARM_UP_STEPS} if self.uses_generator else {}
        step = 2.2 if self.uses_generator else 1.2
        return costs | ({TUNING: step * self.request.steps} if self.request.uses("fine-tuning") else {})

    def mean_bits(self) -> float:
        """For a weight. A size that cannot be reached is refused before any long work."""
        request, whisper = self.request, self.whisper
        if request.size is None:
            return request.bits
        count = sum(whisper.weights[f"{name}/weight"].numel() for name in linear_layers(whisper.checkpoint)[:-1])
        count += whisper.width * (len(self.tokens) - 2 * self.removed * whisper.encoder_layers)
        least = request.overhead + count * MIN_BITS / 8
        if request.size < least:
            raise BadRequestError(
                f"Even at {MIN_BITS} bits a weight this model takes {math.ceil(least / 1e5) / 10} MB, "
                f"so {request.size / 1e6:.1f} MB cannot be reached. Give a larger --size."
            )
        return min(MAX_BITS, 8 * (request.size - request.overhead) / count)

    @cached_property
    def seen(self) -> dict[str, Observation]:
        """What each layer saw."""

        def step(seen: dict[str, Observation], batch: int) -> None:
            windows = self.source(BATCH, SPEECH_FRAMES[batch % len(SPEECH_FRAMES)])
            Observer(self.whisper, seen, self.request.search == "genptq").observe(self.fast, windows)

        return self.progress.run(CALIBRATING, dict, step, [1] * BATCHES)

    @cached_property
    def pruned(self) -> dict[str, Pruned]:
        """By the name of a feed-forward module."""
        if not self.removed:
            return {}
        weights, seen = self.whisper.checkpoint.weights, self.seen

        def step(pruned: dict[str, Pruned], layer: int) -> None:
            module = f"encoder/layer_{layer}/ffn"
            down = f"{module}/linear_1"
            pruned[module] = prune(weights[f"{down}/weight"], weights[f"{down}/bias"], seen[down], self.removed)

        return self.progress.run(PRUNING, dict, step, [1] * self.whisper.encoder_layers)

    def layer(self, name: str) -> Layer:
        """With only the neurons or the tokens that it keeps. It takes over its observation, which is large."""
        checkpoint, with_feedback = self.whisper.checkpoint, self.request.uses("feedback")
        pruned, weight = self.pruned.get(name.rpartition("/")[0]), checkpoint.weights[f"{name}/weight"]
        seen = self.seen.pop(name)
        if name == EMBEDDING:
            frequencies = self.frequencies[self.tokens] * self.request.uses("common-tokens")
            return embedding_layer(checkpoint, seen, self.tokens, frequencies, with_feedback)
        if pruned and name.endswith("linear_0"):
            weight, seen = weight[pruned.kept], seen.of_outputs(pruned.kept)
        elif pruned:
            weight, seen = pruned.weight, seen.of_inputs(pruned.kept)
        return plain_layer(name, weight, seen, with_feedback)

    def rounded(self) -> RoundedModel:
        """Chooses the bits, rounds, and reports."""
        layers = [self.layer(name) for name in linear_layers(self.whisper.checkpoint)]
        sizes = [layer.weight.numel() for layer in layers]
        shares = torch.tensor(sizes).double() / sum(sizes)
        probes: list[Probe] = self.progress.run(PROBING, list, lambda done, at: done.append(layers[at].probe()), sizes)
        sensitivities = [probe.sensitivity for probe in probes]
        planned = SEARCHES[self.request.search](torch.tensor(sensitivities).double(), shares, self.bits)

        def step(done: list[tuple[Rounded, float]], at: int) -> None:
            # No layer meets its bits exactly, so those that follow share what is left over.
            spent = torch.tensor([*(bits for _, bits in done), *planned[at:]], dtype=torch.float64) @ shares
            bits = min(MAX_BITS, float(planned[at] + (self.bits - spent) / shares[at:].sum()))
            rounded = layers[at].rounded_to(bits, probes[at], at_most=at + 1 == len(layers))
            done.append((rounded, rounded.stored_bits()))

        done = self.progress.run(ROUNDING, list, step, sizes)
        write_report(
            [pack_name(layer.name) for layer in layers], sensitivities, [bits for _, bits in done], self.folder
        )
        mean = sum(bits * size for (_, bits), size in zip(done, sizes, strict=True)) / sum(sizes)
        print(f"Rounded to {mean:.2f} bits a weight.", file=sys.stderr)
        biases: dict[str, Tensor] = {}
        for module, pruned in self.pruned.items():
            biases[f"{module}/linear_0/bias"] = self.whisper.checkpoint.weights[f"{module}/linear_0/bias"][pruned.kept]
            biases[f"{module}/linear_1/bias"] = pruned.bias
        rounded = {layer.name: own for layer, (own, _) in zip(layers, done, strict=True)}
        return RoundedModel(rounded, biases, self.tokens if self.request.languages else None)

    def warm_generator(self, teacher: Tapped) -> Ddaq | None:
        """DDAQ's, trained alone."""
        request, sketcher = self.request, self.input.sketcher
        if not (self.uses_generator and sketcher):
            return None

        def start() -> Ddaq:
            losses = request.uses("bn-loss"), request.uses("adversarial-loss")
            return Ddaq(teacher.mel_bands, len(sketcher.blocks), *losses)

        def step(ddaq: Ddaq, index: int) -> None:
            ddaq.improve(teacher, sketcher)
            if index + 1 == WARM_UP_STEPS and request.uses("hessian"):
                ddaq.weigh_layers(self.whisper, sketcher)

        return self.progress.run(WARMING_UP, start, step, [1] * WARM_UP_STEPS)

    def tuned(self, model: RoundedModel) -> RoundedModel:
        """With DDAQ, each step has a generator's spectrograms, which seek what the model still gets wrong."""
        teacher, student, sketcher = Tapped(self.fast), Student(self.whisper, model), self.input.sketcher
        warm, steps = self.warm_generator(teacher), self.request.steps

        def step(state: tuple[Changes, Ddaq | None], index: int) -> None:
            student.changes, ddaq = state
            batches = [self.source(BATCH, TUNED_FRAMES)] if self.input.has_speech or not ddaq else []
            if ddaq and sketcher:
                mels = ddaq.improve(teacher, sketcher, student)
                # With no speech beside it, the generator gives a whole batch.
                mels = mels if batches else ddaq.generator.draw(BATCH, TUNED_FRAMES).detach()
                batches.append(Windows(mels, [self.request.languages] * len(mels)))
            tune_step(teacher, student, batches, index, steps, ddaq.emphasis if ddaq else 0)

        student.changes, _ = self.progress.run(TUNING, lambda: (student.changes, warm), step, [1] * steps)
        return student.folded()
