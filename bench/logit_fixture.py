"""Writes tests/fixtures/transformers-logits.json: what Hugging Face transformers computes for two models.

Usage: python -m bench.logit_fixture
Needs bench/peers/requirements/convert.txt.
"""

import json
import zlib
from pathlib import Path

import numpy as np
import torch
import transformers
from torch import Tensor
from transformers import WhisperConfig, WhisperFeatureExtractor, WhisperForConditionalGeneration

ROOT = Path(__file__).parent.parent
CLIP = "en-1"
RANDOM_CONFIG = {
    "num_mel_bins": 128,
    "d_model": 64,
    "encoder_layers": 3,
    "encoder_attention_heads": 4,
    "encoder_ffn_dim": 160,
    "decoder_layers": 2,
    "decoder_attention_heads": 2,
    "decoder_ffn_dim": 96,
    "vocab_size": 96,
    "max_target_positions": 40,
}
RANDOM_TOKENS = [81, 82, 85, 89, 3, 41, 7, 66]
FEATURE_ROWS = [0, 37, 90, 1499]
BASE_PREFIX = [50258, 50259, 50359, 50363]
BASE_END = 50257


def seeded_tensor(name: str, shape: list[int]) -> Tensor:
    """Uniform values from a hash of the name and index; tests/support/checkpoints.ts makes the same ones."""
    bits = np.arange(np.prod(shape), dtype=np.uint32) + np.uint32(zlib.adler32(name.encode()))
    for _ in range(2):
        bits = (bits ^ (bits >> 16)) * np.uint32(0x45D9F3B)
    uniform = (bits ^ (bits >> 16)) / 2**31 - 1
    if name.endswith("layer_norm.weight"):
        values = 1 + uniform / 2
    else:
        values = uniform * (2 / np.sqrt(np.prod(shape[1:])) if len(shape) > 1 else 0.2)
    return torch.tensor(values.reshape(shape), dtype=torch.float32)


def log_mel(bins: int) -> Tensor:
    """transformers' features for the clip, which is stored as bare mu-law."""
    bits = 255 - np.fromfile(ROOT / f"adapters/tail/{CLIP}.ulaw", np.uint8).astype(np.int32)
    magnitudes = ((((bits & 15) << 3) + 132) << ((bits >> 4) & 7)) - 132
    samples = np.where(bits & 128, -magnitudes, magnitudes) / 32768
    extractor = WhisperFeatureExtractor(feature_size=bins)
    return torch.tensor(extractor(samples, sampling_rate=16000, return_tensors="np").input_features)


def rounded(values: Tensor) -> list[float]:
    """A flat list, to three decimals."""
    return [round(value, 3) for value in values.flatten().tolist()]


def random_model() -> dict[str, object]:
    """Some of the encoder's rows and every logit, for a small model with unusual dimensions."""
    special = dict.fromkeys(["pad_token_id", "bos_token_id", "eos_token_id", "decoder_start_token_id"], 80)
    model = WhisperForConditionalGeneration(WhisperConfig(**RANDOM_CONFIG, **special)).eval()
    shapes = {name: list(tensor.shape) for name, tensor in model.named_parameters()}
    for name, tensor in model.named_parameters():
        tensor.copy_(seeded_tensor(name, shapes[name]))
    result = model(log_mel(model.config.num_mel_bins), decoder_input_ids=torch.tensor([RANDOM_TOKENS]))
    return {
        "config": RANDOM_CONFIG,
        "shapes": shapes,
        "tokens": RANDOM_TOKENS,
        "featureRows": FEATURE_ROWS,
        "features": rounded(result.encoder_last_hidden_state[0, FEATURE_ROWS]),
        "logits": rounded(result.logits),
    }


def base() -> dict[str, object]:
    """The greedy transcript's tokens, and the eight best logits at each of its steps."""
    model = WhisperForConditionalGeneration.from_pretrained("openai/whisper-base").eval()
    encoded = model.model.encoder(log_mel(80))
    tokens = list(BASE_PREFIX)
    while tokens[-1] != BASE_END:
        logits = model(encoder_outputs=encoded, decoder_input_ids=torch.tensor([tokens])).logits[0]
        tokens.append(int(logits[-1].argmax()))
    best = logits[len(BASE_PREFIX) - 1 :].topk(8)
    return {"tokens": tokens[:-1], "best": best.indices.tolist(), "logits": rounded(best.values)}


def main() -> None:
    """Runs both models and writes the fixture."""
    torch.set_grad_enabled(False)
    fixture = {
        "transformers": transformers.__version__,
        "clip": CLIP,
        "random": random_model(),
        "base": base(),
    }
    (ROOT / "tests/fixtures/transformers-logits.json").write_text(json.dumps(fixture) + "\n")


if __name__ == "__main__":
    main()
