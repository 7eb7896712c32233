"""Draws the plot of docs/performance.md from its table. It needs training's environment."""

import re
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

DOCS = Path(__file__).parent.parent / "docs"
RUNTIMES = {"Sotto": "#0f6b63", "faster-whisper (native)": "darkgrey", "transformers.js": "dimgrey"}


def read_row(page: str, label: str) -> list[str]:
    """The cells of the table row that starts with `label`."""
    found = re.search(rf"^\| {re.escape(label)} \|(.*)\|$", page, re.MULTILINE)
    if not found:
        raise SystemExit(f'docs/performance.md has no row "{label}".')
    return [cell.strip() for cell in found[1].split("|")]


def save(figure: Figure, name: str, title: str) -> None:
    """Writes the same bytes for the same figure."""
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "sotto"}):
        figure.savefig(DOCS / name, metadata={"Date": None, "Title": title})


def plot_speed(page: str) -> None:
    """A panel for each case, with a bar for each runtime."""
    cases = read_row(page, "seconds")
    figure = Figure(figsize=(7, 1.8), layout="constrained")
    for index, axes in enumerate(figure.subplots(1, len(cases), sharey=True)):
        cells = [read_row(page, runtime)[index] for runtime in RUNTIMES]
        bars = axes.barh(list(RUNTIMES), [float(cell) for cell in cells], color=list(RUNTIMES.values()))
        axes.bar_label(bars, [f"{cell} s" for cell in cells], padding=3)
        axes.set_title(cases[index], fontsize=10, loc="left")
        axes.set(xticks=[], xmargin=0.4, ylim=(len(cells) - 0.5, -0.5))
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    save(figure, "speed.svg", "Seconds to transcribe, beside other runtimes")


if __name__ == "__main__":
    plot_speed((DOCS / "performance.md").read_text("utf-8"))
