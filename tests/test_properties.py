"""Properties over random cases. They are seeded, so every run tries the same ones."""

import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from fringeflow import Pipeline, open_image
from fringeflow.io.labels import Labels
from fringeflow.io.writing import begin_image, files_written, shares
from tests import fuzz
from tests.helpers import assert_close, noise, run

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=25)
SHAPES = st.tuples(st.sampled_from([(), (2,), (5,)]), st.integers(6, 40), st.integers(6, 40)).map(
    lambda s: (*s[0], *s[1:])
)


@st.composite
def images(draw, dtypes):
    dtype = np.dtype(draw(st.sampled_from(dtypes)))
    values = np.random.default_rng(draw(st.integers(0, 99))).normal(0, 40, draw(SHAPES))
    elements = arrays.from_dtype(dtype, **({"allow_infinity": False} if dtype.kind == "f" else {}))
    values = values.astype(dtype) if dtype.kind != "u" else np.abs(values).astype(dtype)
    values.flat[:3] = draw(st.tuples(elements, elements, elements))
    return np.asfortranarray(values) if draw(st.booleans()) else values


def save_hdf5(path, values, side):
    with h5py.File(path, "w") as file:
        file.create_dataset("w", data=values, chunks=tuple(min(side, n) for n in values.shape), compression="gzip")


SAVERS = {
    "npy": lambda path, values, side: np.save(path, values),
    "npz": lambda path, values, side: np.savez(path, w=values),
    "h5": save_hdf5,
    "mat": lambda path, values, side: scipy.io.savemat(path, {"w": values.astype(values.dtype.newbyteorder("="))}),
    "zarr": lambda path, values, side: zarr.create_array(path, data=values, chunks=(side,) * values.ndim),
    "strips.tif": lambda path, values, side: tifffile.imwrite(
        path, values, photometric="minisblack", rowsperstrip=side
    ),
    "tiles.tif": lambda path, values, side: tifffile.imwrite(
        path,
        values,
        photometric="minisblack",
        tile=(16, 16 * (side % 2 + 1)),
        compression="zlib",
        byteorder="<>"[side % 2],
    ),
}


@pytest.mark.parametrize("suffix", SAVERS)
@seeded
@given(values=images(["u1", "<u2", ">u2", "i2", "i4", "f4", ">f8"]), side=st.integers(5, 20), top=st.integers(0, 4))
def test_what_others_write_is_read_whole_and_by_window(suffix, values, side, top):
    with tempfile.TemporaryDirectory() as folder:
        SAVERS[suffix](path := Path(folder, f"f.{suffix}"), values, side)
        image = open_image(path, frame_axis=0 if values.ndim == 3 else None)
        np.testing.assert_array_equal(image, values)
        np.testing.assert_array_equal(image[..., top:, top + 1 : side + 1], values[..., top:, top + 1 : side + 1])


@pytest.mark.parametrize("format", ["tiff", "npy", "zarr", "mat", "csv"])
@seeded
@given(values=images(["f4"]), is_mask=st.booleans())
def test_what_we_write_is_read_back(format, values, is_mask):
    values = values > 0 if is_mask else values
    with tempfile.TemporaryDirectory() as folder:
        for work in shares(begin_image(path := Path(folder, f"f.{format}"), values, Labels()), values, 3)[::-1]:
            work()
        options = (
            {"decimal": "point"} if format == "csv" else {"frame_axis": -(format == "mat")} if values.ndim == 3 else {}
        )
        np.testing.assert_array_equal(open_image(files_written(path, values.shape), **options).astype("f4"), values)


STEPS = st.one_of(
    st.tuples(st.just("gaussian_blur"), st.fixed_dictionaries({"sigma": st.floats(0.3, 5)})),
    st.tuples(st.sampled_from(["median", "lee", "spin"]), st.fixed_dictionaries({"window": st.sampled_from([5, 7])})),
    st.tuples(st.sampled_from(["perona-malik", "soopde"]), st.fixed_dictionaries({"iterations": st.integers(1, 9)})),
    st.tuples(st.sampled_from(["despike", "wff", "remove_dc", "mix_images", "match-levels"]), st.just({})),
)
TWO_PORTS = {"mix_images": ("first", "second"), "match-levels": ("image", "reference")}


@seeded
@given(
    steps=st.lists(st.tuples(STEPS, st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=5),
    shape=st.tuples(st.integers(3, 70), st.integers(3, 70)),
    tile=st.integers(17, 50),
    has_gap=st.booleans(),
)
def test_tiled_equals_whole_over_random_graphs(steps, shape, tile, has_gap):
    pipeline, names, image = Pipeline(), ["image"], 50 + 10 * noise(*shape)
    image[1 : 1 + 20 * has_gap, 2:19] = np.nan
    for (use, params), *picks in steps:
        sources = [names[-1 - pick % len(names)] for pick in picks]
        feed = dict(zip(TWO_PORTS[use], sources, strict=True)) if use in TWO_PORTS else sources[0]
        names.append(pipeline.add(f"n{len(names)}", use, feed, **params))
    pipeline.output(last=names[-1], middle=names[len(names) // 2])
    whole = run(pipeline, image)
    for name, values in run(pipeline, image, tile=tile).items():
        assert_close(values, whole[name])


@pytest.mark.parametrize(("target", "data"), [(name, data) for name in fuzz.TARGETS for data in fuzz.CORPUS[name]])
def test_what_fuzzing_found_gives_a_result_or_our_own_error(target, data):
    assert fuzz.outcome(target, data) in ("read", "refused")
