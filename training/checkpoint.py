"""Reads a CTranslate2 Whisper checkpoint: weights, tokenizer and decoding settings."""

import hashlib
import io
import json
import struct
from pathlib import Path

import torch
from tokenizers import Tokenizer
from torch import Tensor

DTYPES = (torch.float32, torch.int8, torch.int16, torch.int32, torch.float16, torch.bfloat16)
MULTILINGUAL_VOCABULARY = 51865


def parse_weights(data: bytes) -> dict[str, Tensor]:
    """Every tensor of a version 6 `model.bin`, as float32."""
    stream = io.BytesIO(data)

    def number(code: str) -> int:
        return int(struct.unpack("<" + code, stream.read(struct.calcsize(code)))[0])

    def string() -> str:
        return stream.read(number("H"))[:-1].decode()

    if len(data) < 4 or number("I") != 6 or string() != "WhisperSpec":
        raise ValueError("model.bin is not a CTranslate2 Whisper checkpoint of version 6.")
    number("I")
    weights = {}
    for _ in range(number("I")):
        name = string()
        shape = [number("I") for _ in range(number("B"))]
        dtype = DTYPES[number("B")]
        raw = bytearray(stream.read(number("I")))
        weights[name] = torch.frombuffer(raw, dtype=dtype).reshape(shape).float()
    for name in [name for name in weights if name.endswith("/weight_scale")]:
        weight = weights[name.removesuffix("_scale")]
        weight /= weights.pop(name).reshape(-1, *[1] * (weight.dim() - 1))
    return weights


def mend_merges(text: str) -> str:
    """Restores the first merge, which the multilingual tokenizer.json lacks: " the" would be " " and "the"."""
    tokenizer = json.loads(text)
    merges = tokenizer["model"]["merges"]
    first = " ".join(next(piece for piece, token in tokenizer["model"]["vocab"].items() if token == 256))
    if isinstance(merges[0], str) and merges[0] != first:
        merges.insert(0, first)
    return json.dumps(tokenizer)


class Checkpoint:
    """A folder holding `model.bin`, `tokenizer.json` and `config.json`."""

    def __init__(self, folder: Path, language: str = "en") -> None:
        for name in ("model.bin", "tokenizer.json", "config.json"):
            if not (folder / name).is_file():
                raise ValueError(f"{folder} has no {name}. Give a CTranslate2 checkpoint's folder.")
        data = (folder / "model.bin").read_bytes()
        config = json.loads((folder / "config.json").read_text())
        # A copy that the `sotto` command hands over keeps the name by which adapters know the original.
        self.sha256: str = config.get("checkpoint_sha256") or hashlib.sha256(data).hexdigest()
        self.weights = parse_weights(data)
        self.tokenizer = Tokenizer.from_str(mend_merges((folder / "tokenizer.json").read_text("utf-8"))).compile()
        self.language = language
        self.pieces: dict[int, str] = {}
        self.end = self.token("<|endoftext|>")
        self.is_multilingual = len(self.weights["decoder/embeddings/weight"]) >= MULTILINGUAL_VOCABULARY
        self.prefix = self.opening(language, "transcribe")
        self.suppressed = [token for token in config["suppress_ids"] if token < self.end]
        self.suppressed_first: list[int] = config["suppress_ids_begin"]

    def opening(self, language: str, task: str) -> list[int]:
        """The tokens before a text."""
        names = ["startoftranscript", *((language, task) if self.is_multilingual else ()), "notimestamps"]
        return [self.token(f"<|{name}|>") for name in names]

    def token(self, name: str) -> int:
        """The id of a special token."""
        token = self.tokenizer.token_to_id(name)
        if token is None:
            raise ValueError(f"This checkpoint has no token {name}. Check --language.")
        return int(token)

    def encode(self, text: str) -> list[int]:
        """Whisper's tokens for `text`."""
        return list(self.tokenizer.encode(text, add_special_tokens=False).ids)

    def decode(self, tokens: list[int]) -> str:
        """The text of `tokens`, without special ones."""
        return str(self.tokenizer.decode([token for token in tokens if token < self.end]))

    def piece(self, token: int) -> str:
        """The text of one token; part of a character reads as U+FFFD."""
        if token not in self.pieces:
            self.pieces[token] = self.decode([token])
        return self.pieces[token]
