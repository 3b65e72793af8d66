"""Serving the live page, to this machine only."""

import importlib.util
import os
import socket
import threading
import warnings
import webbrowser

from meanfield.errors import InputError, whole

HOST = "127.0.0.1"


def serve(port: int = 8765, open_browser: bool = True) -> None:
    """Serve the page until Ctrl-C. It needs the `app` extra, and no internet."""
    port = whole("port", port, 0, 65535)
    if not importlib.util.find_spec("solara"):
        raise InputError(
            "The live page needs Solara. Install attofox with its app extra, attofox[app]: "
            "pip install '.[app]' in its folder."
        )
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(
            f"Cannot use port {port}: {os.strerror(error.errno or 0)}. Choose another with --port."
        ) from None
    os.environ.update(
        SOLARA_APP="experiments.page.view",
        SOLARA_MODE="production",
        SOLARA_THEME_SHOW_BANNER="false",
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
    )
    import uvicorn
    from solara.server.starlette import app

    warnings.filterwarnings("ignore", "Cookies with samesite")  # it concerns pages that are embedded in others
    threading.Thread(target=_warm_up, daemon=True).start()
    address = f"http://{HOST}:{listener.getsockname()[1]}"
    print(f"The page is at {address}. Press Ctrl-C to stop.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=0)
    uvicorn.Server(config).run(sockets=[listener])


def _warm_up() -> None:
    """Compile both clocks' kernels before a slider needs them."""
    from experiments import ensemble, load_scenario

    for clock in ("discrete", "continuous"):
        ensemble(load_scenario(clock=clock, horizon=1), runs=1, seed=0)
