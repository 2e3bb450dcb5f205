import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from fringeflow_napari.mask import write_mask
from matplotlib.path import Path as Polygon
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QApplication

from fringeflow.cli import invoke

LEFT = Qt.MouseButton.LeftButton


def on_canvas(panel, row, column):
    viewer = panel.viewer
    offset = (np.array([row, column]) - viewer.scene.camera.center[-2:]) * viewer.scene.camera.zoom
    y, x = np.rint(offset + np.divide(viewer.canvas.size, 2)).astype(int).tolist()
    return QPoint(x, y)


def draw(qtbot, panel, tool, *points):
    """With the mouse: a click, or a drag."""
    panel.tools[tool].click()
    canvas = panel.viewer.window._qt_viewer.canvas.native
    start, end = on_canvas(panel, *points[0]), on_canvas(panel, *points[-1])
    qtbot.mousePress(canvas, LEFT, pos=start)
    for place in [(start + end) / 2, end] * (len(points) > 1):
        qtbot.wait(30)
        qtbot.mouseMove(canvas, place)
    qtbot.wait(30)
    qtbot.mouseRelease(canvas, LEFT, pos=end)
    panel.settle()


def repeat(panel):
    panel.save(Path("tuned.yaml"))
    command = QApplication.clipboard().text()
    assert Path("tuned.yaml").read_text().startswith(f"# {command}\n")
    assert invoke(shlex.split(command)[1:]) == 0


def test_the_saved_command_gives_the_screens_numbers_for_the_whole_folder(window, frames, qtbot):
    panel = window("wa-isf", "my frames/1.tif")
    panel.controls.widgets["window"].setValue(5)
    panel.session.set("atoms.threshold", 2.5)
    draw(qtbot, panel, "crop", (9.5, 19.5), (109.5, 149.5))
    panel.session.marks.layer("leave out").add_ellipses(np.array([[60, 80], [10, 20]]))
    panel.settle()
    layer = panel.viewer.layers["filtered"]
    rows, columns = np.mgrid[10:110, 20:150]
    radius = np.hypot((rows - 60) / 10, (columns - 80) / 20)
    assert tuple(layer.translate) == (10, 20) and layer.data.shape == (100, 130)
    assert np.isnan(layer.data[radius < 0.99]).all() and np.isfinite(layer.data[radius > 1.01]).all()
    repeat(panel)
    assert sorted(path.parent.name for path in Path("tuned-results").glob("*/filtered.tiff")) == ["0", "1", "2"]
    np.testing.assert_array_equal(tifffile.imread("tuned-results/1/filtered.tiff"), layer.data)


def test_the_fixed_point_and_the_sign_hint_set_the_phase_that_a_profile_reads(window, frames, qtbot):
    rows, columns = np.mgrid[:96, :128]
    truth = 0.2 * columns + 0.05 * rows
    noise = np.random.default_rng(0).normal(0, 0.2, truth.shape)
    Path("maps").mkdir()
    tifffile.imwrite("maps/map.tif", np.angle(np.exp(1j * (truth + noise))).astype("f4"))
    panel = window("wrapped-phase", "maps/map.tif", read={"crop": "8:,16:"})
    draw(qtbot, panel, "fixed point", (48, 100))
    draw(qtbot, panel, "sign hint", (48, 30))
    layer = panel.viewer.layers["phase (rad)"]
    assert np.abs(layer.data + (truth - truth[48, 100])[8:, 16:]).mean() < 0.1
    repeat(panel)
    np.testing.assert_allclose(tifffile.imread("tuned-results/phase.tiff"), layer.data, atol=1e-4)

    draw(qtbot, panel, "profile", (48, 20), (48, 120))
    distances, values = panel.profile.axes.lines[0].get_data()
    assert panel.profile.axes.get_ylabel() == "phase (rad)" and len(values) in (100, 101)
    np.testing.assert_allclose(values, 0.2 * (80 - distances), atol=0.3)

    panel.session.marks.layer("fixed point").add([2, 2])
    panel.settle()
    assert "fixed point lies outside the crop" in panel.faults.text()


def test_doubtful_phase_is_veiled(window, frames):
    wrapped = np.angle(np.exp(0.2j * np.arange(160) * np.ones((96, 1))))
    wrapped[:, 80:] = np.random.default_rng(0).uniform(-np.pi, np.pi, (96, 80))
    np.save("map.npy", wrapped)
    layers = window("wrapped-phase", "map.npy").viewer.layers
    assert [layer.name for layer in layers] == ["image", "phase (rad)", "doubtful"]
    assert np.isnan(layers["doubtful"].data[:, :60]).all() and (layers["doubtful"].data[:, 110:] == 1).all()


@pytest.mark.parametrize("keeps", [False, True])
def test_a_mask_has_no_seams_and_adds_to_a_given_one(tmp_path, keeps):
    shape, hole = (1700, 1100), ((500.3, 490.2), (530.1, 800.7), (1200.4, 520.9))
    part = ((-20.5, -30.5), (-10.2, 1090.3), (1650.3, 1300.8), (1750.6, 40.1))
    given = np.random.default_rng(0).random(shape) > 0.1
    np.save(tmp_path / "given.npy", given)
    write_mask(tmp_path / "mask.tif", shape, [part] * keeps, [hole], str(tmp_path / "given.npy"))
    centres = np.indices(shape).reshape(2, -1).T
    in_part, in_hole = (Polygon(each).contains_points(centres).reshape(shape) for each in (part, hole))
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "mask.tif") > 0, given & ~in_hole & (in_part | (not keeps))
    )
