"""The picture of the viewer. It needs napari and a display."""

import tempfile
import time
from pathlib import Path

import numpy as np
from fringeflow_napari.window import open_window
from PIL import Image
from qtpy.QtWidgets import QApplication

from fringeflow import Pipeline
from manual import DOCS
from manual.pictures import save_small

with tempfile.TemporaryDirectory() as folder:
    np.save(path := Path(folder, "frame.npy"), Pipeline.load("simulate")(field="shearogram", period=12)["noisy"])
    panel = open_window("wa-isf", [str(path)], read={"crop": "30:226,20:140"})
    panel.viewer.window.resize(1250, 760)
    for _ in range(2):
        end = time.monotonic() + 1
        while panel.session.is_busy or time.monotonic() < end:
            QApplication.processEvents()
        panel.viewer.reset_view()
    save_small(
        Image.fromarray(panel.viewer.screenshot(canvas_only=False, flash=False)), DOCS / "pictures" / "viewer.png"
    )
    panel.session.close()
