"""A network with only loopback, and the servers that the checks start in it."""

import ctypes
import os
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from .failure import expect

CLONE_NEWNET = 0x40000000
REGISTRY_PORT = 5000


def isolate() -> None:
    """Moves this process, and all that it starts, into a new network namespace."""
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET) != 0:
        raise OSError(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        """Requests are not logged."""

    def guess_type(self, path: str | os.PathLike[str]) -> str:
        """Helm 3 knows an archive by its type alone."""
        return "application/gzip" if str(path).endswith(".tgz") else "application/octet-stream"


@contextmanager
def web_server(directory: Path) -> Iterator[str]:
    """Serves the directory, and gives its address."""
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Handler, directory=str(directory))
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def registry(directory: Path) -> Iterator[str]:
    """Runs a real OCI registry, and gives its host and port."""
    address = f"127.0.0.1:{REGISTRY_PORT}"
    command = ["docker-registry", "serve", str(Path(__file__).parent / "data/registry.yml")]
    settings = {
        "REGISTRY_HTTP_ADDR": address,
        "REGISTRY_STORAGE_FILESYSTEM_ROOTDIRECTORY": str(directory),
    }
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=settings, stdout=quiet, stderr=quiet) as server:
        try:
            wait_for_port(REGISTRY_PORT)
            yield address
        finally:
            server.terminate()


def wait_for_port(port: int) -> None:
    deadline = time.monotonic() + 30
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        expect(time.monotonic() < deadline, f"nothing listens on port {port}")
        time.sleep(0.05)
