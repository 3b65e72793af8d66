import subprocess
import sys

import psutil
from helpers import started, wait_until


def test_a_worker_leaves_with_its_parent_even_where_getppid_never_changes():
    worker = (
        "import os, sys, time; from experiments.workers.local import _enlist; parent = int(sys.argv[1]); "
        "os.getppid = lambda: parent; _enlist(parent); print(flush=True); time.sleep(300)"
    )
    with (
        started(sys.executable, "-c", "import time; time.sleep(300)") as parent,
        started(sys.executable, "-c", worker, str(parent.pid), stdout=subprocess.PIPE) as child,
    ):
        child.stdout.readline()
        assert psutil.Process(child.pid).status() != psutil.STATUS_ZOMBIE
        parent.kill()
        wait_until(lambda: child.poll() == 1)
