from types import SimpleNamespace

import numpy as np
import pytest

from fringeflow.cli import invoke
from fringeflow.graph import registry
from tests.helpers import run


@pytest.fixture(autouse=True)
def _private_registry():
    """Nodes that a test defines end with it."""
    before = {name: dict(rivals) for name, rivals in registry._nodes.items()}
    yield
    registry._nodes.clear()
    registry._nodes.update(before)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        found = invoke([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert found == status, err
        assert "Traceback" not in err
        return SimpleNamespace(out=out, err=err)

    return command


@pytest.fixture(scope="session")
def frame():
    return run("simulate", field="lobes", period=11, height=150, width=171, seed=1)


@pytest.fixture
def frame_file(frame, tmp_path):
    np.save(tmp_path / "frame.npy", frame["noisy"])
    return tmp_path / "frame.npy"
