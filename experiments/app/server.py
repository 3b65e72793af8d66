"""Serving the live page, to this machine only.

The browser holds the scenario, and asks for each thing that it draws.
"""

import json
import logging
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from experiments.app.answers import Answers
from experiments.app.tabs import NoteCollector
from experiments.io.formats import json_text
from experiments.io.scenarios import load_scenario
from meanfield import InputError
from meanfield.errors import whole
from meanfield.progress import log
from meanfield.scenario.loading import Source

HOST = "127.0.0.1"
MAX_BYTES = 50_000_000
_FILES = {file.name: file for file in (Path(__file__).parent / "static").iterdir()}
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class _Server(ThreadingHTTPServer):
    answers: Answers

    def server_bind(self) -> None:
        """Take the port only if no other server has it.

        Elsewhere, reusing an address just allows a quick restart. On Windows it lets two servers share a port.
        """
        self.allow_reuse_address = sys.platform != "win32"
        self.allow_reuse_port = False
        super().server_bind()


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
        file = _FILES.get(name)
        if file is None or not self._is_ours():
            return self.send_error(404)
        self._send(file.read_bytes(), _CONTENT_TYPES[file.suffix])

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not (self._is_ours() and length.isdecimal() and int(length) <= MAX_BYTES):
            return self.send_error(403)
        try:
            answer = self.server.answers.answer(self.path, json.loads(self.rfile.read(int(length))))
        except (KeyError, TypeError, ValueError):
            return self.send_error(400)
        # Frames come many times a second, and hold plain types only.
        text = json.dumps(answer) if self.path == "/frame" else json_text(answer)
        self._send(text.encode(), "application/json")


def serve(port: int = 8765, open_browser: bool = True, scenario: Source = "patch") -> None:
    """Serve the live page to this machine until Ctrl-C. It needs no internet.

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
    try:
        server = _Server((HOST, port), _Handler)
    except OSError as error:
        raise InputError(f"Cannot use port {port}: {error.strerror}. Choose another with --port.") from None
    folders = [Path.cwd()]
    if isinstance(scenario, str | os.PathLike):
        folders.append(Path(scenario).absolute().parent)
    server.answers = Answers(first, folders)
    address = f"http://{HOST}:{server.server_port}"
    print(f"The page is at {address}. Press Ctrl-C to stop.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    collector = NoteCollector()
    log.addHandler(collector)
    log.setLevel(logging.INFO)
    try:
        with server:
            server.serve_forever()
    finally:
        log.removeHandler(collector)
