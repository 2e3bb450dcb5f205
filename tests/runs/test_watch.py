import os
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile

COMMAND = ["watch", "p.yaml", "in", "-o", "out", "--idle=0.4"]


@pytest.fixture(autouse=True)
def _a_pipeline_and_a_folder(cli):
    Path("p.yaml").write_text("inputs: [image]\noutputs: {copy: image}")
    Path("in").mkdir()


def done(result):
    return [line[6:] for line in result.out.splitlines() if line.startswith("done: ")]


def test_after_a_restart_no_file_is_skipped_or_repeated(cli):
    for number in (10, 2, 3):
        np.save(f"in/f{number}.npy", np.full((4, 5), number))
    assert done(cli(*COMMAND)) == ["f2.npy", "f3.npy", "f10.npy"]
    Path("out/f3/run.json").unlink()  # as if it had been stopped just before the end
    np.save("in/f10.npy", np.full((4, 5), 7))
    tifffile.imwrite("in/f2.tif", np.ones((4, 5), np.uint8))
    assert done(cli(*COMMAND)) == ["f2.tif", "f3.npy", "f10.npy"]
    assert [tifffile.imread(f"out/{name}/copy.tiff")[0, 0] for name in ("f2", "f2_tif", "f10")] == [2, 1, 7]
    assert done(cli(*COMMAND)) == []
    assert "other settings" in cli(*COMMAND, "--format=npy", status=2).err


@pytest.mark.skipif(sys.platform == "darwin", reason="it cannot tell that a file is open")
def test_a_file_is_not_read_while_it_is_open_even_if_it_looks_whole(cli):
    def camera():
        with open("in/a.txt", "w") as file:
            for _ in range(3):
                print("1 2 3\n4 5 6", file=file, flush=True)
                time.sleep(0.25)

    thread = threading.Thread(target=camera)
    thread.start()
    assert done(cli(*COMMAND[:-1], "--idle=1")) == ["a.txt"]
    thread.join()
    assert tifffile.imread("out/a/copy.tiff").shape == (6, 3)


def test_a_bad_file_is_named_once_and_stops_nothing(cli, monkeypatch):
    monkeypatch.setattr("fringeflow.runs.watch._SETTLE", 0.15)
    Path("in/a.png").write_bytes(b"\x89PNG")
    Path("in/b.npy.tmp").write_bytes(b"")
    np.save("in/c.npy", np.ones((4, 5)))
    result = cli(*COMMAND, status=2)
    assert done(result) == ["c.npy"] and result.err.count("failed: a.png") == 1 and os.listdir("out") == ["c"]
