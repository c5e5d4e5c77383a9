"""A container's limits, from made-up files of control groups."""

import pytest

from brassvar import machine


@pytest.mark.parametrize(
    "files",
    [
        {
            "job/memory.max": "1000", "job/memory.current": "700", "job/cpu.max": "50000 100000",
            "job/memory.stat": "anon 500\ninactive_file 200", "job/step/memory.max": "max",
        },
        {
            "memory/memory.limit_in_bytes": "1000", "memory/memory.usage_in_bytes": "500",
            "cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000",
        },
    ],
)  # fmt: skip
def test_limits_are_respected(files, tmp_path, monkeypatch):
    for name, text in {**files, "own": "0::/job/step"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    assert machine.free_memory() == 500
    assert machine.processors.__wrapped__() == 1
