"""Running ONNX models on the calling thread."""

import tempfile
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from fringeflow.errors import FringeflowError
from fringeflow.hashing import file_hash
from fringeflow.numerics.kernels.compiling import Array

WEIGHTS = Path(__file__).with_name("weights")
INPUTS = ("planes", "guide")  # at full size, and at half
_loading = threading.Lock()


def session(path: Path) -> Any:
    """Loaded once for each version of the file. Several threads may run it at once."""
    with _loading:
        return _load(path, file_hash(path))


@lru_cache(8)
def _load(path: Path, content_hash: str) -> Any:
    try:
        import onnxruntime
    except (ImportError, OSError) as error:
        raise FringeflowError(
            f"ONNX Runtime cannot be loaded ({error}). Install the package onnxruntime again; on Windows it also "
            "needs Microsoft's Visual C++ Redistributable."
        ) from None

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # Dask supplies the threads
    options.enable_mem_pattern = False  # it would keep one plan for each size of patch
    options.log_severity_level = 4  # its faults arrive as exceptions
    # A model is data. No operator library is registered, and weights that it keeps in other files, which its hash
    # would not cover, are sought in an empty folder.
    with tempfile.TemporaryDirectory() as empty:
        options.add_session_config_entry("session.model_external_initializers_file_folder_path", empty)
        return onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])


class Outputs(NamedTuple):
    fine: Array  # planes at full size
    coarse: Array  # and at half size


def run_own(name: str, shape: tuple[int, ...], *inputs: Array) -> Outputs:
    """One of our networks, on the `stacked` planes of an image of this shape; `channels` names its outputs."""
    height, width = shape
    given = {port: planes[None] for port, planes in zip(INPUTS, inputs, strict=False)}
    fine, coarse = session(WEIGHTS / f"{name}.onnx").run(None, given)
    return Outputs(fine[0, :, :height, :width], coarse[0, :, : -(-height // 2), : -(-width // 2)])
