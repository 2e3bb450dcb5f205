"""Arrays given in Python."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from PIL import Image

from fringeflow import InputError, Pipeline

FRAME = np.random.default_rng(0).integers(1, 250, (48, 64)).astype(np.uint8)
HOLED = np.where(FRAME > 200, np.nan, FRAME)
LABELLED = xr.DataArray(FRAME, {"y": np.arange(48) / 10, "x": np.arange(64) / 10}, ("y", "x"))
equal = np.testing.assert_array_equal


def seen(*arrays):
    """What the nodes get of the last one."""
    names = [f"in{number}" for number in range(len(arrays))]
    pipeline = Pipeline(inputs=names)
    return pipeline.output(**{f"out_{name}": name for name in names})(*arrays)[f"out_{names[-1]}"].values


@pytest.mark.parametrize("wrap", [np.asarray, xr.DataArray, Image.fromarray])
def test_colour_follows_the_rules_of_files(caplog, wrap):
    equal(seen(wrap(np.dstack([FRAME] * 3))), FRAME)
    equal(seen(wrap(np.dstack([FRAME // 9, FRAME, FRAME // 20]))), FRAME)
    assert "green channel" in caplog.text
    equal(seen(wrap(np.dstack([FRAME] * 3 + [np.uint8(255) * (FRAME <= 200)]))), HOLED)
    with pytest.raises(InputError, match=r"channels differ.*array\[..., 1\]"):
        seen(wrap(np.dstack([FRAME, FRAME[::-1], FRAME[:, ::-1]])))


@pytest.mark.parametrize("array", [np.zeros((48, 64, 8)), da.zeros((48, 64, 3))])
def test_frames_or_bands_last_are_refused_until_the_axes_are_named(array):
    with pytest.raises(InputError, match="ambiguous"):
        seen(array)
    assert seen(xr.DataArray(array, dims=("row", "col", "time"))).shape == (array.shape[2], 48, 64)


def test_masks_and_fill_values_are_kept_in_any_wrapping():
    masked = np.ma.masked_greater(FRAME, 200)
    packed = xr.DataArray(
        np.where(FRAME > 200, -1, 2 * FRAME.astype(int)), attrs={"_FillValue": -1, "scale_factor": 0.5}
    )
    equal(seen([masked, packed]), [HOLED] * 2)
    equal(seen([(masked, masked)]), [[HOLED] * 2])
    equal(seen(packed.chunk(20)), HOLED)


def test_labelled_arrays_are_paired_by_their_coordinates():
    equal(seen(LABELLED, LABELLED[::-1].T), FRAME)
    equal(seen([LABELLED, LABELLED[:, ::-1]]), [FRAME, FRAME])
    with pytest.raises(InputError, match="its x runs from 1.0 to 7.3"):
        seen(LABELLED, LABELLED.assign_coords(x=LABELLED.x + 1))


@pytest.mark.parametrize("values", [FRAME + 1e9, FRAME + np.int32(10**9), FRAME * 1e60, FRAME * 1e-60])
def test_values_that_single_precision_cannot_resolve_are_refused(cli, values):
    for array in (values, da.from_array(values)):
        with pytest.raises(InputError, match="single precision"):
            seen(array)
    np.save("f.npy", values)
    assert "single precision" in cli("run", "median", "f.npy", "-o", "out", status=2).err


def test_a_moderate_offset_and_a_wild_marker_are_no_fault():
    equal(seen(FRAME + 1e6), FRAME + 1e6)
    equal(seen(np.where(FRAME > 200, 1e300, FRAME * 1.0)), HOLED)
