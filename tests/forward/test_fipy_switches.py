"""FiPy's environment variables, set for a user's other work, neither reach thermid nor are changed by it."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
{first}
import thermid
before, theirs = dict(os.environ), sys.modules.get("fipy")
result = thermid.identify(sys.argv[1])
assert result.check < 1e-4, result.check
assert {{name: value for name, value in os.environ.items() if "FIPY" in name}} == {{
    name: value for name, value in before.items() if "FIPY" in name
}}
assert sys.modules.get("fipy") is theirs
assert theirs is None or theirs.tools.inline.doInline
"""
WHILE_SOLVING = {"FIPY_INLINE": "1", "FIPY_DISPLAY_MATRIX": "terms", "FIPY_DEFAULT_CRITERION": "x", "FIPY_CACHE": "1"}


@pytest.mark.parametrize(
    ("first", "switches"),
    [
        pytest.param("", {"FIPY_SOLVERS": "petsc", "FIPY_LOG_CONFIG": "absent.json"}, id="thermid first"),
        pytest.param("import fipy", {"FIPY_SOLVERS": "scipy"}, id="FiPy first"),
    ],
)
def test_a_fit_is_checked_whatever_is_set(fitted_store, first, switches):
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(first=first), fitted_store],
        env=os.environ | WHILE_SOLVING | switches,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
