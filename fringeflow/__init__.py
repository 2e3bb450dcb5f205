"""Clean fringes, centre lines and phase from noisy speckle-interferometry images.

The names below are the public interface. They load on first use, so that the command line starts quickly.
"""

import os as _os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fringeflow._version import __version__ as __version__

# ONNX Runtime reads this once, as it starts, and otherwise sends telemetry. Workers and plugins pass here first too.
_os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

if TYPE_CHECKING:
    from fringeflow.errors import FringeflowError as FringeflowError
    from fringeflow.errors import InputError as InputError
    from fringeflow.errors import NodeError as NodeError
    from fringeflow.errors import PipelineError as PipelineError
    from fringeflow.errors import note as note
    from fringeflow.graph.declare import node as node
    from fringeflow.graph.parameters import DataFile as DataFile
    from fringeflow.graph.ports import AnyMap as AnyMap
    from fringeflow.graph.ports import Complex as Complex
    from fringeflow.graph.ports import Frequency as Frequency
    from fringeflow.graph.ports import Image as Image
    from fringeflow.graph.ports import Labels as Labels
    from fringeflow.graph.ports import Mask as Mask
    from fringeflow.graph.ports import Orientation as Orientation
    from fringeflow.graph.ports import Phase as Phase
    from fringeflow.graph.ports import Scalar as Scalar
    from fringeflow.graph.ports import Spectrum as Spectrum
    from fringeflow.graph.ports import Stack as Stack
    from fringeflow.graph.ports import Table as Table
    from fringeflow.graph.ports import WrappedPhase as WrappedPhase
    from fringeflow.graph.region import Region as Region
    from fringeflow.identification import identify as identify
    from fringeflow.io.labelled import open_image as open_image
    from fringeflow.pipeline import Pipeline as Pipeline
    from fringeflow.report.notebook import plot as plot
    from fringeflow.report.notebook import to_dataframe as to_dataframe

_NAMES_BY_MODULE = {
    "errors": "FringeflowError InputError NodeError PipelineError note",
    "graph.declare": "node",
    "graph.parameters": "DataFile",
    "graph.ports": "AnyMap Complex Frequency Image Labels Mask Orientation Phase Scalar Spectrum Stack Table "
    "WrappedPhase",
    "graph.region": "Region",
    "identification": "identify",
    "io.labelled": "open_image",
    "pipeline": "Pipeline",
    "report.notebook": "plot to_dataframe",
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names.split()}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'fringeflow' has no attribute {name!r}")
    return getattr(import_module(f"fringeflow.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
