import importlib.metadata
import os
import subprocess
import sys
import time
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, WEATHER, free_port, line, started, wait_until
from long_sweep import LONG, SMALL, saved_chunks

from experiments import ensemble
from experiments.parallel.pool import Pool
from meanfield import InputError


@contextmanager
def dask_cluster(workers, **options):
    """A real scheduler and its workers, on loopback."""
    from distributed import Client

    port, dask = free_port(), (sys.executable, "-m", "dask")
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        scheduler = stack.enter_context(started(*dask, "scheduler", "--port", str(port), *local))
        worker = (*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local)
        worker_processes = [stack.enter_context(started(*worker, **options)) for _ in range(workers)]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, scheduler, worker_processes


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_through_a_lost_driver_and_a_lost_worker(unbroken):
    with dask_cluster(2) as (address, _, worker_processes):
        for engine, runs in (("counts", 3000), ("mesa", 6)):
            near, far = (
                ensemble(SMALL, runs=runs, seed=1, engine=engine, workers=1, scheduler=place)
                for place in (None, address)
            )
            assert near.table.equals(far.table)
        world = line(horizon=5, **WEATHER)
        for engine in ("counts", "equations"):
            near, far = (ensemble(world, runs=40, seed=1, engine=engine, scheduler=place) for place in (None, address))
            assert near.tables["patches"].equals(far.tables["patches"])
        with started(*COMMAND, *LONG, "--scheduler", address):
            wait_until(lambda: saved_chunks() >= 3)
        done = saved_chunks()
        with started(*COMMAND, *LONG, "--scheduler", address) as driver:
            wait_until(lambda: saved_chunks() >= done + 3)
            assert not Path("out/summary.csv").exists()
            worker_processes[0].kill()
            assert driver.wait(240) == 0
    assert Path("out/summary.csv").read_bytes() == unbroken


@pytest.mark.slow
def test_a_lost_scheduler_is_reported():
    with (
        dask_cluster(1) as (address, scheduler, _),
        started(*COMMAND, *LONG, "--scheduler", address, stderr=subprocess.PIPE, text=True) as driver,
    ):
        wait_until(lambda: saved_chunks() >= 1)
        scheduler.kill()
        assert driver.wait(120) == 2
        assert "was lost" in (message := driver.stderr.read()) and "Traceback" not in message


def test_a_worker_with_another_version_is_refused():
    Path("old/attofox-0.1.dist-info").mkdir(parents=True)
    Path("old/attofox-0.1.dist-info/METADATA").write_text("Name: attofox\nVersion: 0.1\n")
    with (
        dask_cluster(1, env=os.environ | {"PYTHONPATH": "old"}) as (address, _, _),
        pytest.raises(InputError, match=r"has attofox 0\.1"),
    ):
        ensemble(SMALL, runs=10, seed=1, scheduler=address)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_refused():
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        ensemble(SMALL, runs=10, seed=1, scheduler=f"127.0.0.1:{free_port()}")


def test_a_worker_on_another_python_is_refused_before_it_is_sent_anything(monkeypatch):
    from distributed import Client

    def versions(client, real=Client.get_versions):
        found = real(client)
        for worker in found["workers"].values():
            worker["host"]["python"] = "3.99.0.final.0"
        return found

    with dask_cluster(1) as (address, _, _):
        monkeypatch.setattr(Client, "get_versions", versions)
        monkeypatch.setattr(Client, "run", pytest.fail)
        monkeypatch.setattr(Client, "submit", pytest.fail)
        with pytest.raises(InputError, match=r"has Python 3\.99"):
            ensemble(SMALL, runs=10, seed=1, scheduler=address)


@pytest.mark.slow
def test_workers_that_join_late_are_kept_busy():
    def meet(folder, number, tick):
        """It ends only when five are under way at once, which is more than a lone worker is ever handed."""
        Path(folder, str(number)).touch()
        for _ in range(1200):
            if len(os.listdir(folder)) >= 5:
                return True
            time.sleep(0.05)
        return False

    Path("met").mkdir()
    tasks = [partial(meet, Path("met").resolve(), number) for number in range(12)]
    with dask_cluster(1) as (address, _, _):
        late = ("--nthreads", "8", "--no-nanny", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        with started(sys.executable, "-m", "dask", "worker", address, *late):
            assert all(Pool(1, address).results(tasks, in_threads=False))


@pytest.fixture(scope="module")
def running_cluster():
    """The address of a cluster for tests that do it no harm. Its worker cannot import from the tests' folders."""
    with dask_cluster(1, cwd=ROOT) as (address, _, _):
        yield address


@pytest.mark.slow
@pytest.mark.parametrize("kind", [FileNotFoundError, ConnectionRefusedError, CancelledError, ZeroDivisionError])
def test_a_tasks_own_error_is_not_blamed_on_the_scheduler(running_cluster, kind):
    def task(tick):
        raise kind("my own mistake")

    with pytest.raises(kind, match="my own mistake"):
        list(Pool(1, running_cluster).results([task], in_threads=False))


def test_an_error_on_this_machine_is_not_blamed_on_the_scheduler(running_cluster):
    def tasks():
        yield lambda tick: 1
        raise PermissionError("my own disk")

    with pytest.raises(PermissionError, match="my own disk"):
        list(Pool(1, running_cluster).results(tasks(), in_threads=False))


def test_a_module_that_the_workers_lack_is_named(running_cluster, monkeypatch):
    Path("my_foxes.py").write_text("from abm import Patch\nclass Mine(Patch): pass\n")
    monkeypatch.syspath_prepend(Path.cwd())
    model = importlib.import_module("my_foxes").Mine
    with pytest.raises(InputError, match="A worker cannot load your code: No module named 'my_foxes'"):
        ensemble(SMALL, runs=2, seed=1, model=model, scheduler=running_cluster)


@pytest.mark.parametrize("failing", ["_ensure_connected", "submit"])
def test_another_version_of_dask_is_named_once_something_fails(running_cluster, monkeypatch, failing):
    from distributed import Client

    def version(name, real=importlib.metadata.version):
        return "2099.1.0" if name == "distributed" else real(name)

    def fail(*arguments, **options):
        raise OSError("a message that the other side could not read")

    def run():
        return list(Pool(1, running_cluster).results([lambda tick: 7], in_threads=False))

    monkeypatch.setattr(importlib.metadata, "version", version)
    monkeypatch.setattr(Client, "run", lambda *arguments, **options: {})  # it would send our stand-in for `version`
    assert run() == [7]
    monkeypatch.setattr(Client, failing, fail)
    with pytest.raises(InputError, match=r"this machine has distributed 2099\.1\.0.*could not read"):
        run()
