"""The server's guards and its runs, on a small book."""

import json
import os
import signal
import socket
import subprocess
import time
from urllib.parse import quote

import psutil
import pytest
import small_book
from served import Server

from salmonbook.publish.live import uploads

pytestmark = pytest.mark.book


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """For the server's own work, where any chapter will do. It starts with no site."""
    root = small_book.write(tmp_path_factory.mktemp("books"), chapters=["one"])
    running = Server(root / "_build", "one")
    yield running
    running.stop()


def test_strangers_are_refused(server):
    assert server.send("/index.html")[0] == 200
    assert server.send(f"/{server.token}/index.html", token=False)[0] == 200
    for path, body in (("/index.html", None), ("/_live/panel.js", None), ("/_live/run", "{}")):
        for options in (
            {"token": False},
            {"token": False, "Cookie": f"salmonbook-{server.port}={server.token}"},
            {"Host": f"example.org:{server.port}"},
            {"Origin": "http://example.org"},
            {"Origin": f"http://127.0.0.1:{server.port + 1}"},
            {"Origin": "null"},
        ):
            status, text = server.send(path, body, **options)
            assert status == 403 and server.token not in text
        assert server.send(f"/{server.token[:-1]}{path}", body, token=False)[0] == 403
    assert "--proxy" in server.send("/index.html", Host="hub.example.org")[1]
    listening = psutil.Process(server.process.pid).net_connections("tcp")
    assert {c.laddr.ip for c in listening if c.status == "LISTEN"} == {"127.0.0.1"}


def test_nothing_outside_the_site_is_served_or_read(server):
    (secret := server.out.parent / "secret.csv").write_text("mine")
    paths = ["/../../secret.csv", "/%2e%2e/%2e%2e/secret.csv", "/..%5c..%5csecret.csv"]
    paths += [f"/{quote(str(secret))}", "/.salmonbook.json", "/_live/server.py", "/%00", "/_static"]
    if os.name != "nt":
        (server.out / "html" / "link.csv").symlink_to(secret)
        paths.append("/link.csv")
    assert [server.send(path)[0] for path in paths] == [404] * len(paths)
    (server.out / "html" / "link.csv").unlink(missing_ok=True)
    for data in (str(secret), {"key": str(secret)}, {"key": ["x"]}):
        for action in ("run", "answer"):
            assert "cannot name a path" in server.ask(action, values={"data": data})["message"]
    assert "cannot be" in server.ask("run", values={"goal": "__import__('os')"})["message"]
    assert server.send("/_live/run", "[1")[0] == 400
    assert server.send("/_live/upload", "", **{"Content-Length": str(10**8)})[0] == 413


@pytest.mark.parametrize(
    "name", ["../../x.csv", "..\\x.csv", "C:x.csv", "NUL.csv", "..", "é" * 300]
)
def test_an_upload_stays_in_its_folder(tmp_path, name):
    kept = uploads.Uploads(tmp_path)
    path = kept.path(kept.add(name, b"fish")).resolve()
    assert path.parents[1] == tmp_path / "uploads" and path.read_bytes() == b"fish"


def test_two_tabs_each_get_their_run(server):
    first, second = map(server.wait, [server.start(2000), server.start(2800)])
    assert (first["state"], second["state"]) == ("done", "done")
    assert "Goal, 2,800" in server.page()
    assert second["comparison"] == {
        "headlines": [["Half", 1000, 1400]],
        "is_like_with_like": True,
        "changes": ["Goal, from 2,000 to 2,800"],
    }


def test_a_cancelled_run_or_a_killed_worker_leaves_the_page(server):
    before = server.page()
    server.ask("cancel", job=(job := server.start(1100)))
    assert server.wait(job)["state"] == "cancelled"
    job = server.start(1200)
    while server.ask("news", job=job)["message"] != "Running":
        time.sleep(0.01)
    for worker in psutil.Process(server.process.pid).children():
        worker.kill()
    assert server.wait(job)["state"] == "failed" and server.page() == before
    assert server.wait(server.start(1300))["state"] == "done" and "Goal, 1,300" in server.page()


@pytest.mark.slow
def test_a_killed_server_leaves_the_site_and_no_process(server):
    before, other = server.page(), Server(server.out, server.chapter)
    other.wait(other.start(1400), through=["waiting"])
    workers = psutil.Process(other.process.pid).children(recursive=True)
    other.process.kill()
    other.process.communicate()
    assert workers and server.page() == before
    alive = psutil.wait_procs(workers, timeout=60)[1]
    assert [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == []
    assert server.wait(server.start(1400))["state"] == "done"


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C to a whole console")
def test_behind_a_proxy_and_stopped_by_ctrl_c_while_it_reads(server):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    flags = ["--port", str(port), "--proxy", "https://hub.example.org/user/me/proxy/1/"]
    other = Server(server.out, server.chapter, *flags, stderr=subprocess.PIPE)
    other.port = port
    assert other.address.startswith("https://hub.example.org/user/me/proxy/1/?token=")
    hub = {"Host": "hub.example.org", "Origin": "https://hub.example.org"}
    assert other.send("/_live/form", '{"chapter": "one"}', **hub)[0] == 200
    assert other.send("/index.html", Host="example.org")[0] == 403

    rows = "".join(f"{n // 50},{1950 + n % 50},{n + 1},{n + 2}\n" for n in range(300_000))
    file = json.loads(
        other.send("/_live/upload?name=big.csv", f"stock,year,spawners,recruits\n{rows}")[1]
    )
    job = other.ask("answer", values={"data": file})["job"]
    assert other.ask("answer_news", job=job) == {"state": "working", "message": "Reading"}
    workers = psutil.Process(other.process.pid).children(recursive=True)
    other.process.send_signal(signal.SIGINT)
    _, said = other.process.communicate(timeout=30)
    assert other.process.returncode == 0 and "Traceback" not in said
    assert [p for p in psutil.wait_procs(workers, timeout=60)[1] if p.status() != "zombie"] == []
