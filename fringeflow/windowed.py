"""Which Dask arrays are just a file, so that the engine can read its own windows instead of their chunks."""

from typing import Any
from weakref import WeakValueDictionary

_sources: WeakValueDictionary[str, Any] = WeakValueDictionary()


def offer_windowed_source(array_name: str, source: Any) -> None:
    _sources[array_name] = source


def windowed_source(array_name: str) -> Any:
    return _sources.get(array_name)
