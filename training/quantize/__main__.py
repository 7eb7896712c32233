"""The part of `sotto quantize` that needs PyTorch. It reads request.json in a folder, and writes its results there."""

import json
import sys
from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import Tensor

from training.checkpoint import Checkpoint
from training.corpus import Clip
from training.quantize.blocks import deflate
from training.quantize.divergence import held_out_clips, token_divergence
from training.quantize.layers import RoundedModel, pack_name
from training.quantize.mels import SYNTHETIC_SPEECH
from training.quantize.recipe import Recipe
from training.quantize.request import BadRequestError, Request
from training.whisper import Whisper


def save(model: RoundedModel, path: Path) -> None:
    """As src/cli/quantize/compact.ts reads it, which takes numbers as floats."""
    tensors: dict[str, Tensor] = {pack_name(name): vector for name, vector in model.vectors.items()}
    tensors |= {} if model.tokens is None else {"tokens": model.tokens.float()}
    for name, layer in model.layers.items():
        parts = {
            "deflated": torch.frombuffer(bytearray(deflate(layer.grid, layer.indices)), dtype=torch.uint8),
            "shape": torch.tensor([*layer.indices.shape, layer.grid.bits]).float(),
            "scales": layer.grid.scales[:, 0],
        }
        if layer.input_scales is not None:
            parts |= {"inputScales": layer.input_scales, "offset": torch.as_tensor(layer.offset)}
        tensors |= {f"{pack_name(name)}.{part}": value.contiguous() for part, value in parts.items()}
    save_file(tensors, path)


def open_whisper(checkpoint: Checkpoint) -> Whisper:
    """With a tail from synthetic speech."""
    whisper = Whisper(checkpoint)
    whisper.record_tail([Clip(SYNTHETIC_SPEECH / f"{name}.opus", 0, 2).read() for name in ("en-awb", "en-gb")])
    return whisper


@torch.no_grad()
def main(folder: Path) -> None:
    """`folder` also holds a copy of the checkpoint, and its sketcher if it has one."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    request = Request(**json.loads((folder / "request.json").read_text()))
    whisper = open_whisper(Checkpoint(folder, (request.languages or ["en"])[0]))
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
    except BadRequestError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except (ValueError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
