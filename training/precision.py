"""The floats that this processor multiplies fastest."""

import torch

# Without instructions for bfloat16, PyTorch emulates it, and gradients take many times as long as in float32.
HAS_BFLOAT16 = any(torch.cpu.get_capabilities().get(name) for name in ("avx512_bf16", "amx_bf16", "bf16"))
FAST_FLOAT = torch.bfloat16 if HAS_BFLOAT16 else torch.float32


def fast_floats() -> torch.autocast:
    """A context in which float32 modules multiply in `FAST_FLOAT`."""
    return torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16)
