import os

# The matrices here are small, and pytest-xdist already uses every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import sys
from pathlib import Path

import pytest
from hypothesis import settings

import statsmodels_beta as smb

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="run the tests marked slow too")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real files that may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        # CI has the files, so a skip there would hide the checks that the manual cites.
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs the real data files in ../shared/data")
    return folder


@pytest.fixture
def french():
    return smb.datasets.load_french()


@pytest.fixture
def stocks():
    return smb.datasets.load_stocks()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
