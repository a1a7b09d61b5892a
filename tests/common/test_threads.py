"""The count of cores, on made-up machines with 16 of them."""

import os

import numpy as np
import pytest

from sfepy_maxwell.common import threads


def version_1(folder, quota):
    return {f'{folder}/cpu.cfs_quota_us': f'{quota}\n', f'{folder}/cpu.cfs_period_us': '100000\n'}


@pytest.mark.parametrize(
    ('affinity', 'membership', 'files', 'cores'),
    [
        (16, None, {}, 16),
        (3, None, {}, 3),
        (16, '0::/', {'cpu.max': 'max 100000\n'}, 16),
        (16, '0::/', {'cpu.max': '250000 100000\n'}, 3),
        (2, '0::/', {'cpu.max': '250000 100000\n'}, 2),
        (16, None, {'cpu.max': '10000 100000\n'}, 1),
        (16, '0::/a/b', {'a/b/cpu.max': '400000 100000\n', 'c/cpu.max': '1 100000\n'}, 4),
        (16, '0::/a/b', {'a/b/cpu.max': 'max 100000\n', 'a/cpu.max': '200000 100000\n'}, 2),
        (16, '1:cpu:/', version_1('cpu', -1), 16),
        (16, '2:cpu,cpuacct:/docker/a', version_1('cpu,cpuacct', 200000), 2),
        (16, '2:cpuset:/b\n1:cpu:/a', version_1('cpu/a', 500000) | version_1('cpu/b', 1), 5),
        (16, 'nonsense', {'cpu.max': ''}, 16),
    ],
)
def test_cores_are_limited_by_affinity_and_by_containers(
    affinity, membership, files, cores, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, 'cpu_count', lambda: 16)
    monkeypatch.setattr(os, 'sched_getaffinity', lambda _: set(range(affinity)), raising=False)
    monkeypatch.setattr(threads, '_MEMBERSHIP', tmp_path / 'membership')
    monkeypatch.setattr(threads, '_GROUPS', tmp_path)
    if membership is not None:
        (tmp_path / 'membership').write_text(membership + '\n')
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert threads.count_cores() == cores


def test_threads_keep_the_callers_way_with_overflows(monkeypatch):
    monkeypatch.setattr(threads, 'count_threads', lambda: 2)
    with np.errstate(over='ignore'):
        assert list(threads.in_threads(np.exp, [0.0, 1e3])) == [1.0, np.inf]
