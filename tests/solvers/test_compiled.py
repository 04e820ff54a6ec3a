"""The cache of compiled kernels."""

import shutil
import subprocess
import sys
from pathlib import Path

import cellease

HEAD = "from cellease.solvers.compiled import kernel\n"


def test_a_change_in_another_file_is_not_served_from_the_cache(tmp_path):
    package = tmp_path / "cellease"
    shutil.copytree(
        Path(cellease.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "outer.py").write_text(
        f"{HEAD}from cellease.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )

    def answer_and_cache_hits(number):
        (package / "inner.py").write_text(f"{HEAD}@kernel\ndef inner():\n    return {number}\n")
        script = "from cellease.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        printed = subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    assert [answer_and_cache_hits(n) for n in (1, 1, 2)] == [(1, 0), (1, 1), (2, 0)]
