"""Writes what the browser's test expects of the voice network.

Usage: npm run train -- --module training.voices.parity src/speakers/voices.lazy.safetensors \\
  tests/fixtures/audio/reference.wav tests/fixtures/adapters/voice.json
"""

import json
import sys
from pathlib import Path

import torch
from safetensors.torch import load_file

from training.adapters import unfold
from training.audio import encoded_frames, log_mel
from training.corpus import MAX_SECONDS, Clip
from training.voices.network import BANDS, VoiceNetwork

ROWS = (8, 20, 36)


@torch.no_grad()
def main(weights: Path, clip: Path, out: Path) -> None:
    """A few rows are enough, since every layer has a part in each."""
    network = VoiceNetwork()
    unfold(network, {name: weight.float() for name, weight in load_file(weights).items()})
    samples = Clip(clip, 0, MAX_SECONDS).read()
    frames = encoded_frames(len(samples)) // 2 * 2
    vectors = network.output(network.hidden(log_mel(samples, frames, BANDS).T[None]))[0]
    rows = {row: [round(value, 3) for value in vectors[row].tolist()] for row in ROWS}
    out.write_text(json.dumps({"frames": frames, "rows": rows}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:4]))
