"""DDAQ: a generator makes spectrograms that fit the sketcher's BatchNorms and trouble the rounded encoder."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor, nn
from tqdm import trange

from training.quantize.layers import Rounded
from training.quantize.mels import BATCH, SHORTEST, batch_norm_inputs, standardised
from training.quantize.observe import final_states, own_loss, sample_texts
from training.sketcher import Convolution, Sketcher
from training.whisper import Adapter, Whisper

NOISE, CHANNELS, UPSAMPLINGS = 32, 128, 4
TUNED_BATCH = 4
PROBES = 2
TUNING_RATE = 5e-4


class Generator(nn.Sequential):
    """Four upsampling layers, from noise to a spectrogram of about Whisper's range."""

    def __init__(self, bands: int) -> None:
        super().__init__()
        for layer in range(UPSAMPLINGS):
            convolution = nn.Conv1d(CHANNELS if layer else NOISE, CHANNELS, 3, padding=1)
            self.extend([nn.Upsample(scale_factor=2), convolution, nn.BatchNorm1d(CHANNELS), nn.LeakyReLU(0.2)])
        self.extend([nn.Conv1d(CHANNELS, bands, 3, padding=1), nn.Tanh()])

    def draw(self, count: int) -> Tensor:
        """[count, bands, 2 * SHORTEST]."""
        mels: Tensor = self(torch.randn(count, NOISE, 2 * SHORTEST >> UPSAMPLINGS)) + 0.25
        return mels


class Tapped(Whisper):
    """Whisper with weights of its own, which keeps the output of each linear layer."""

    def __init__(self, whisper: Whisper) -> None:
        vars(self).update(vars(whisper), weights=dict(whisper.weights))
        self.outputs: list[Tensor] = []

    def linear(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """As `Whisper.linear`."""
        self.outputs.append(super().linear(name, x, adapter))
        return self.outputs[-1]

    def features(self, mels: Tensor) -> list[Tensor]:
        """The output of each of the encoder's linear layers."""
        self.outputs = []
        self.encode_mels(mels)
        return self.outputs


def hessian_traces(loss: Tensor, weights: list[Tensor]) -> Tensor:
    """Hutchinson's estimate of each tensor's trace for a parameter, over the mean of them all."""
    gradients, traces = torch.autograd.grad(loss, weights, create_graph=True), torch.zeros(len(weights))
    for _ in range(PROBES):
        probes = [torch.randint_like(weight, 2) * 2 - 1 for weight in weights]
        products = torch.autograd.grad(gradients, weights, probes, retain_graph=True)
        traces += torch.stack([(a.float() * b).mean() for a, b in zip(probes, products, strict=True)])
    return traces.abs() / traces.abs().mean()


def layer_weights(whisper: Whisper, sketcher: Sketcher, names: list[str], mels: Tensor) -> tuple[Tensor, Tensor]:
    """The Hessian weights of the encoder's layers by the decoder's loss, and of the BatchNorms by the sketcher's."""
    probed = Tapped(whisper)
    weights = {f"{name}/weight": whisper.weights[f"{name}/weight"].clone().requires_grad_() for name in names}
    probed.weights |= weights
    features = probed.encode_mels(mels)[-1]
    with torch.no_grad():
        samples = sample_texts(whisper, features)
    loss = own_loss(whisper.logits(final_states(whisper, features, samples)))
    kernels: list[Tensor] = [m.depthwise.weight for m in sketcher.modules() if isinstance(m, Convolution)]
    spelt = sketcher(features.detach().float()).flatten(0, 1)
    return hessian_traces(loss, list(weights.values())), hessian_traces(F.nll_loss(spelt, spelt.argmax(1)), kernels)


def batch_norm_loss(whisper: Whisper, sketcher: Sketcher, mels: Tensor, stress: Tensor) -> Tensor:
    """Each sample's distance from the stored means and deviations. Sample i stresses layer i."""
    moments = [torch.std_mean(standardised(norm, x), 2) for norm, x in batch_norm_inputs(whisper, sketcher, mels)]
    distances = torch.stack([(mean**2 + (deviation - 1) ** 2).mean(1) for deviation, mean in moments], 1)
    return (distances * (1 + stress * F.one_hot(torch.arange(len(mels)) % len(stress), len(stress)))).sum(1).mean()


@dataclass
class Ddaq:
    """The generator's training, and which parts of it run."""

    whisper: Whisper
    sketcher: Sketcher
    batch_norm_loss: bool
    adversarial_loss: bool
    hessian_weights: bool
    fine_tuning: bool

    def __post_init__(self) -> None:
        self.generator = Generator(self.whisper.mel_bands)
        self.optimiser = torch.optim.Adam(self.generator.parameters(), 2e-3, (0.5, 0.999))
        self.stress = torch.zeros(len(self.sketcher.blocks))

    def draw(self, batches: int) -> list[Tensor]:
        """Batches to calibrate on."""
        return [self.generator.draw(BATCH).detach() for _ in range(batches)]

    def improve(self, disagreement: Callable[[Tensor], Tensor] | None) -> Tensor:
        """One step on 0.5 L_bn - 0.5 L_adv. Returns its spectrograms."""
        mels = self.generator.draw(TUNED_BATCH)
        losses = [-disagreement(mels)] if disagreement else []
        if self.batch_norm_loss:
            losses.append(batch_norm_loss(self.whisper, self.sketcher, mels, self.stress))
        if losses:
            torch.autograd.backward(0.5 * torch.stack(losses).sum(), inputs=list(self.generator.parameters()))
            self.optimiser.step()
            self.optimiser.zero_grad()
        return mels.detach()

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def warm_up(self, steps: int) -> None:
        """Trains the generator alone."""
        for _ in trange(steps, desc="Warming the generator up", mininterval=10):
            self.improve(None)

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def alternate(self, rounded: dict[str, Rounded], steps: int) -> None:
        """The generator seeks what the rounded encoder gets wrong, and that encoder learns it, in place."""
        layers = {name: layer for name, layer in rounded.items() if name.startswith("encoder")}
        teacher, student, emphasis = Tapped(self.whisper), Tapped(self.whisper), torch.zeros(len(layers))
        if self.hessian_weights:
            emphasis, self.stress = layer_weights(self.whisper, self.sketcher, list(layers), self.draw(1)[0][:2])
        # Each layer moves by a like share of its own grid's step.
        groups = [
            {"params": [x.latent], "lr": TUNING_RATE * float(x.grid.spacing()[0].mean())} for x in layers.values()
        ]
        tuning = torch.optim.Adam(groups, fused=True)

        def disagreement(mels: Tensor) -> Tensor:
            pairs = zip(teacher.features(mels), student.features(mels), strict=True)
            distances = [(a - b).float().abs().mean() / a.detach().float().abs().mean() for a, b in pairs]
            return (torch.stack(distances) * (1 + emphasis)).mean()

        for _ in trange(steps, desc="DDAQ", mininterval=10):
            weights = {f"{name}/weight": x.weight().to(student.dtype).requires_grad_() for name, x in layers.items()}
            student.weights |= weights
            mels = self.improve(disagreement if self.adversarial_loss else None)
            if self.fine_tuning:
                # Rounding is passed straight through: a weight's gradient goes to what it was rounded from.
                gradients = torch.autograd.grad(disagreement(mels), list(weights.values()))
                for layer, gradient in zip(layers.values(), gradients, strict=True):
                    layer.latent.grad = gradient.float()
                tuning.step()
