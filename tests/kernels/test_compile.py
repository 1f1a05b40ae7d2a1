"""The notice of a first compilation, and faults in the cache of compiled code."""

import io
import sys
from types import ModuleType

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from statsmodels_beta.kernels import _compile


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Make the same kernel afresh, as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_compile, "_SAME_WAIT", 0.0)

    def make(module="statsmodels_beta.kernels"):
        def double(x):
            return 2 * x

        double.__module__ = module
        return _compile.kernel(double)

    return make


def test_a_terminal_is_told_once_and_not_when_the_cache_serves(new_kernel, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert new_kernel()(1.0) == 2
    assert sys.stderr.getvalue().count("is compiling") == 1
    assert new_kernel()(1.0) == 2
    monkeypatch.setattr(_compile, "_SAME_WAIT", 1e6)
    assert new_kernel()(1) == 2
    assert sys.stderr.getvalue().count("is compiling") == 1


@pytest.mark.parametrize("notebook", [False, True])
def test_a_notebook_is_told_and_a_log_is_not(new_kernel, monkeypatch, capsys, notebook):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))
    new_kernel()(1.0)
    printed = capsys.readouterr()
    assert ("is compiling" in printed.err, printed.out) == (notebook, "")


def test_other_peoples_functions_get_no_notice(new_kernel, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    new_kernel(__name__)(1.0)
    assert sys.stderr.getvalue() == ""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"damaged"])
def test_a_damaged_cache_is_rebuilt(new_kernel, tmp_path, suffix, content):
    new_kernel()(1.0)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(content)
    for hits in (0, 1):
        double = new_kernel()
        assert (double(1.0), sum(double.stats.cache_hits.values())) == (2, hits)


def test_a_full_disk_does_not_stop_the_fit(new_kernel, monkeypatch):
    def refuse(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert new_kernel()(1.0) == 2
