"""Real servers on free loopback ports."""

import os
import socket
import subprocess
import sys
import time
import urllib.request

SERVE = (sys.executable, "-m", "nullcline", "serve", "--no-browser", "--port")
GUNICORN = (sys.executable, "-m", "gunicorn", "-c", "python:nullcline.gunicorn_config")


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
        port = [] if command == GUNICORN else [self.port]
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

    def is_healthy(self):
        assert self.process.poll() is None, "the server has exited"
        try:
            return urllib.request.urlopen(f"{self.url}/healthz", timeout=5).status == 200
        except OSError:
            return False
