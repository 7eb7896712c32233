"""Loads a CTranslate2 checkpoint into transformers' Whisper, from which both peers' files are made."""

import json
from pathlib import Path

from torch import Tensor
from transformers import GenerationConfig, WhisperConfig, WhisperForConditionalGeneration

from training.checkpoint import MULTILINGUAL_VOCABULARY, parse_weights

# A CTranslate2 module of a layer, and the modules of transformers that it holds end to end.
LAYER_MODULES = {
    "self_attention/layer_norm": ["self_attn_layer_norm"],
    "self_attention/linear_0": ["self_attn.q_proj", "self_attn.k_proj", "self_attn.v_proj"],
    "self_attention/linear_1": ["self_attn.out_proj"],
    "attention/layer_norm": ["encoder_attn_layer_norm"],
    "attention/linear_0": ["encoder_attn.q_proj"],
    "attention/linear_1": ["encoder_attn.k_proj", "encoder_attn.v_proj"],
    "attention/linear_2": ["encoder_attn.out_proj"],
    "ffn/layer_norm": ["final_layer_norm"],
    "ffn/linear_0": ["fc1"],
    "ffn/linear_1": ["fc2"],
}
OTHER_MODULES = {"embeddings": "embed_tokens", "position_encodings": "embed_positions"}
PARAMETERS = {"weight": "weight", "gamma": "weight", "encodings": "weight", "bias": "bias", "beta": "bias"}


def renamed(weights: dict[str, Tensor]) -> dict[str, Tensor]:
    """The tensors under the names of transformers' `WhisperModel`."""
    state = {}
    for name, tensor in weights.items():
        if tensor.dim() == 0:
            continue
        side, first, *middle, parameter = name.split("/")
        if middle:
            modules = [f"layers.{first.removeprefix('layer_')}.{name}" for name in LAYER_MODULES["/".join(middle)]]
        else:
            modules = [OTHER_MODULES.get(first, first)]
        for module, part in zip(modules, tensor.chunk(len(modules)), strict=True):
            state[f"{side}.{module}.{PARAMETERS[parameter]}"] = part
    return {name: tensor for name, tensor in state.items() if not name.endswith("k_proj.bias")}


def load_model(checkpoint: Path) -> WhisperForConditionalGeneration:
    """The model in float32, with the checkpoint's decoding settings."""
    weights = parse_weights((checkpoint / "model.bin").read_bytes())
    settings = json.loads((checkpoint / "config.json").read_bytes())
    added = json.loads((checkpoint / "tokenizer.json").read_bytes())["added_tokens"]
    ids = {token["content"]: token["id"] for token in added}
    vocabulary, width = weights["decoder/embeddings/weight"].shape
    tokens = {
        "bos_token_id": ids["<|endoftext|>"],
        "eos_token_id": ids["<|endoftext|>"],
        "pad_token_id": ids["<|endoftext|>"],
        "decoder_start_token_id": ids["<|startoftranscript|>"],
    }
    shape = {}
    for side in ("encoder", "decoder"):
        layers = [name for name in weights if name.startswith(side) and name.endswith("ffn/linear_0/bias")]
        shape[f"{side}_layers"] = len(layers)
        shape[f"{side}_attention_heads"] = int(weights[f"{side}/num_heads"])
        shape[f"{side}_ffn_dim"] = len(weights[layers[0]])
    mel_bins = weights["encoder/conv1/weight"].shape[1]
    config = WhisperConfig(
        vocab_size=vocabulary, d_model=width, num_mel_bins=mel_bins, begin_suppress_tokens=None, **shape, **tokens
    )
    model = WhisperForConditionalGeneration(config).eval()
    model.model.load_state_dict(renamed(weights))
    languages = range(ids["<|startoftranscript|>"] + 1, ids["<|translate|>"])
    model.generation_config = GenerationConfig(
        max_length=config.max_target_positions,
        suppress_tokens=settings["suppress_ids"],
        begin_suppress_tokens=settings["suppress_ids_begin"],
        is_multilingual=vocabulary >= MULTILINGUAL_VOCABULARY,
        lang_to_id={name: token for name, token in ids.items() if token in languages},
        task_to_id={task: ids[f"<|{task}|>"] for task in ("transcribe", "translate")},
        no_timestamps_token_id=ids["<|notimestamps|>"],
        **tokens,
    )
    return model
