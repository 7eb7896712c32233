"""Writes and reads a checkpoint's adapters: sketcher.safetensors and denoiser.safetensors."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file
from torch import Tensor, nn

from training.checkpoint import Checkpoint
from training.ctc_aligner import CtcAligner, Floats, busy_frames
from training.denoiser import RANK, Denoiser
from training.proposer import Ranker, TokenProposer
from training.sketch import SketchDecoder
from training.sketcher import Convolution, ProbSparseAttention, Sketcher, SketcherShape

FORMAT_VERSION = "1"


@dataclass
class Adapters:
    """All that drafting needs beside the checkpoint."""

    sketcher: Sketcher
    decoder: SketchDecoder
    ranker: Ranker
    denoiser: Denoiser

    @torch.no_grad()
    def probabilities(self, features: Tensor) -> Floats:
        """The sketcher's output for one window, without long runs of blanks."""
        probs: Floats = self.sketcher(features[None].float())[0].exp().numpy()
        return probs[busy_frames(probs)]

    def proposer(self, checkpoint: Checkpoint, features: Tensor) -> TokenProposer:
        """Sketches one window."""
        probs = self.probabilities(features)
        return TokenProposer(
            checkpoint, CtcAligner(probs, self.decoder.alphabet), self.decoder.read(probs), self.ranker
        )


@torch.no_grad()
def folded_weights(network: nn.Module) -> dict[str, Tensor]:
    """A Conformer's weights with positions projected, and each BatchNorm folded into its convolution.

    `statistics` keeps the mean and deviation of the folded output, for calibration without data.
    """
    weights = {name: w for name, w in network.state_dict().items() if ".batch_norm." not in name}
    for name, module in network.named_modules():
        if isinstance(module, ProbSparseAttention):
            del weights[f"{name}.position.weight"]
            weights[f"{name}.positions"] = module.positions()
        elif isinstance(module, Convolution):
            norm = module.batch_norm.state_dict()
            scale = norm["weight"] * (norm["running_var"] + module.batch_norm.eps).rsqrt()
            weights[f"{name}.depthwise.weight"] = module.depthwise.weight.flatten(1) * scale[:, None]
            centred = weights[f"{name}.depthwise.bias"] - norm["running_mean"]
            weights[f"{name}.depthwise.bias"] = centred * scale + norm["bias"]
            weights[f"{name}.statistics"] = torch.stack([norm["bias"], scale.abs() * norm["running_var"].sqrt()])
    return weights


def unfold(network: nn.Module, weights: dict[str, Tensor]) -> None:
    """Loads folded weights. Each BatchNorm then holds the statistics of its input, and changes nothing."""
    network.eval()
    state = {name: weights[name].view_as(w) if name in weights else w for name, w in network.state_dict().items()}
    for name, module in network.named_modules():
        if isinstance(module, ProbSparseAttention):
            module.table = weights[f"{name}.positions"]
        elif isinstance(module, Convolution):
            mean, deviation = weights[f"{name}.statistics"]
            gain = (deviation**2 + module.batch_norm.eps).sqrt()
            norm = {"running_mean": mean, "running_var": deviation**2, "weight": gain, "bias": mean}
            state |= {f"{name}.batch_norm.{part}": value for part, value in norm.items()}
    network.load_state_dict(state)


def write_weights(path: Path, tensors: dict[str, Tensor], metadata: dict[str, str]) -> None:
    """Writes a network, whole or not at all, with its floats as float16."""
    stored = {name: (t.half() if t.is_floating_point() else t).contiguous() for name, t in tensors.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    save_file(stored, path.with_suffix(".partial"), {"format_version": FORMAT_VERSION} | metadata)
    path.with_suffix(".partial").replace(path).chmod(0o644)


def write(path: Path, tensors: dict[str, Tensor], checkpoint: Checkpoint, metadata: dict[str, str]) -> None:
    """Writes one of a checkpoint's adapters."""
    write_weights(path, tensors, {"checkpoint_sha256": checkpoint.sha256, "language": checkpoint.language} | metadata)


def read(path: Path, checkpoint: Checkpoint) -> tuple[dict[str, Tensor], dict[str, str]]:
    """One adapter's tensors, with floats as float32, and its metadata."""
    with safe_open(path, "pt") as file:
        metadata = file.metadata() or {}
    if metadata.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"{path} is not an adapter of format {FORMAT_VERSION}. Export it again.")
    if metadata["checkpoint_sha256"] != checkpoint.sha256:
        raise ValueError(f"{path} was trained for another checkpoint. Train adapters for this one.")
    return {name: t.float() if t.is_floating_point() else t for name, t in load_file(path).items()}, metadata


def save_sketcher(adapters: Adapters, peaks: dict[str, Tensor], checkpoint: Checkpoint, folder: Path) -> None:
    """The file also holds its static ranges, the word list and the ranker."""
    shape, words = adapters.sketcher.shape, adapters.decoder.words
    tensors = folded_weights(adapters.sketcher) | peaks
    tensors["words.text"] = torch.frombuffer(bytearray("\n".join(words).encode()), dtype=torch.int8)
    tensors["words.log_probability"] = torch.tensor(list(words.values()))
    tensors |= {f"ranker.{name}": torch.from_numpy(weight) for name, weight in vars(adapters.ranker).items()}
    metadata = {"shape": json.dumps(asdict(shape)), "alpha": str(shape.alpha), "alphabet": adapters.decoder.alphabet}
    write(folder / "sketcher.safetensors", tensors, checkpoint, metadata)


def save_denoiser(denoiser: Denoiser, checkpoint: Checkpoint, folder: Path) -> None:
    """`all_masks` tells the browser that it has learnt canvases with no sketch in them."""
    sizes = {"width": denoiser.kinds.shape[1], "layers": len(denoiser.blocks), "rank": RANK}
    metadata = {"shape": json.dumps(sizes), "all_masks": "true"}
    write(folder / "denoiser.safetensors", denoiser.state_dict(), checkpoint, metadata)


def load_sketcher(checkpoint: Checkpoint, path: Path) -> Sketcher:
    """The network alone."""
    tensors, metadata = read(path, checkpoint)
    sketcher = Sketcher(SketcherShape(**json.loads(metadata["shape"])))
    unfold(sketcher, tensors)
    return sketcher


def load_denoiser(checkpoint: Checkpoint, folder: Path) -> Denoiser:
    """Reads what `save_denoiser` wrote."""
    tensors, metadata = read(folder / "denoiser.safetensors", checkpoint)
    sizes = json.loads(metadata["shape"])
    denoiser = Denoiser(sizes["width"], sizes["layers"])
    denoiser.load_state_dict(tensors)
    return denoiser


def with_sketcher(checkpoint: Checkpoint, path: Path, denoiser: Denoiser) -> Adapters:
    """Reads what `save_sketcher` wrote."""
    tensors, metadata = read(path, checkpoint)
    words = tensors["words.text"].numpy().tobytes().decode().split("\n")
    scores = tensors["words.log_probability"].tolist()
    decoder = SketchDecoder(metadata["alphabet"], dict(zip(words, scores, strict=True)))
    ranker = Ranker(*(tensors[f"ranker.{name}"].numpy() for name in ("hidden_weight", "hidden_bias", "output_weight")))
    return Adapters(load_sketcher(checkpoint, path), decoder, ranker, denoiser)


def load_adapters(checkpoint: Checkpoint, folder: Path) -> Adapters:
    """Reads both files."""
    return with_sketcher(checkpoint, folder / "sketcher.safetensors", load_denoiser(checkpoint, folder))
