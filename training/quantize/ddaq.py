"""DDAQ: a generator makes spectrograms that fit the sketcher's BatchNorms and trouble the rounded encoder."""

from copy import copy
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor, nn
from tqdm import trange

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

    def draw(self, count: int) -> Tensor:
        """[count, bands, 2 * SHORTEST]."""
        mels: Tensor = self(torch.randn(count, NOISE, 2 * SHORTEST >> UPSAMPLINGS)) + 0.25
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
        samples = sample_texts(whisper, features)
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


@dataclass
class Ddaq:
    """The generator's training, and which parts of it run."""

    teacher: Tapped
    sketcher: Sketcher
    batch_norm_loss: bool
    adversarial_loss: bool

    def __post_init__(self) -> None:
        self.generator = Generator(self.teacher.mel_bands)
        self.optimiser = torch.optim.Adam(self.generator.parameters(), 2e-3, (0.5, 0.999))
        # The Hessian weights of the encoder's layers, and of the sketcher's BatchNorms.
        self.emphasis, self.stress = torch.zeros(1), torch.zeros(len(self.sketcher.blocks))

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def weigh_layers(self, whisper: Whisper) -> None:
        """`whisper` is in floats, which have a second derivative."""
        emphasis, self.stress = layer_weights(whisper, self.sketcher, self.generator.draw(2).detach())
        self.emphasis = F.pad(emphasis, (0, 1))

    @torch.enable_grad()  # type: ignore[no-untyped-call, untyped-decorator, unused-ignore]
    def improve(self, student: Tapped | None = None) -> Tensor:
        """One step on 0.5 L_bn - 0.5 L_adv, or without a student on L_bn alone. Returns its spectrograms."""
        mels, losses = self.generator.draw(GENERATED_BATCH), []
        if student and self.adversarial_loss:
            losses.append(-feature_distance(self.teacher.features(mels), student.features(mels), self.emphasis))
        if self.batch_norm_loss:
            losses.append(batch_norm_loss(self.teacher.inner, self.sketcher, mels, self.stress))
        if losses:
            torch.autograd.backward(0.5 * torch.stack(losses).sum(), inputs=list(self.generator.parameters()))
            self.optimiser.step()
            self.optimiser.zero_grad()
        return mels.detach()

    def warm_up(self, steps: int) -> None:
        """Trains the generator alone."""
        for _ in trange(steps, desc="Warming the generator up", mininterval=10):
            self.improve()
