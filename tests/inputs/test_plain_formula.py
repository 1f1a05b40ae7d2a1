"""The short cut for sums of numeric columns must give what the formula engine gives."""

import numpy as np
import pandas as pd
import pytest

from statsmodels_beta.inputs import _formula
from statsmodels_beta.inputs._formula import Formula


@pytest.fixture
def data():
    values = np.random.default_rng(0).normal(size=(8, 4))
    values[[0, 3, 5], [0, 1, 3]] = np.nan
    values[6, 2] = np.inf
    frame = pd.DataFrame(values, list("aabbccdd"), ["y", "b", "a", "unused"])
    return frame.assign(
        whole=np.arange(8),
        single=np.float32(0.1),
        flag=frame["a"] > 0,
        text=list("uvuvuvuv"),
        nullable=pd.array([*range(7), None], dtype="Int64"),
        Intercept=2.0,
    )


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("y ~ b + a", True),
        (" y~a+b+a ", True),
        ("y ~ 0 + whole + single", True),
        ("whole ~ a + 1 + b - 1", True),
        ("y ~ y + 1", True),
        ("y ~ 1", True),
        ("y ~ 0 + b + 1 + a", True),
        ("y ~ 1 + b + 0", True),
        ("y ~ b - 1", True),
        ("y ~ a + b - b", False),
        ("y ~ a:b", False),
        ("y ~ I(a**2)", False),
        ("y ~ a + flag", False),
        ("y ~ a + text", False),
        ("y ~ a + nullable", False),
        ("y ~ 0 + Intercept", False),
        ("y ~ a + outside", False),
    ],
)
def test_equals_the_engine(data, monkeypatch, text, plain):
    def evaluate():
        formula = Formula(text, data, {"outside": np.arange(8.0)})
        return formula, [*formula.matrices(), formula.transform(data)]

    formula, found = evaluate()
    assert _formula._is_plain(text, formula.data) == plain
    monkeypatch.setattr(_formula, "_is_plain", lambda *_: False)
    for ours, expected in zip(found, evaluate()[1], strict=True):
        pd.testing.assert_frame_equal(ours, expected, check_exact=True)
