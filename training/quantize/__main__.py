"""The part of `sotto quantize` that needs PyTorch. It reads request.json in a folder, and writes its results there."""

import json
import sys
from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import Tensor

from training.audio import RATE
from training.checkpoint import Checkpoint
from training.quantize.divergence import held_out_clips, token_divergence
from training.quantize.layers import RoundedModel, pack_name
from training.quantize.mels import SYNTHETIC_SPEECH, read_clips
from training.quantize.recipe import Recipe, Request
from training.whisper import Whisper


def save(model: RoundedModel, path: Path) -> None:
    """The caller packs the indices and codes."""
    tensors: dict[str, Tensor] = {pack_name(name): vector for name, vector in model.vectors.items()}
    for name, layer in model.layers.items():
        fine_blocks = layer.fine.grid.codes.numel() if layer.fine else 0
        parts = layer.parts() | {"widths": torch.tensor([layer.grid.bits, fine_blocks]).float()}
        parts |= {} if layer.input_scales is None else {"inputScales": layer.input_scales, "offset": layer.offset}
        tensors |= {f"{pack_name(name)}.{part}": value.contiguous() for part, value in parts.items()}
    save_file(tensors, path)


def open_whisper(checkpoint: Checkpoint) -> Whisper:
    """With a tail from synthetic speech."""
    whisper = Whisper(checkpoint)
    whisper.record_tail([clip[: 2 * RATE] for clip in read_clips(SYNTHETIC_SPEECH)[1:5:2]])
    return whisper


@torch.no_grad()
def main(folder: Path) -> None:
    """`folder` also holds a copy of the checkpoint, and its sketcher if it has one."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    request, whisper = Request(**json.loads((folder / "request.json").read_text())), open_whisper(Checkpoint(folder))
    clips = held_out_clips(Path(request.kl)) if request.kl else []
    recipe = Recipe(whisper, request, folder)

    def measured(model: RoundedModel, stage: str) -> RoundedModel:
        if clips:
            figure = f"{token_divergence(whisper, model, clips):.3f} a token, on {len(clips)} clips"
            print(f"KL divergence from the float model, {stage}: {figure}.", file=sys.stderr)
        return model

    model = measured(recipe.rounded(), "as rounded")
    if request.uses("fine-tuning"):
        model = measured(recipe.tuned(model), "after tuning")
    save(model, folder / "rounded.safetensors")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
