"""What `sotto quantize` asks for."""

from dataclasses import dataclass, field


class BadRequestError(ValueError):
    """An option cannot be met. The command exits with 2."""


@dataclass(frozen=True)
class Request:
    """As src/cli/quantize/quantize.ts writes it."""

    calibration: str
    search: str
    without: list[str]
    steps: int
    known: list[str]  # The model's languages.
    languages: list[str] = field(default_factory=list)  # The pack's, if it is not for all.
    bits: float = 0  # The mean for a weight, unless there is a `size`.
    size: float | None = None  # In bytes, of the whole download,
    overhead: float = 0  # and of all of it but the rounded weights.
    audio: str | None = None
    kl: str | None = None

    def uses(self, part: str) -> bool:
        """Whether `--without` leaves it in. Fine-tuning also needs some steps."""
        return part not in self.without and (part != "fine-tuning" or self.steps > 0)
