import numpy as np
import pytest
import tifffile
from fringeflow_napari.window import open_window

from fringeflow import Pipeline


@pytest.fixture
def frames(tmp_path, monkeypatch):
    """Three noisy frames in a folder whose name needs quoting."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my frames").mkdir()
    simulate = Pipeline.load("simulate")
    noisy = [simulate(field="plate", height=120, width=160, seed=seed)["noisy"].values for seed in range(3)]
    for number, frame in enumerate(noisy):
        tifffile.imwrite(f"my frames/{number}.tif", frame)
    return np.array(noisy)


@pytest.fixture
def window(qtbot):
    """Opens a real window as `fringeflow view` does, and waits for its first picture."""
    opened = []

    def start(pipeline, *inputs, wait=True, **options):
        panel = open_window(pipeline, inputs, **options)
        opened.append(panel)
        panel.viewer.window.resize(1300, 900)
        panel.settle = lambda: qtbot.waitUntil(lambda: not panel.session.is_busy, timeout=120_000)
        if wait:
            panel.settle()
        return panel

    yield start
    for panel in opened:
        panel.session.close()
        panel.viewer.close()
