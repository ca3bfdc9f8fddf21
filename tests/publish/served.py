"""`salmonbook serve`, as a process of its own on loopback."""

import contextlib
import http.client
import json
import subprocess
import time
from urllib.parse import urlsplit

from helpers import SALMONBOOK


class Server:
    def __init__(self, out, chapter, *flags, **options):
        self.out = out
        self.chapter = chapter
        words = [*SALMONBOOK, "serve", out, "--no-browser", *flags]
        self.process = subprocess.Popen(
            words, stdout=subprocess.PIPE, text=True, cwd=out.parent, **options
        )
        self.address = self.process.stdout.readline().strip()
        self.port, self.query = urlsplit(self.address).port, urlsplit(self.address).query
        self.token = self.query.partition("=")[2]

    def send(self, path, body=None, token=True, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            path += ("&" if "?" in path else "?") + self.query * token
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode(errors="replace")

    def ask(self, action, **sent):
        _, answer = self.send(f"/_live/{action}", json.dumps({"chapter": self.chapter, **sent}))
        return json.loads(answer)

    def start(self, goal):
        return self.ask("run", values={"goal": goal})["job"]

    def wait(self, job, through=("waiting", "running")):
        while (news := self.ask("news", job=job))["state"] in through:
            time.sleep(0.05)
        return news

    def page(self):
        return (self.out / "html" / f"{self.chapter}.html").read_text("utf-8")

    def stop(self):
        self.process.terminate()
        self.process.communicate()
