import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from statsmodels_beta.inputs._formula import Formula


@pytest.fixture
def data():
    return pd.DataFrame(
        {
            "ret": pd.array([0.1, 0.2, None, 0.4, 0.5], dtype="Float64"),
            "size": pd.array([1, 2, 1, 2, 2], dtype="Int64"),
            "kind": pd.array(["a", None, "a", "b", "a"], dtype="string"),
            "Mkt-RF": [1.0, 2.0, 3.0, 4.0, 5.0],
        },
        list("vwxyz"),
    )


def test_extension_types_and_gaps(data):
    before = data.copy()
    left, right = Formula("ret ~ C(size) + kind", data, {}).matrices()
    assert list(right.columns) == ["Intercept", "C(size)[T.2]", "kind[T.b]"]
    assert_array_equal(left["ret"], [0.1, np.nan, np.nan, 0.4, 0.5])
    assert_array_equal(right.loc[["w", "y"]], [[np.nan] * 3, [1, 1, 1]])
    assert_frame_equal(data, before)


def test_state_and_variables_survive_pickling(data):
    formula = Formula("ret ~ center(size) + I(k * np.sqrt(size))", data, {"np": np, "k": 3})
    new = pd.DataFrame({"size": [4]})
    assert_allclose(pickle.loads(pickle.dumps(formula)).transform(new), [[1, 2.4, 6]])


def test_a_function_that_cannot_be_saved_fails_only_when_needed(data):
    formula = Formula("ret ~ double(size)", data, {"double": lambda x: 2 * x})
    with pytest.raises(ValueError, match="double"):
        pickle.loads(pickle.dumps(formula)).transform(data)


@pytest.mark.parametrize(
    ("text", "message"),
    [("ret ~ Mkt-RF", r"Q\('Mkt-RF'\)"), ("ret", "two sides"), ("kind ~ size", "not numeric")],
)
def test_bad_formulas(data, text, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Formula(text, data, {}).matrices()
