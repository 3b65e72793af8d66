import os
import shutil
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already share the cores among themselves
os.environ["MPLBACKEND"] = "Agg"

import pytest
from helpers import small
from hypothesis import HealthCheck, settings
from long_sweep import RUNS, VARY

from experiments import sweep

signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background would pass on a deaf ear to Ctrl-C
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The table of the long sweep, when nothing stops it."""
    folder = tmp_path_factory.mktemp("unbroken")
    sweep(small(horizon=100), vary=VARY, runs=RUNS, seed=5, workers=1, out=folder)
    return (folder / "summary.csv").read_bytes()


@pytest.fixture
def browser():
    """Headless Chromium, which can reach nothing but this machine."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("ATTOFOX_NEEDS_BROWSER") else pytest.skip)("there is no Chromium on the PATH")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=offline)
