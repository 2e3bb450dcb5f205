import os
import shutil
import subprocess
import sys

from tests.helpers import ROOT


def test_a_cached_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path):
    shutil.copytree(ROOT / "fringeflow", tmp_path / "fringeflow", ignore=shutil.ignore_patterns("__pycache__"))
    helper = tmp_path / "fringeflow/numerics/helper.py"
    helper.with_stem("user").write_text(
        "from fringeflow.numerics.kernels.compiling import kernel\n"
        "from fringeflow.numerics.helper import VALUE\n"
        "@kernel\ndef value(): return VALUE\n"
        "print(value())\n"
    )
    for value in (1, 22):
        helper.write_text(f"VALUE = {value}")
        command = [sys.executable, "-c", "import fringeflow.numerics.user"]
        assert int(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout) == value


def test_a_first_run_gives_the_same_bits_as_one_from_the_cache(tmp_path):
    script = (
        "import sys, numpy as np; from fringeflow.numerics.phase.phase_patches import fit_patches;"
        "image = np.random.default_rng(0).normal(size=(64, 64));"
        "sys.stdout.buffer.write(fit_patches(image, np.ones_like(image), 1.0, [4.0])[0].tobytes())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout
        for _ in range(2)
    )
    assert first == second != b""
