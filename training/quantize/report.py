"""Tells each layer's sensitivity and bits, as a table and as a plot."""

from pathlib import Path

from matplotlib.figure import Figure

COLOURS = {"encoder": "#1f77b4", "decoder": "#d95f02"}


def write_report(names: list[str], sensitivities: list[float], bits: list[float], folder: Path) -> None:
    """Writes layers.tsv and layers.svg."""
    rows = [f"{name}\t{s:.3g}\t{b:.2f}" for name, s, b in zip(names, sensitivities, bits, strict=True)]
    (folder / "layers.tsv").write_text("\n".join(["layer\tsensitivity\tbits", *rows, ""]))
    figure = Figure(figsize=(8, 1 + len(names) * 0.15), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    colours = [COLOURS[name.split(".")[0]] for name in names]
    left.barh(names, sensitivities, color=colours, log=True)
    left.set(xlabel="sensitivity at 4 bits", ylim=(len(names), -1))
    left.tick_params(axis="y", labelsize=7)
    right.barh(names, bits, color=colours)
    right.set(xlabel="bits", xlim=(0, 8))
    figure.savefig(folder / "layers.svg", metadata={"Date": None})
