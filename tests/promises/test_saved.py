import json
from pathlib import Path

import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_beta as smb

from . import pickled
from .saved import builders, numbers

FILES = sorted(Path(__file__).parent.glob("format*/*.pickle"))

# numpy 2 says this of any array that numpy 1 pickled.
pytestmark = pytest.mark.filterwarnings("ignore:numpy.core.numeric is deprecated")


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_saved_results_load_with_the_same_numbers(path):
    results = sm.load(path)
    found = numbers(results)
    for name, values in json.loads(path.with_name("numbers.json").read_text())[path.stem].items():
        assert_allclose(found[name], values, rtol=1e-9, atol=1e-14, err_msg=name)
    assert "tabular" in results.summary().as_latex()


def test_every_model_has_a_saved_file():
    assert {path.stem for path in FILES} >= set(builders())
    models = {getattr(smb, name) for name in smb.__all__ if hasattr(getattr(smb, name), "fit")}
    assert models <= {type(getattr(sm.load(path), "model", None)) for path in FILES}


@pytest.mark.parametrize("name", pickled.ATTRIBUTES)
def test_pickled_results_load_with_the_same_numbers(name):
    results = sm.load(pickled.FOLDER / f"{name}.pkl")
    recorded = json.loads((pickled.FOLDER / "numbers.json").read_text())[name]
    for attribute, values in pickled.numbers(name, results).items():
        assert_allclose(values, recorded[attribute], rtol=1e-12, err_msg=attribute)
    assert " at 0x" not in repr(results)
    if hasattr(results, "summary"):
        assert "tabular" in results.summary().as_latex()
