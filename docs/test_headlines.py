"""The README's headline figures are those of the manual's tables."""

import csv
from pathlib import Path

DOCS = Path(__file__).parent
README = " ".join((DOCS.parent / "README.rst").read_text().split())


def rows(page, *start):
    """Return the other cells of each table row that begins with these."""
    lines = (line.strip() for line in (DOCS / page).read_text().splitlines())
    table = (next(csv.reader([line], skipinitialspace=True), []) for line in lines)
    return [cells[len(start) :] for cells in table if tuple(cells[: len(start)]) == start]


def test_speed():
    def figure(call, peer, size="600 x 5,000"):
        (cells,) = rows("benchmarks.rst", call, size, peer)
        return cells

    time, numbagg = figure("rolling", "numbagg")
    assert f"over 600 months take {time} on two cores" in README
    assert f"{numbagg} times the speed of numbagg" in README
    assert f"{figure('rolling', 'polars')[1]} times that of polars" in README
    time, loop = figure("Kalman", "an ``MLEModel`` loop")
    assert f"Kalman betas take {time}, which is {loop} times as fast" in README
    panel = {"call": "``FamaMacBeth``", "size": "1.8 million rows"}
    assert f"{figure(peer='polars-ds', **panel)[1]} times the speed of polars-ds" in README
    assert f"{figure(peer='linearmodels', **panel)[1]} times that of linearmodels" in README


def test_forecasts():
    accuracy, coverage = rows("studies/forecast_accuracy.rst", "broad, daily")
    _, welch, _, _, left_out = map(float, accuracy)
    assert f"{100 * (1 - left_out):.0f} % less error than a one-year rolling beta" in README
    assert f"{100 * (1 - left_out / welch):.0f} % less than Welch's" in README
    assert f"intervals hold {100 * float(coverage[0]):.0f} %" in README
