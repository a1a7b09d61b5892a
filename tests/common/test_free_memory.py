"""The free memory, on made-up machines with 8,000 KiB of it and 4,000 KiB of swap space."""

import pytest

from sfepy_maxwell.common import memory, threads

VERSION_2 = {'memory.max': 1000, 'memory.current': 300, 'memory.stat': 'inactive_file 102400'}
VERSION_1 = {
    'memory/memory.limit_in_bytes': 1000,
    'memory/memory.usage_in_bytes': 300,
    'memory/memory.stat': 'total_active_file 102400',
}


def swap(limit, used=0, group=''):
    return {f'{group}memory.swap.max': limit, f'{group}memory.swap.current': used}


def both(limit, used):
    return {'memory/memory.memsw.limit_in_bytes': limit, 'memory/memory.memsw.usage_in_bytes': used}


@pytest.mark.parametrize(
    'files, without_swap, with_swap',
    [
        ({}, 8000, 12000),
        (VERSION_2, 800, 4800),
        (VERSION_2 | swap('max'), 800, 4800),
        (VERSION_2 | swap(0), 800, 800),
        (VERSION_2 | swap(500, 200), 800, 1100),
        (VERSION_2 | swap(100, 200), 800, 800),
        (VERSION_2 | swap(9000), 800, 4800),
        (VERSION_2 | swap(0) | swap('max', group='job/'), 800, 800),
        (swap(0, group='job/'), 8000, 8000),
        (VERSION_1, 800, 4800),
        (VERSION_1 | both(1000, 300), 800, 800),
        (VERSION_1 | both(2000, 500), 800, 1600),
        (VERSION_1 | both(2**50, 300), 800, 4800),
    ],
)
def test_swap_counts_only_as_far_as_a_container_may_use_it(
    files, without_swap, with_swap, tmp_path, monkeypatch
):
    monkeypatch.setattr(memory, '_MACHINE', tmp_path / 'meminfo')
    monkeypatch.setattr(threads, '_MEMBERSHIP', tmp_path / 'membership')
    monkeypatch.setattr(threads, '_GROUPS', tmp_path)
    machine = {'meminfo': 'MemAvailable: 8000 kB\nSwapFree: 4000 kB', 'membership': '0::/job'}
    for name, value in (machine | files).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f'{value if isinstance(value, str) else 1024 * value}\n')
    assert memory.free_memory() == 1024 * without_swap
    assert memory.free_memory(with_swap=True) == 1024 * with_swap
