"""DDAQ: a generator makes spectrograms that fit the sketcher's BatchNorms and trouble the rounded encoder."""

from copy import copy

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from training.quantize.layers import linear_layers
from training.quantize.mels import SHORTEST, batch_norm_inputs, standardised
from training.quantize.observe import final_states, own_loss, sample_texts
from training.quantize.tuning import Tapped, feature_distance
from training.sketcher import Convolution, Sketcher
from training.whisper import Whisper

NOISE, CHANNELS, UPSAMPLINGS = 32, 128, 4
GENERATED_BATCH = 2
PROBES = 2


class Generator(nn.Sequential):
    """Four upsampling layers, from noise to a spectrogram of about Whisper's range."""

    def __init__(self, bands: int) -> None:
        super().__init__()
        for layer in range(UPSAMPLINGS):
            convolution = nn.Conv1d(CHANNELS if layer else NOISE, CHANNELS, 3, padding=1)
            self.extend([nn.Upsample(scale_factor=2), convolution, nn.BatchNorm1d(CHANNELS), nn.LeakyReLU(0.2)])
        self.extend([nn.Conv1d(CHANNELS, bands, 3, padding=1), nn.Tanh()])

    def draw(self, count: int, frames: int = SHORTEST) -> Tensor:
        """[count, bands, 2 * frames]."""
        mels: Tensor = self(torch.randn(count, NOISE, 2 * frames >> UPSAMPLINGS)) + 0.25
        return mels


def hessian_traces(loss: Tensor, weights: list[Tensor]) -> Tensor:
    """Hutchinson's estimate of each tensor's trace for a parameter, over the mean of them all."""
    gradients, traces = torch.autograd.grad(loss, weights, create_graph=True), torch.zeros(len(weights))
    for _ in range(PROBES):
        probes = [torch.randint_like(weight, 2) * 2 - 1 for weight in weights]
        products = torch.autograd.grad(gradients, weights, probes, retain_graph=True)
        traces += torch.stack([(a.float() * b).mean() for a, b in zip(probes, products, strict=True)])
    return traces.abs() / traces.abs().mean()


def layer_weights(whisper: Whisper, sketcher: Sketcher, mels: Tensor) -> tuple[Tensor, Tensor]:
    """The Hessian weights of the encoder's layers by the decoder's loss, and of the BatchNorms by the sketcher's."""
    probed, names = copy(whisper), [name for name in linear_layers(whisper.checkpoint) if name.startswith("encoder")]
    weights = {f"{name}/weight": whisper.weights[f"{name}/weight"].clone().requires_grad_() for name in names}
    probed.weights = whisper.weights | weights
    features = probed.encode_mels(mels)[-1]
    with torch.no_grad():
        samples = sample_texts(whisper, features, [[]] * len(features))
    loss = own_loss(whisper.logits(final_states(whisper, features, samples)))
    kernels: list[Tensor] = [m.depthwise.weight for m in sketcher.modules() if isinstance(m, Convolution)]
    spelt = sketcher(features.detach().float()).flatten(0, 1)
    return hessian_traces(loss, list(weights.values())), hessian_traces(F.nll_loss(spelt, spelt.argmax(1)), kernels)


def batch_norm_loss(whisper: Whisper, sketcher: Sketcher, mels: Tensor, stress: Tensor) -> Tensor:
    """Each sample's distance from the stored means and deviations. Each stresses a layer of its own."""
    moments = [torch.std_mean(standardised(norm, x), 2) for norm, x in batch_norm_inputs(whisper, sketcher, mels)]
    distances = torch.stack([(mean**2 + (deviation - 1) ** 2).mean(1) for deviation, mean in moments], 1)
    stressed = torch.randperm(len(stress)).repeat(len(mels))[: len(mels)]
    return (distances * (1 + stress * F.one_hot(stressed, len(stress)))).sum(1).mean()


class Ddaq:
    """The generator's training, and which of its losses are used."""

    def __init__(self, bands: int, norms: int, batch_norm_loss: bool, adversarial_loss: bool) -> None:
        self.generator, self.batch_norm_loss, self.adversarial_loss = (
            Generator(bands),
            batch_norm_loss,
            adversarial_loss,
        )
        self.optimiser = torch.optim.Adam(self.generator.parameters(), 2e-3, (0.5, 0.999))
        # The Hessian weights of the encoder's layers, and of the sketcher's BatchNorms.
        self.emphasis, self.stress = torch.zeros(1), torch.zeros(norms)

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def weigh_layers(self, whisper: Whisper, sketcher: Sketcher) -> None:
        """`whisper` is in floats, which have a second derivative."""
        emphasis, self.stress = layer_weights(whisper, sketcher, self.generator.draw(2).detach())
        self.emphasis = F.pad(emphasis, (0, 1))

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def improve(self, teacher: Tapped, sketcher: Sketcher, student: Tapped | None = None) -> Tensor:
        """One step on 0.5 L_bn - 0.5 L_adv, or without a student on L_bn alone. Returns its spectrograms."""
        mels, losses = self.generator.draw(GENERATED_BATCH), []
        if student and self.adversarial_loss:
            losses.append(-feature_distance(teacher.features(mels), student.features(mels), self.emphasis))
        if self.batch_norm_loss:
            losses.append(batch_norm_loss(teacher.inner, sketcher, mels, self.stress))
        if losses:
            torch.autograd.backward(0.5 * torch.stack(losses).sum(), inputs=list(self.generator.parameters()))
            self.optimiser.step()
            self.optimiser.zero_grad()
        return mels.detach()
