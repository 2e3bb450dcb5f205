from pathlib import Path

import numpy as np

from fringeflow import Pipeline
from fringeflow.graph.catalog import find_pipeline, public_pipelines
from fringeflow.graph.resolve import resolve

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT.parent / "shared" / "samples"
BUILT_IN = {name: resolve(find_pipeline(name)) for name, owners in public_pipelines().items() if "fringeflow" in owners}
AS_PUBLISHED = ("gabor-2009", "homomorphic-2009", "shape-preserving-2018", "wa-isf-2015")  # without our safeguards
NO_FILTERS = ("wrapped-phase", "trace", *AS_PUBLISHED)  # the first takes a phase; the second is `auto` with a table
FILTERS = [
    n for n, g in BUILT_IN.items() if list(g.inputs) == ["image"] and "filtered" in g.outputs and n not in NO_FILTERS
]


def run(pipeline, *arrays, only=None, **arguments):
    result = (Pipeline.load(pipeline) if isinstance(pipeline, str) else pipeline)(*arrays, **arguments)
    result = result[only] if only else result
    return {name: value.values for name, value in result.compute(scheduler="synchronous").items()}


def one_node(use, **params):
    pipeline = Pipeline()
    return pipeline.output(filtered=pipeline.add("only", use, "image", **params))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def carrier(shape, period, angle=0.0):
    """The phase of straight fringes whose gradient points along `angle`."""
    y, x = np.indices(shape)
    return 2 * np.pi / period * (x * np.cos(angle) + y * np.sin(angle))


def correlation(first, second):
    both = np.isfinite(first) & np.isfinite(second)
    return np.corrcoef(first[both], second[both])[0, 1]


def assert_close(found, expected, share=1e-4):
    """Within a share of the expected range, with NaN in the same places."""
    expected = np.asarray(expected, float)
    scale = np.nanmax(expected) - np.nanmin(expected) or abs(np.nanmax(expected)) or 1
    np.testing.assert_allclose(np.asarray(found, float), expected, rtol=0, atol=share * scale)


def wrap(phase):
    return np.angle(np.exp(1j * phase))
