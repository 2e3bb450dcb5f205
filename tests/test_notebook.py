"""The Python interface, as a notebook uses it."""

import inspect

import dask.array as da
import matplotlib
import nbformat
import numpy as np
import pytest
import tifffile
from nbclient import NotebookClient

import fringeflow
from fringeflow import Image, InputError, Pipeline, PipelineError, Table, node
from tests.helpers import noise, one_node, run

CELL = """
@node(halo=lambda sigma: int(4 * sigma + 1))
def soften(image: Image, *, sigma: float = 6) -> Image:
    return ndimage.gaussian_filter(image, sigma)
mine.output(filtered=mine.replace("soft", soften, "image"))
"""


def test_cells_run_twice_in_a_real_kernel_and_show_one_figure():
    start = "from scipy import ndimage\nfrom fringeflow import *\nmine = Pipeline()\nmine"
    tune = "best = mine.tune(Pipeline.load('simulate')(height=96, width=96)['noisy'], trials=4)\nbest.tuning"
    cells = [start, CELL, CELL, tune, "plot(best(Pipeline.load('simulate')()['noisy']))", "Pipeline.load('wff')"]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    shown = [[each.data for each in cell.outputs if "data" in each] for cell in NotebookClient(book).execute().cells]
    assert "Best: soft.sigma=" in shown[3][0]["text/plain"]
    assert len(shown[4]) == 1 and "image/png" in shown[4][0]
    assert "threshold" in shown[5][0]["text/html"] and "<svg" in shown[5][0]["text/html"]


def test_repr_and_signature_give_values_units_and_help():
    pipeline = Pipeline.load("displacement").set(wavelength="633nm")
    found = inspect.signature(pipeline).parameters
    text = pipeline.describe()["parameters"]["wavelength"]["schema"]["description"].rstrip(".")
    assert "633nm" in repr(pipeline) and text in repr(pipeline) and text in str(found["wavelength"])
    assert list(found)[0] == "phase" and found["wavelength"].default == "633nm" and "mask" in found
    assert "description" in inspect.signature(Pipeline).parameters
    assert all(str(inspect.signature(Pipeline.load(name))) for name in ("speckle-steps", "strain", "simulate"))


def test_names_are_checked_at_once_and_nodes_can_be_replaced_or_removed(caplog):
    pipeline = one_node("gaussian_blur", sigma=1).set(**{"only.sigma": 3})
    for arguments, message in [(("a", "gausian_blur"), "Did you mean"), (("a.b", "median"), "cannot name")]:
        with pytest.raises(PipelineError, match=message):
            pipeline.add(*arguments, "image")
    with pytest.raises(PipelineError, match="Did you mean 'sigma'"):
        pipeline.add("a", "gaussian_blur", "image", sigam=2)
    assert pipeline.remove(pipeline.add("outer/inner", "median", "image")) is pipeline  # as a run.json names them
    pipeline.replace("only", "median", "image")
    np.testing.assert_array_equal(run(pipeline, noise(20, 20))["filtered"], run("median", noise(20, 20))["filtered"])
    pipeline.output(second=pipeline.add("next", "gaussian_blur", "only"))
    with pytest.raises(InputError, match="'next' still reads 'only'"):
        pipeline.remove("only")
    assert list(pipeline.remove("next").describe()["outputs"]) == ["filtered"]
    with pytest.raises(PipelineError, match=r"Pipeline.load\('auto'\)"):
        Pipeline("auto")(noise(9, 9))
    assert "Pipeline.load('auto')" in caplog.text


@pytest.mark.parametrize("form", [np.array, da.from_array, "path"])
def test_a_mask_and_a_pixel_size_act_as_the_reading_options_do(tmp_path, form):
    image, mask = noise(30, 40), np.arange(40) > np.arange(30)[:, None]
    for name, values in (("image.tif", image), ("mask.tif", mask.astype("u1"))):
        tifffile.imwrite(tmp_path / name, values)
    opened = fringeflow.open_image(tmp_path / "image.tif", mask=tmp_path / "mask.tif", pixel_size="50um")
    given = (tmp_path / "image.tif", str(tmp_path / "mask.tif")) if form == "path" else (form(image), form(mask))
    found = Pipeline.load("gaussian")(given[0], mask=given[1], pixel_size="50um")["filtered"]
    assert found.compute().identical(Pipeline.load("gaussian")(opened)["filtered"].compute())
    assert (np.isnan(found.values) == ~mask).all()
    with pytest.raises(InputError, match="the mask is 30 x 39"):
        Pipeline.load("gaussian")(given[0], mask=mask[:, 1:])


def test_a_result_feeds_the_inputs_of_its_names(frame):
    truth = Pipeline.load("simulate")(height=40, width=50)
    displacement = Pipeline.load("displacement").set(wavelength=532)
    assert displacement(truth).compute().identical(displacement(truth["phase"]).compute())
    first, median = Pipeline.load("gaussian")(frame["noisy"]), Pipeline.load("median")
    assert median(first).compute().identical(median(first["filtered"]).compute())
    with pytest.raises(InputError, match="the result has only 'noisy', 'clean'"):
        median(truth)


def test_a_table_becomes_a_data_frame_with_its_columns_and_frames():
    @node(whole=True, columns=("row", "column"))
    def bright(image: Image) -> Table:
        return np.argwhere(image > 0)

    stack = np.zeros((3, 5, 5))
    stack[0, 1, 2] = stack[2, 3, 4] = stack[2, 4, 0] = 1
    result = one_node(bright)(stack)
    assert fringeflow.to_dataframe(result).to_dict("list") == {
        "frame": [0, 2, 2],
        "row": [1, 3, 4],
        "column": [2, 4, 0],
    }
    assert list(fringeflow.to_dataframe(result["filtered"][1])) == ["row", "column"]
    np.testing.assert_array_equal(result["filtered"].values[0], [[1, 2]])


@pytest.mark.parametrize("step", [1, -1])
def test_a_plot_has_the_first_row_on_top_whichever_way_y_runs(step):
    matplotlib.use("agg")
    result = one_node("gaussian_blur")(np.repeat([[1.0], [0.0]], 20, 0) * np.ones(30), pixel_size="2mm")
    figure = fringeflow.plot(result.assign_coords(y=result.y.copy(data=step * result.y.values)))
    figure.canvas.draw()
    (axes,), screen = figure.axes, np.asarray(figure.canvas.buffer_rgba())[::-1, :, 0]
    top, bottom = (screen[tuple(axes.transAxes.transform((0.5, at)).astype(int)[::-1])] for at in (0.9, 0.1))
    assert top > 200 > 50 > bottom and axes.get_ylim() == (79 * step, -step) and axes.get_ylabel() == "y, mm"
    matplotlib.pyplot.close(figure)
