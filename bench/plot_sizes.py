"""Draws docs/size-wer.svg from the table of pack sizes in docs/performance.md. It needs training's environment."""

import re
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

DOCS = Path(__file__).parent.parent / "docs"
LOWEST_RATE = 3
RATE_TICKS = (4, 6, 10, 15)


def read_row(page: str, label: str) -> list[str]:
    """The cells of the table row that starts with `label`."""
    found = re.search(rf"^\| {re.escape(label)} \|(.*)\|$", page, re.MULTILINE)
    if not found:
        raise SystemExit(f'docs/performance.md has no row "{label}".')
    return [cell.strip() for cell in found[1].split("|")]


def main() -> None:
    """One line for each test set."""
    page = (DOCS / "performance.md").read_text("utf-8")
    sizes = [float(cell) for cell in read_row(page, "download, MB")]
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    for name in ("test-other", "test-clean"):
        rates = [float(cell) for cell in read_row(page, f"WER on {name}, %")]
        axes.plot(sizes, rates, "o-", label=name)
    for bits, size in zip(read_row(page, "mean bits"), sizes, strict=True):
        axes.text(size, LOWEST_RATE * 1.08, bits, ha="center", color="dimgrey")
    axes.set(xlabel="download, MB (mean bits in grey)", ylabel="word error rate, %", yscale="log")
    axes.set_ylim(bottom=LOWEST_RATE)
    axes.set_yticks(RATE_TICKS, map(str, RATE_TICKS))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "sotto"}):
        figure.savefig(DOCS / "size-wer.svg", metadata={"Date": None, "Title": "Word error rate against download size"})


if __name__ == "__main__":
    main()
