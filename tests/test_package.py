"""What importing the package costs, and where its compiled code goes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import statsmodels_beta as smb

FIT = """
import statsmodels_beta as smb
from statsmodels_beta.kernels._algebra import sweep
import numpy as np
moments = np.array([[[4.0], [2.0]], [[0.0], [3.0]]])
sweep(moments, 1, np.empty((3, 1)))
print(moments[0, 1, 0], sum(sweep.stats.cache_hits.values()))
"""


def run(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, **options).split()


def test_heavy_dependencies_load_on_first_use():
    loaded = run("import statsmodels_beta, sys; print(*sys.modules)")
    assert "statsmodels" in loaded
    assert not {"numba", "matplotlib", "arch", "openpyxl", "distributed"} & set(loaded)


@pytest.mark.slow
def test_kernels_are_cached_and_work_where_they_cannot_be(tmp_path):
    package = tmp_path / "statsmodels_beta"
    shutil.copytree(
        Path(smb.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    # Files stand where the cache folders would go, which stops even a privileged user.
    blocked = package / "kernels" / "__pycache__"
    blocked.touch()
    env = {**os.environ, "HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    env.pop("NUMBA_CACHE_DIR", None)
    assert run(FIT, cwd=tmp_path, env=env) == ["0.5", "0"]
    blocked.unlink()
    assert [run(FIT, cwd=tmp_path, env=env)[1] for _ in range(2)] == ["0", "1"]
