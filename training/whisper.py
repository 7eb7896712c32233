"""The frozen Whisper model: an encoder with a cached tail, and a decoder over any set of rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from training.audio import MAX_FRAMES, Samples, encoded_frames, log_mel
from training.checkpoint import Checkpoint
from training.precision import FAST_FLOAT

HEAD_WIDTH = 64
TAIL_STRIDE = 8
MAX_TOKENS = 224

# Given a linear layer's name, input and output, returns the output to use.
Adapter = Callable[[str, Tensor, Tensor], Tensor]


def split_heads(x: Tensor) -> Tensor:
    """[..., rows, width] to [..., heads, rows, 64]."""
    return torch.unflatten(x, -1, (-1, HEAD_WIDTH)).transpose(-2, -3)


def attend(q: Tensor, k: Tensor, v: Tensor, bias: Tensor) -> Tensor:
    """Attention over split heads, with `bias` added to the logits; returns [..., rows, width]."""
    # The fused kernel has no second derivative, which DDAQ takes.
    if q.dtype == torch.float32 and q.shape[-2] > 1 and not torch.is_grad_enabled():
        return (
            F.scaled_dot_product_attention(q, k, v, bias[None] if bias.dim() == 1 else bias)
            .transpose(-2, -3)
            .flatten(-2)
        )
    # On a CPU, two bfloat16 products take half the time of PyTorch's fused attention.
    out: Tensor = ((q * HEAD_WIDTH**-0.5) @ k.mT).add_(bias).softmax(-1) @ v
    return out.transpose(-2, -3).flatten(-2)


def tail_rows(frames: int) -> slice:
    """The cached positions that follow `frames` encoded ones."""
    return slice(-(-frames // TAIL_STRIDE) * TAIL_STRIDE, MAX_FRAMES, TAIL_STRIDE)


def tail_bias(frames: int, keys: int) -> Tensor:
    """Attention bias for `frames` real keys followed by thinned ones."""
    return (torch.arange(keys) >= frames) * math.log(TAIL_STRIDE)


@dataclass
class Memory:
    """Each decoder layer's cross-attention keys and values, for a batch of windows."""

    keys: list[Tensor]
    values: list[Tensor]
    bias: Tensor

    def select(self, windows: Tensor) -> "Memory":
        """The memory of some of the windows."""
        keys, values = ([x[windows] for x in part] for part in (self.keys, self.values))
        return Memory(keys, values, self.bias[windows])


class Whisper:
    """Whisper's maths over a checkpoint's weights. Call `record_tail` or set `tail` first."""

    def __init__(self, checkpoint: Checkpoint, dtype: torch.dtype = FAST_FLOAT) -> None:
        self.checkpoint = checkpoint
        self.dtype = dtype
        self.weights = {name: weight.to(dtype) for name, weight in checkpoint.weights.items()}
        self.embeddings = self.weights["decoder/embeddings/weight"][: checkpoint.end + 1]
        self.width = self.embeddings.shape[1]
        self.mel_bands = self.weights["encoder/conv1/weight"].shape[1]
        self.encoder_layers, self.decoder_layers = (
            sum(name.startswith(part) and name.endswith("ffn/linear_0/weight") for name in self.weights)
            for part in ("encoder", "decoder")
        )
        self.tail: list[Tensor] = []  # Each encoder layer's fused K and V, then the output.

    def linear(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """One of the checkpoint's linear layers."""
        y = F.linear(x.to(self.dtype), self.weights[f"{name}/weight"], self.weights[f"{name}/bias"])
        return adapter(name, x, y) if adapter else y

    def norm(self, name: str, x: Tensor) -> Tensor:
        """The LayerNorm of module `name`, on the float32 residual stream."""
        gamma, beta = (self.checkpoint.weights[f"{name}/layer_norm/{p}"] for p in ("gamma", "beta"))
        return F.layer_norm(x, gamma.shape, gamma, beta).to(self.dtype)

    def feed_forward(self, name: str, x: Tensor, adapter: Adapter | None = None) -> Tensor:
        """The feed-forward module of layer `name`."""
        hidden = F.gelu(self.linear(f"{name}/ffn/linear_0", self.norm(f"{name}/ffn", x), adapter))
        return self.linear(f"{name}/ffn/linear_1", hidden, adapter)

    def encode_mels(self, mels: Tensor) -> list[Tensor]:
        """For [batch, bands, 2 * frames]: each encoder layer's fused K and V, then the output."""
        x, frames = mels.to(self.dtype), mels.shape[2] // 2
        for stride in (1, 2):
            name = f"encoder/conv{stride}"
            x = F.gelu(F.conv1d(x, self.weights[f"{name}/weight"], self.weights[f"{name}/bias"], stride, 1))
        x = x.mT.contiguous() + self.checkpoint.weights["encoder/position_encodings/encodings"][:frames]
        states = []
        for layer in range(self.encoder_layers):
            name = f"encoder/layer_{layer}/self_attention"
            q, kv = self.linear(f"{name}/linear_0", self.norm(name, x)).tensor_split([self.width], -1)
            states.append(kv)
            if frames < MAX_FRAMES:
                kv = torch.cat([kv, self.tail_after(frames, layer).expand(len(kv), -1, -1)], 1)
            k, v = split_heads(kv).contiguous().chunk(2, 1)
            bias = tail_bias(frames, kv.shape[1]).to(self.dtype)
            x = x + self.linear(f"{name}/linear_1", attend(split_heads(q), k, v, bias))
            x = x + self.feed_forward(f"encoder/layer_{layer}", x)
        return [*states, self.norm("encoder", x)]

    def encoder_states(self, samples: Samples, frames: int) -> list[Tensor]:
        """`encode_mels` for the first `frames` positions of one recording."""
        return [state[0] for state in self.encode_mels(log_mel(samples, frames, self.mel_bands)[None])]

    def tail_after(self, frames: int, layer: int) -> Tensor:
        """A layer's cached rows. The tail may have been recorded in another precision."""
        return self.tail[layer][tail_rows(frames)].to(self.dtype)

    def record_tail(self, clips: list[Samples]) -> None:
        """Averages the padding's states over a few short clips."""
        runs = [self.encoder_states(clip, MAX_FRAMES) for clip in clips]
        self.tail = [torch.stack(states).mean(0) for states in zip(*runs, strict=True)]

    def encode(self, samples: Samples) -> Tensor:
        """The encoder's output for the frames that hold audio, [frames, width]."""
        return self.encoder_states(samples, encoded_frames(len(samples)))[-1]

    def memory(self, features: list[Tensor]) -> Memory:
        """What the decoder attends to: each window's features and the tail's output."""
        rows = [torch.cat([x.to(self.dtype), self.tail_after(len(x), -1)]) for x in features]
        biases = [tail_bias(len(x), len(keys)) for x, keys in zip(features, rows, strict=True)]
        bias = pad_sequence(biases, True, -math.inf)[:, None, None].to(self.dtype)
        padded, memory = pad_sequence(rows, True), Memory([], [], bias)
        for layer in range(self.decoder_layers):
            fused = self.linear(f"decoder/layer_{layer}/attention/linear_1", padded)
            k, v = (split_heads(x).contiguous() for x in fused.chunk(2, -1))
            memory.keys.append(k)
            memory.values.append(v)
        return memory

    def embed(self, tokens: Tensor, positions: Tensor) -> Tensor:
        """The decoder's input rows."""
        weights = self.checkpoint.weights
        table = weights["decoder/position_encodings/encodings"]
        return weights["decoder/embeddings/weight"][tokens] + table[positions]

    def decode(
        self,
        x: Tensor,
        visible: Tensor,
        memory: Memory,
        past: list[Tensor] | None = None,
        adapter: Adapter | None = None,
    ) -> tuple[Tensor, list[Tensor]]:
        """One decoder pass over rows `x`, [batch, rows, width].

        `visible`, [batch, rows, past rows + rows], says which rows each row attends to. Returns the
        final states and each layer's K and V, [batch, 2 * heads, past rows + rows, 64].
        """
        bias = torch.where(visible, 0.0, -math.inf)[:, None].to(self.dtype)
        cache = []
        for layer in range(self.decoder_layers):
            name = f"decoder/layer_{layer}/self_attention"
            fused = self.linear(f"{name}/linear_0", self.norm(name, x), adapter)
            q, kv = (split_heads(part) for part in fused.tensor_split([self.width], -1))
            cache.append(torch.cat([past[layer], kv], 2) if past else kv)
            k, v = cache[-1].chunk(2, 1)
            x = x + self.linear(f"{name}/linear_1", attend(q, k, v, bias), adapter)
            name = f"decoder/layer_{layer}/attention"
            q = split_heads(self.linear(f"{name}/linear_0", self.norm(name, x), adapter))
            attended = attend(q, memory.keys[layer], memory.values[layer], memory.bias)
            x = x + self.linear(f"{name}/linear_2", attended, adapter)
            x = x + self.feed_forward(f"decoder/layer_{layer}", x, adapter)
        return self.norm("decoder", x), cache

    def project(self, states: Tensor) -> Tensor:
        """The product of the decoder's states with each token's embedding."""
        return F.linear(states, self.embeddings).float()

    def logits(self, states: Tensor) -> Tensor:
        """Logits of the text tokens and the end token, with the suppressed ones at minus infinity."""
        logits = self.project(states)
        logits[..., self.checkpoint.suppressed] = -math.inf
        return logits

    def transcribe(self, features: list[Tensor], opening: list[int] | None = None) -> list[list[int] | None]:
        """Greedy tokens for each window, without the end token; None where Whisper loops."""
        checkpoint, memory = self.checkpoint, self.memory(features)
        opening = opening or checkpoint.prefix
        limit = min(MAX_TOKENS, 16 + max(len(x) for x in features) // 9)
        results: list[list[int] | None] = [None] * len(features)
        windows = torch.arange(len(features))
        tokens = torch.tensor(opening).repeat(len(features), 1)
        running = torch.ones(len(features), dtype=torch.bool)
        past: list[Tensor] = []
        for step in range(limit):
            positions = torch.arange(tokens.shape[1])
            fresh = positions[-1:] if step else positions
            x = self.embed(tokens[:, fresh], fresh)
            states, past = self.decode(x, (fresh[:, None] >= positions)[None], memory, past)
            logits = self.logits(states[:, -1])
            if step == 0:
                logits[:, checkpoint.suppressed_first] = -math.inf
            best = torch.from_numpy(logits.numpy().argmax(-1))
            for row in (running & (best == checkpoint.end)).nonzero()[:, 0].tolist():
                results[int(windows[row])] = tokens[row, len(opening) :].tolist()
                running[row] = False
            tokens = torch.cat([tokens, best[:, None]], 1)
            if not running.any():
                break
            if running.float().mean() < 0.6:
                memory, past = memory.select(running), [kv[running] for kv in past]
                windows, tokens, running = windows[running], tokens[running], running[running]
        return results
