import pytest

from fringeflow import machine

MIB = 2**20
VERSION_2 = {
    "proc/self/cgroup": "0::/slurm/job/step",
    "sys/fs/cgroup/slurm/job/step/memory.max": "max",
    "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000",
    "sys/fs/cgroup/slurm/job/memory.max": 100 * MIB,
    "sys/fs/cgroup/slurm/job/memory.current": 50 * MIB,
    "sys/fs/cgroup/slurm/job/memory.stat": f"anon 1\ninactive_file {20 * MIB}",
    "sys/fs/cgroup/slurm/cpu.max": "250000 100000",
}
VERSION_1 = {  # as in a container, whose own group is mounted as the root
    "proc/self/cgroup": "5:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n1:name=systemd:/",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": 100 * MIB,
    "sys/fs/cgroup/memory/memory.usage_in_bytes": 30 * MIB,
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": 300000,
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": 100000,
}


@pytest.mark.parametrize("tree", [VERSION_1, VERSION_2])
def test_the_limits_of_every_enclosing_group_hold(tmp_path, monkeypatch, tree):
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.core_count() == 64 and machine.available_memory() > 100 * MIB
    for name, text in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (machine.core_count(), machine.available_memory()) == (3, 70 * MIB)
