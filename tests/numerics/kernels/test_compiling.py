import os
import runpy
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT


def test_a_kernel_is_compiled_again_only_when_a_module_that_it_depends_on_changes(tmp_path):
    shutil.copytree(ROOT / "fringeflow", tmp_path / "fringeflow", ignore=shutil.ignore_patterns("__pycache__"))
    folder = tmp_path / "fringeflow/numerics/filters"
    (folder / "between.py").write_text(
        "from fringeflow.numerics.filters import (\n    helper,\n)\nVALUE = helper.VALUE"
    )
    (folder / "user.py").write_text(
        "from fringeflow.numerics.kernels.compiling import kernel\n"
        "from fringeflow.numerics.filters.between import VALUE\n"
        "@kernel\ndef value(): return VALUE\n"
        "print(value(), 'cached' if value.stats.cache_hits else 'compiled')\n"
    )

    def after_editing(module, text):
        (folder / module).write_text(text)
        command = [sys.executable, "-c", "import fringeflow.numerics.filters.user"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, text=True).stdout.strip()

    assert after_editing("helper.py", "VALUE = 1") == "1 compiled"
    assert after_editing("gabor.py", "# unrelated") == "1 cached"
    assert after_editing("helper.py", "VALUE = 22") == "22 compiled"


def test_a_first_run_gives_the_same_bits_as_one_from_the_cache(tmp_path):
    script = (
        "import sys, numpy as np; from fringeflow.numerics.demodulation.spline import PSpline;"
        "image = np.random.default_rng(0).normal(size=(64, 64)).astype(np.float32);"
        "sys.stdout.buffer.write(PSpline.near(image, np.ones_like(image)).coefficients.tobytes())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout
        for _ in range(2)
    )
    assert first == second != b""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, suffix):
    def load():
        return runpy.run_path(str(tmp_path / "k.py"))["double"]

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "k.py").write_text(
        "from fringeflow.numerics.kernels.compiling import kernel\n@kernel\ndef double(x): return 2 * x"
    )
    assert load()(2) == 4
    (cached,) = tmp_path.rglob(f"*.{suffix}")
    cached.write_bytes(cached.read_bytes()[:40])
    assert load()(3) == 6 and cached.stat().st_size > 40
