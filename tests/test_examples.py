"""The scripts in docs/examples run quietly, and print the figures that they are there for."""

import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"

EXPECTED = {
    "stock_pipeline.py": ["Beta Estimates", "high-low", "Fama-MacBeth Regression", "Unbalanced"],
    "quickstart.py": ["0.9459", "Statistic: 0.5672", "0.0041", "betas.png"],
    "cheng_kacapyr.py": ["1.42536", "1.56547", "1.60621", "0.004083", "not available"],
    "groenewold_fraser_1999.py": ["negative for 3 of 12", "765.01", "0.34", "not available"],
    "jahankhani_bey_1978.py": ["0.0456", "0.0713", "0.0216", "no support", "not available"],
    "lee_chen_1978.py": ["0.552296    0.552296", "no data"],
    "shanken_1992.py": ["0.0362", "not available"],
}


@pytest.fixture
def output(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_every_example_is_run():
    # The pipeline needs a real file, and is run with the tests of capm_tests.
    assert {path.name for path in EXAMPLES.glob("*.py")} == {*EXPECTED, "industry_pipeline.py"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name.startswith("groenewold") else name
        for name in EXPECTED
    ],
)
def test_example(name, output, tmp_path):
    text = output(name)
    assert [figure for figure in EXPECTED[name] if figure not in text] == []
    assert name != "quickstart.py" or (tmp_path / "betas.png").stat().st_size > 10_000


def test_entropic_industry_table(shared_data, output):
    """The values come from an independent implementation."""
    text = output("cheng_kacapyr.py", shared_data / "french" / "48_Industry_Portfolios.CSV")
    assert "Hlth, Paper. Here: none." in text
    # Each industry's last row is the one with the estimates.
    rows = {line.split()[0]: line.split()[2::2] for line in text.splitlines() if line.strip()}
    for name, values in {
        "Hlth": [1.3061, 1.2485, 0.00067],
        "Meals": [1.1383, 1.1224, 0.00035],
    }.items():
        assert list(map(float, rows[name][:2])) == pytest.approx(values[:2], abs=6e-5)
        assert float(rows[name][2]) == values[2]
