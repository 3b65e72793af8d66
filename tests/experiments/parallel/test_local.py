import os
import subprocess
import sys

import psutil
import pytest
from helpers import started, wait_until

from experiments.parallel import local, pool


def test_a_worker_leaves_with_its_parent_even_where_getppid_never_changes():
    worker = (
        "import os, sys, time; from experiments.parallel.local import _initialise_worker; "
        "parent = int(sys.argv[1]); os.getppid = lambda: parent; "
        "_initialise_worker(parent); print(flush=True); time.sleep(300)"
    )
    with (
        started(sys.executable, "-c", "import time; time.sleep(300)") as parent,
        started(sys.executable, "-c", worker, str(parent.pid), stdout=subprocess.PIPE) as child,
    ):
        child.stdout.readline()
        assert psutil.Process(child.pid).status() != psutil.STATUS_ZOMBIE
        parent.kill()
        wait_until(lambda: child.poll() == 1)


@pytest.mark.parametrize(
    ("allowance", "workers", "here"), [(600, None, True), (1e-9, None, False), (0, None, False), (600, 2, False)]
)
def test_processes_start_only_for_long_work_or_when_asked_for(monkeypatch, allowance, workers, here):
    local.stop_processes()
    monkeypatch.setattr(pool, "_serial_seconds_left", allowance)
    monkeypatch.setattr(pool.loky, "cpu_count", lambda: 2)
    done, tasks = [], [lambda tick, n=n: (n, tick(0.0), os.getpid()) for n in range(5)]
    numbers, _, places = zip(*pool.Pool(workers).results(tasks, in_threads=False, advance=done.append), strict=True)
    assert numbers == (0, 1, 2, 3, 4)
    assert [place == os.getpid() for place in places] == [here] * 5
    assert sum(done) == 5
