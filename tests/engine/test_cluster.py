import json

import numpy as np
import pytest

from fringeflow import Pipeline, open_image
from tests.helpers import run

distributed = pytest.importorskip("distributed")

PLUGIN = """
import os
from pathlib import Path
from fringeflow import Image, Region, node

@node
def fatal_once(image: Image, *, marker: str, region: Region) -> Image:
    if region.origin[0] > 50 and not Path(marker).exists():
        Path(marker).touch()
        os._exit(1)
    return 2 * image
"""


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as started:
        yield started


def test_a_cluster_gives_the_local_result_and_the_client_sees_no_pixels(cluster, cli, frame, frame_file, monkeypatch):
    expected = run("wa-isf", frame["noisy"])["filtered"]
    for reader in ("fringeflow.io.image_file.open_stored", "fringeflow.engine.scratch.StoredTile.__getitem__"):
        monkeypatch.setattr(reader, lambda *_: pytest.fail("the client read pixels"))
    cli(
        "run",
        "wa-isf",
        frame_file,
        "-o",
        "out",
        "--format",
        "npy",
        "--tile",
        64,
        "--scheduler",
        cluster.scheduler_address,
    )
    np.testing.assert_array_equal(np.load("out/filtered.npy"), expected)


def test_a_plugin_node_runs_and_a_killed_worker_loses_nothing(cluster, cli, frame, frame_file, tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    nodes = {
        "blur": {"use": "gaussian", "in": "image"},
        "fatal": {"use": "fatal_once", "in": "blur", "with": {"marker": str(tmp_path / "died")}},
    }
    (tmp_path / "p.yaml").write_text(json.dumps({"inputs": ["image"], "nodes": nodes, "outputs": {"out": "fatal"}}))
    options = ["--format", "npy", "--tile", 40, "--plugin", "plugin.py", "--scheduler", cluster.scheduler_address]
    cli("run", "p.yaml", frame_file, "-o", "out", *options)
    assert (tmp_path / "died").exists()
    np.testing.assert_array_equal(np.load("out/out.npy"), 2 * run("gaussian", frame["noisy"])["filtered"])


def test_a_plugin_or_path_that_workers_cannot_see_is_reported(cluster, tmp_path, monkeypatch):
    from fringeflow import InputError
    from fringeflow.engine.schedulers import connect
    from tests.helpers import one_node

    (tmp_path / "client_only.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    graph = one_node(__import__("client_only").fatal_once, marker="")._resolve()
    with connect(cluster.scheduler_address, None) as scheduler, pytest.raises(InputError) as raised:
        scheduler.verify(graph, [tmp_path / "elsewhere.tif"])
    assert "cannot load the node 'fatal_once'" in str(raised.value)
    assert "cannot see" in str(raised.value)


def test_the_python_interface_uses_the_active_client(cluster, frame, frame_file):
    expected = run("lee", frame["noisy"])["filtered"]
    with distributed.Client(cluster):
        np.testing.assert_array_equal(
            Pipeline.load("lee")(open_image(frame_file), tile=64)["filtered"].values, expected
        )


def test_tuning_on_a_cluster_tries_what_threads_do(cluster, frame):
    here, there = (
        Pipeline.load("gaussian").tune(frame["noisy"], trials=6, scheduler=address, progress=False).tuning.trials
        for address in (None, cluster.scheduler_address)
    )
    assert here == there and len(here) == 6
