"""numpydoc's validation of every public class, function and method."""

import importlib
import inspect

import pytest
from numpydoc.validate import validate

from tests.promises.api import PACKAGES

# A docstring with a summary, known sections, and a type and a description for each argument.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "PR10"}
RETURNS = {"RT01", "RT03"}
# Classes and functions also show their use and their neighbours.
GUIDANCE = {"EX01", "SA01"}


def is_own(value):
    return getattr(value, "__module__", "").startswith("statsmodels_beta")


def public_names():
    """Yield each name once, with the checks that apply to it."""
    seen = set()
    for package in PACKAGES:
        module = importlib.import_module(f"statsmodels_beta{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.ismodule(value) or value in seen:
                continue
            seen.add(value)
            if inspect.isfunction(value):
                yield path, CHECKS | RETURNS | GUIDANCE
                continue
            # Users never construct results, so those list their attributes in place of arguments.
            arguments = set() if hasattr(value, "fit") else {"PR01"}
            yield path, (CHECKS - arguments) | GUIDANCE
            for member in dir(value):
                method = inspect.getattr_static(value, member)
                method = getattr(method, "__func__", method)
                if member.startswith("_") or not inspect.isfunction(method) or not is_own(method):
                    continue
                if method not in seen and not (method.__doc__ or "").startswith("Not available"):
                    seen.add(method)
                    yield f"{path}.{member}", CHECKS | RETURNS


@pytest.mark.parametrize(
    ("path", "checks"), [pytest.param(*each, id=each[0]) for each in public_names()]
)
def test_docstring(path, checks):
    assert [f"{code}: {text}" for code, text in validate(path)["errors"] if code in checks] == []
