"""Fits the judge of src/phrases/rescoring/ to the examples that scripts/judge/main.ts wrote."""

import argparse
import json
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

HIDDEN = 12
STEPS = 200
DECAY = 20
FOLDS = 3
# A change that neither mends nor spoils a word is only slightly unwelcome.
NEUTRAL_WEIGHT = 0.3
# As in src/phrases/rescoring/rescore.ts.
LEAST_PRIOR, LEAST_FINAL = -2, 0.7

Window = dict[str, Any]


@dataclass
class Table:
    """A row for each proposal."""

    names: list[str]
    inputs: Tensor
    mended: Tensor
    folds: Tensor
    rows: list[dict[str, Any]]


def table_of(windows: list[Window], scored: bool) -> Table:
    """With `scored`, only the proposals that the decoder scored, and with its scores."""
    pairs = [(window, row) for window in windows for row in window["proposals"] if not scored or "scored" in row]
    facts = [row["evidence"] | (row["scored"] if scored else {}) for _, row in pairs]
    return Table(
        list(facts[0]),
        torch.tensor([list(own.values()) for own in facts]),
        torch.tensor([sum(window["errors"]) - sum(row["errors"]) for window, row in pairs]),
        torch.tensor([zlib.crc32(window["id"].split("-")[0].encode()) % FOLDS for window, _ in pairs]),
        [row for _, row in pairs],
    )


class Judge(nn.Module):
    """Log-odds that a proposal mends the text: a linear model, and a small tanh layer that corrects it."""

    def __init__(self, inputs: Tensor) -> None:
        super().__init__()
        self.mean, self.deviation = inputs.mean(0), inputs.std(0) + 1e-3
        self.first = nn.Linear(inputs.shape[1], 1 + HIDDEN)
        self.out = nn.Parameter(0.3 * torch.randn(HIDDEN))

    def forward(self, inputs: Tensor) -> Tensor:
        """[rows]."""
        x: Tensor = self.first((inputs - self.mean) / self.deviation)
        return x[:, 0] + x[:, 1:].tanh() @ self.out

    def exported(self, names: list[str]) -> dict[str, Any]:
        """With the scaling of the inputs folded in. The first unit is the linear one."""
        weight = self.first.weight / self.deviation

        def rounded(values: Tensor) -> list[float]:
            return [round(value, 4) for value in values.tolist()]

        weights = {name: rounded(column) for name, column in zip(names, weight.T, strict=True)}
        return {"weights": weights, "bias": rounded(self.first.bias - weight @ self.mean), "out": rounded(self.out)}


def fit(inputs: Tensor, mended: Tensor) -> Judge:
    """Minimises the cross-entropy over all rows at once."""
    torch.manual_seed(0)
    judge, weights = Judge(inputs), torch.where(mended == 0, NEUTRAL_WEIGHT, 1)
    optimizer = torch.optim.LBFGS(judge.parameters(), max_iter=STEPS, history_size=20, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimizer.zero_grad()
        size = (
            judge.first.weight[1:].square().sum()
            + 0.1 * judge.first.weight[0].square().sum()
            + 0.3 * judge.out.square().sum()
        )
        errors = F.binary_cross_entropy_with_logits(judge(inputs), (mended > 0).float(), weights, reduction="sum")
        total = (errors + DECAY * size) / len(inputs)
        total.backward()  # type: ignore[no-untyped-call]
        return total

    optimizer.step(loss)  # type: ignore[no-untyped-call]
    return judge


def judge_unseen(table: Table, name: str) -> None:
    """Gives each row its log-odds, under `name`, from a judge that has not heard its speaker."""
    odds = torch.zeros(len(table.rows))
    for fold in range(FOLDS):
        own = table.folds == fold
        odds[own] = fit(table.inputs[~own], table.mended[~own])(table.inputs[own]).detach()
    print(f"{name}: cross-entropy {F.binary_cross_entropy_with_logits(odds, (table.mended > 0).float()):.4f}")
    for row, value in zip(table.rows, odds.tolist(), strict=True):
        row[name] = value


def report(windows: list[Window]) -> None:
    """Prints what accepting the proposals would do, taking each change's effect alone."""
    totals: dict[str, Tensor] = defaultdict(lambda: torch.zeros(6))
    for window in windows:
        scored = [row for row in window["proposals"] if row["prior"] > LEAST_PRIOR and "final" in row]
        taken: list[dict[str, Any]] = []
        for row in sorted(scored, key=lambda row: -row["final"]):
            start, end = row["range"][:2]
            if row["final"] > LEAST_FINAL and all(
                other["range"][3] <= start or end <= other["range"][2] for other in taken
            ):
                taken.append(row)
        mended = sum(window["errors"][0] - row["errors"][0] for row in taken)
        rows = sum(row["rows"] for row in scored)
        spoilt = sum(max(0, sum(row["errors"]) - sum(window["errors"])) for row in taken)
        totals[window["kind"]] += torch.tensor([window["errors"][0], sum(window["words"]), mended, spoilt, rows, 1])
    print("list, errors on listed words, % of those mended, % of all words spoilt, rows a window")
    for kind, (errors, words, all_mended, all_spoilt, all_rows, count) in sorted(totals.items()):
        shares = f"{100 * all_mended / errors:4.0f} {100 * all_spoilt / words:5.2f}"
        print(f"{kind:34} {errors:4.0f} {shares} {all_rows / count:3.0f}")


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path)
    parser.add_argument("--out", type=Path, default=Path("src/phrases/rescoring/judge.json"))
    parser.add_argument("--check", action="store_true", help="first report on speakers that are held out in turn")
    options = parser.parse_args()
    windows = [json.loads(line) for line in options.examples.read_text().splitlines()]
    tables = {"prior": table_of(windows, False), "final": table_of(windows, True)}
    if options.check:
        for name, table in tables.items():
            judge_unseen(table, name)
        report(windows)
    judges = {name: fit(table.inputs, table.mended).exported(table.names) for name, table in tables.items()}
    options.out.write_text(json.dumps(judges) + "\n")


if __name__ == "__main__":
    main()
