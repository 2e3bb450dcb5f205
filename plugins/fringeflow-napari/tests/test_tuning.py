from pathlib import Path

import numpy as np
import pytest
from qtpy.QtCore import Qt
from scipy import ndimage

from fringeflow import InputError, Pipeline

MINE = """inputs: [image]
params: {sigma: 1.0}
nodes:
  first: {use: gaussian_blur, in: image, with: {sigma: $sigma}}
  second: {use: ./inner.yaml, in: first}
outputs: {filtered: second}
"""
INNER = (
    "inputs: [image]\nnodes:\n  blur: {use: gaussian_blur, in: image, with: {sigma: 2}}\noutputs: {filtered: blur}\n"
)


def tick(panel, name):
    panel.shown.findItems(name, Qt.MatchFlag.MatchExactly)[0].setCheckState(Qt.CheckState.Checked)
    panel.settle()


def test_a_changed_control_changes_the_screen(window, frames, qtbot):
    panel = window("wa-isf", "my frames/0.tif")
    before, control = panel.viewer.screenshot(flash=False), panel.controls.widgets["window"]
    assert control.minimum() == 5 and "≥ 5" in control.toolTip() and len(control.toolTip().splitlines()) == 2
    qtbot.keyClick(control, Qt.Key.Key_Up)  # over 8, which is even
    panel.settle()
    expected = Pipeline.load("wa-isf")(frames[0], window=9)["filtered"].values
    np.testing.assert_array_equal(panel.viewer.layers["filtered"].data, expected)
    assert (panel.viewer.screenshot(flash=False) != before).mean() > 0.05

    control.setValue(10)
    assert "odd" in panel.faults.text() and control.value() == 9
    qtbot.keyClick(text := panel.controls.widgets["threshold"], Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(text, "1e-1\r")
    assert panel.session.design.settings == {"window": 9, "threshold": 0.1} and not panel.faults.text()


def test_every_pipeline_gets_controls_that_hold_its_values(window):
    panel = window(None)
    assert "Open a file" in panel.faults.text()
    panel.every_node.setChecked(True)
    panel.session.computing.start = lambda job: None
    for name in ("gabor", "wrapped-phase", "simulate", "speckle-steps"):
        panel.pipelines.textActivated.emit(name)
        parameters = Pipeline.load(name).describe()["parameters"]
        assert list(panel.controls.widgets) == list(parameters) and not panel.session.design.settings
        numbers = {key: each.number() for key, each in panel.controls.widgets.items() if hasattr(each, "number")}
        assert numbers == pytest.approx({key: parameters[key]["value"] for key in numbers})


def test_any_node_is_shown_with_its_colours_and_units(window, frames):
    panel = window("gabor", "my frames/0.tif")
    facts = panel.session.design.facts["nodes"]
    angle, number = (next(name for name in facts if facts[name]["type"] == kind) for kind in ("orientation", "scalar"))
    tick(panel, f"node {angle}")
    layer = panel.viewer.layers[f"node {angle} (rad)"]
    assert layer.colormap.name == "twilight" and layer.contrast_limits == pytest.approx([0, np.pi])
    expected = Pipeline.load("gabor").output(angle=angle, number=number)(frames[0])
    np.testing.assert_allclose(layer.data, expected["angle"], atol=1e-4)
    tick(panel, f"node {number}")
    written = panel.status.text().split(f"{number}: ")[1].split()[0]
    assert float(written) == pytest.approx(float(expected["number"]), rel=1e-3)


def test_centre_lines_lie_over_the_fringes_and_their_table_names_its_columns(window, frames):
    panel = window("trace", "my frames/0.tif")
    panel.session.show(["skeleton", "lines"])
    panel.settle()
    assert list(panel.viewer.layers["skeleton"].colormap.map([0, 1])[:, 3]) == [0, 1]
    rows = Pipeline.load("trace")(frames[0])["lines"].compute().item()
    assert f"lines: {len(rows)} rows\nline {rows[0][0]:g}, row {rows[0][1]:.5g}, column" in panel.status.text()


def test_a_saved_file_is_read_again_and_its_faults_have_their_line(window, frames, qtbot):
    Path("mine.yaml").write_text(MINE)
    Path("inner.yaml").write_text(INNER)
    panel = window("mine.yaml", "my frames/0.tif")
    panel.controls.widgets["sigma"].setValue(1.5)

    def shows(*sigmas):
        expected = ndimage.gaussian_filter(ndimage.gaussian_filter(frames[0], sigmas[0]), sigmas[1])
        return np.allclose(panel.viewer.layers["filtered"].data[30:-30, 30:-30], expected[30:-30, 30:-30], atol=0.3)

    qtbot.waitUntil(lambda: shows(1.5, 2))
    Path("inner.yaml").write_text(INNER.replace("sigma", "sgma"))
    qtbot.waitUntil(lambda: "inner.yaml:3" in panel.faults.text())
    assert "Did you mean 'sigma'" in panel.faults.text() and panel.faults.isVisible()
    Path("new").write_text(INNER.replace("2", "3"))
    Path("new").replace("inner.yaml")  # as many editors save
    qtbot.waitUntil(lambda: shows(1.5, 3) and not panel.faults.text())
    Path("mine.yaml").write_text(MINE.replace("1.0", "2.5"))
    qtbot.waitUntil(lambda: shows(2.5, 3))
    assert panel.controls.widgets["sigma"].value() == 2.5


def test_a_failed_run_leaves_no_earlier_picture(window, frames):
    panel = window("gaussian", "my frames/0.tif")
    panel.session.marks.draw_crop((500, 600, 0, 50))
    panel.settle()
    assert "outside the image" in panel.faults.text() and "filtered" not in panel.viewer.layers
    panel.viewer.layers.remove("crop")
    panel.settle()
    assert not panel.faults.text() and panel.viewer.layers["filtered"].data.shape == (120, 160)


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        (["absent.tif"], {}, "absent.tif"),
        (["my frames"], {"settings": {"sgma": 1}}, "Did you mean"),
        ([], {"named": {"imag": "my frames"}}, "inputs are image"),
    ],
)
def test_faulty_arguments_are_named_before_a_window_opens(window, frames, inputs, options, message):
    with pytest.raises(InputError, match=message):
        window("gaussian", *inputs, **options)


def test_the_tune_button_sets_the_controls_to_what_python_finds(window, frames):
    panel = window("gaussian", "my frames/0.tif", settings={"sigma": 8})
    panel.tune.click()
    assert panel.tune.text() == "stop"
    panel.settle()
    tuned = Pipeline.load("gaussian").set(sigma=8).tune(frames[0], progress=False)
    assert panel.session.design.settings == tuned.tuning.settings and tuned.tuning.settings["sigma"] < 4
    np.testing.assert_array_equal(panel.viewer.layers["filtered"].data, tuned(frames[0])["filtered"])
    assert "Tuned" in panel.status.text() and panel.tune.text() == "tune"


def test_the_menu_is_grouped_and_the_drawing_tools_need_no_scrolling(window, frames, qtbot):
    panel = window("gabor", "my frames/0.tif")
    items = [panel.pipelines.model().item(row) for row in range(panel.pipelines.count())]
    names = [item.text() for item in items]
    assert "despike" not in names and not items[names.index("Measure phase")].isEnabled()
    assert names.index("Measure phase") < names.index("wrapped-phase") < names.index("Find flaws and strain")
    panel.every_node.setChecked(True)
    panel.viewer.window.resize(1000, 600)
    qtbot.wait(100)
    assert all(button.visibleRegion().boundingRect() == button.rect() for button in panel.tools.values())
