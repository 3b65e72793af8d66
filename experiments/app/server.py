"""Serving the live page, to this machine only.

The browser holds the scenario, and asks for each thing that it draws.
"""

import importlib.metadata
import importlib.util
import json
import sys
import threading
import webbrowser
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from experiments.app import controls
from experiments.app.live import LiveRuns
from experiments.app.outlook import fate, outlook
from experiments.io.formats import json_text
from experiments.io.scenarios import load_scenario
from meanfield import PRESETS, InputError, Scenario
from meanfield.errors import whole
from meanfield.scenario.loading import Source

HOST = "127.0.0.1"
MAX_BYTES = 50_000_000
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class _Server(ThreadingHTTPServer):
    files: dict[str, Path]
    runs: LiveRuns
    opening_state: dict[str, Any]  # what a tab starts from

    def server_bind(self) -> None:
        """Take the port only if no other server has it.

        Elsewhere, reusing an address just allows a quick restart. On Windows it lets two servers share a port.
        """
        self.allow_reuse_address = sys.platform != "win32"
        self.allow_reuse_port = False
        super().server_bind()

    def answer(self, path: str, request: dict[str, Any]) -> dict[str, Any]:
        """Return the answer to one of the page's requests. An unknown path or a missing field is a KeyError."""
        scenario: Any = Scenario().replace(**request["scenario"]) if "scenario" in request else None
        routes = {
            "/start": lambda: self.opening_state,
            "/open": lambda: controls.with_controls(controls.opened(request)),
            "/change": lambda: controls.described(scenario.replace(**request["changes"])),
            "/outlook": lambda: outlook(scenario),
            "/fate": lambda: fate(scenario),
            "/frame": lambda: self.runs.frame(request["run"], scenario, request["steps"]),
            "/drop": lambda: self.runs.drop(request["run"]),
        }
        return routes[path]()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *given: Any) -> None:
        """Keep requests out of the terminal."""

    def handle(self) -> None:
        with suppress(ConnectionError):  # the tab has closed
            super().handle()

    def _is_ours(self) -> bool:
        """Return whether a request comes from our page. Another site in the same browser gets no answer."""
        host = self.headers.get("Host", "")
        is_local = host.rsplit(":", 1)[0] in (HOST, "localhost")
        origin = self.headers.get("Origin", f"http://{host}")
        return is_local and origin == f"http://{host}"

    def _send(self, content: bytes, kind: str) -> None:
        self.send_response(200)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-cache")
        self.end_headers()
        self.wfile.write(content)

    def do_GET(self) -> None:
        name = self.path.partition("?")[0].removeprefix("/") or "index.html"
        file = self.server.files.get(name)
        if file is None or not self._is_ours():
            return self.send_error(404)
        self._send(file.read_bytes(), _CONTENT_TYPES[file.suffix])

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not (self._is_ours() and length.isdecimal() and int(length) <= MAX_BYTES):
            return self.send_error(403)
        try:
            answer = self.server.answer(self.path, json.loads(self.rfile.read(int(length))))
        except InputError as error:
            answer = {"error": str(error)}
        except (KeyError, TypeError, json.JSONDecodeError):
            return self.send_error(400)
        # Frames come many times a second, and hold plain types only.
        text = json.dumps(answer) if self.path == "/frame" else json_text(answer)
        self._send(text.encode(), "application/json")


def _bokeh_scripts() -> Path:
    """Return the folder of Bokeh's JavaScript, after checking that it is a version that the page can use."""
    advice = "Install attofox with its app extra, attofox[app]: pip install '.[app]' in its folder."
    bokeh = importlib.util.find_spec("bokeh")
    if bokeh is None or bokeh.origin is None:
        raise InputError(f"The live page needs Bokeh. {advice}")
    version = importlib.metadata.version("bokeh")
    if not version.startswith("3."):
        raise InputError(f"The live page needs Bokeh 3, and this machine has Bokeh {version}. {advice}")
    return Path(bokeh.origin).parent / "server" / "static" / "js"


def serve(port: int = 8765, open_browser: bool = True, scenario: Source = "patch") -> None:
    """Serve the live page to this machine until Ctrl-C. It needs the `app` extra, and no internet.

    Parameters
    ----------
    port : int
        The port to listen on. With 0, the system chooses a free one.
    open_browser : bool
        Whether to open the page in the default browser.
    scenario : Scenario, str or path
        The scenario that the page starts from, the name of a preset, or a TOML file.

    Returns
    -------
    None

    Examples
    --------
    >>> attofox.serve(port=0, open_browser=False, scenario="small-patch")  # doctest: +ELLIPSIS
    The page is at http://127.0.0.1:... Press Ctrl-C to stop.
    """
    port = whole("port", port, 0, 65535)
    first = load_scenario(scenario)
    library = _bokeh_scripts()
    try:
        server = _Server((HOST, port), _Handler)
    except OSError as error:
        raise InputError(f"Cannot use port {port}: {error.strerror}. Choose another with --port.") from None
    files = [*(Path(__file__).parent / "static").iterdir(), library / "bokeh.min.js", library / "bokeh-api.min.js"]
    preset_name = next((name for name in PRESETS if load_scenario(name) == first), "")
    server.files = {file.name: file for file in files}
    server.runs = LiveRuns()
    server.opening_state = controls.with_controls(first) | {"presets": PRESETS, "preset": preset_name}
    address = f"http://{HOST}:{server.server_port}"
    print(f"The page is at {address}. Press Ctrl-C to stop.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    with server:
        server.serve_forever()
