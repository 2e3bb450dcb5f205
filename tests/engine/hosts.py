"""A cluster of three hosts in network namespaces, with one worker cut off in mid-run.

It needs Linux, root and `ip`, so it is no part of the suite: python -m tests.engine.hosts
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import tifffile

from tests.helpers import noise, run

HUB, *WORKERS = (f"fringeflow-{os.getpid()}-{number}" for number in range(3))
SCHEDULER = "tcp://10.77.0.1:8786"  # reachable only inside these namespaces
PLUGIN = """
import os, pathlib, time
from fringeflow import Image, node

@node
def slowly(image: Image) -> Image:
    "The image."
    pathlib.Path(os.environ["HOST"]).touch()
    time.sleep(0.3)
    return image
"""
PIPELINE = "inputs: [image]\nnodes: {a: {use: slowly, in: image}, b: {use: wff, in: a}}\noutputs: {filtered: b}"


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def wire(stack):
    for host in (HUB, *WORKERS):
        ip(f"netns add {host}")
        stack.callback(ip, f"netns delete {host}")
        ip(f"-n {host} link set lo up")
    ip(f"-n {HUB} link add switch type bridge")
    for number, host in enumerate(WORKERS):
        ip(f"-n {HUB} link add port{number} type veth peer name cable netns {host}")
        ip(f"-n {HUB} link set port{number} master switch up")
    for number, (host, device) in enumerate([(HUB, "switch"), *((host, "cable") for host in WORKERS)], 1):
        ip(f"-n {host} address add 10.77.0.{number}/24 dev {device}")
        ip(f"-n {host} link set {device} up")


def main():
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, image = Path(name), noise(2, 400, 400)

        def start(host, command):
            inside = ["ip", "netns", "exec", host, sys.executable, "-m", *command.split()]
            process = subprocess.Popen(inside, cwd=folder, env=os.environ | {"HOST": host})
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        wire(stack)
        np.save(folder / "frames.npy", image)
        (folder / "plugin.py").write_text(PLUGIN)
        (folder / "p.yaml").write_text(PIPELINE)
        start(HUB, "distributed.cli.dask_scheduler --host 10.77.0.1 --port 8786 --no-dashboard")
        for host in WORKERS:
            start(host, f"distributed.cli.dask_worker {SCHEDULER} --nthreads 1 --no-nanny --no-dashboard")
        time.sleep(15)
        client = start(
            HUB, f"fringeflow run p.yaml frames.npy -o out --tile 100 --plugin plugin.py --scheduler {SCHEDULER}"
        )
        while not all((folder / host).exists() for host in WORKERS):
            assert client.poll() is None, "the run ended before both workers had taken part"
            time.sleep(0.05)
        ip(f"-n {HUB} link set port0 down")
        cut = time.monotonic()
        assert client.wait(400) == 0
        np.testing.assert_array_equal(tifffile.imread(folder / "out/filtered.tiff"), run("wff", image)["filtered"])
        print(f"The result is that of one machine. The run ended {time.monotonic() - cut:.0f} s after the cut.")


if __name__ == "__main__":
    main()
