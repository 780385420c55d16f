"""Real servers on free loopback ports."""

import itertools
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections import Counter
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest
import redis

SERVE = (sys.executable, "-m", "nullcline", "serve", "--no-browser", "--port")
GUNICORN = (sys.executable, "-m", "gunicorn", "-c", "python:nullcline.server.gunicorn_config")


def require(program):
    """On Linux, CI installs every program, and must fail rather than skip without one."""
    if not shutil.which(program):
        installed = os.environ.get("CI") and sys.platform == "linux"
        (pytest.fail if installed else pytest.skip)(f"needs {program}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


class Server:
    """`command` is followed by the port, then by `more`. Gunicorn reads the port from PORT."""

    def __init__(self, *more, command=SERVE, prefix="", cwd=None, **environment):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}{prefix}"
        port = [] if "gunicorn" in command else [self.port]
        self.words = [str(word) for word in (*command, *port, *more)]
        environment |= {"HOST": "127.0.0.1", "PORT": str(self.port)}
        self.options = {"env": os.environ | environment, "cwd": cwd, "stdout": subprocess.DEVNULL}

    def __enter__(self):
        self.process = subprocess.Popen(self.words, **self.options)
        try:
            eventually(self.is_healthy, 60)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def ask(self, lane, path, query="", **more):
        body = json.dumps({"path": path, "query": query, **more}).encode()
        with urllib.request.urlopen(f"{self.url}/api/{lane}", body, timeout=200) as response:
            return json.load(response)

    def is_healthy(self):
        assert self.process.poll() is None, "the server has exited"
        try:
            return urllib.request.urlopen(f"{self.url}/healthz", timeout=5).status == 200
        except OSError:
            return False


@contextmanager
def redis_server():
    """A Redis of our own: its process, its URL and a client."""
    require("redis-server")
    port = free_port()
    words = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL)
    url = f"redis://127.0.0.1:{port}/0"
    client = redis.from_url(url)

    def is_up():
        try:
            return client.ping()
        except redis.ConnectionError:
            return False

    try:
        eventually(is_up)
        yield process, url, client
    finally:
        process.kill()
        process.wait()


@contextmanager
def balancer(*servers):
    """A reverse proxy that passes each request to the next server. Gives its URL, and counts."""
    turns, counts = itertools.cycle(servers), Counter()

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            port = next(turns).port
            counts[port] += 1
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(HTTPConnection("127.0.0.1", port)) as behind, suppress(ConnectionError):
                behind.request(self.command, self.path, body, dict(self.headers))
                response = behind.getresponse()
                self.send_response_only(response.status)
                for name, value in response.getheaders():
                    if name.lower() not in ("connection", "transfer-encoding"):
                        self.send_header(name, value)
                self.end_headers()
                self.wfile.write(response.read())

        do_GET = do_POST = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}", counts
        finally:
            proxy.shutdown()
