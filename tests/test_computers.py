"""What users' computers do to a command: Ctrl-C, read-only folders, upgrades and Excel."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import ROOT, SALMONBOOK, command

import salmonbook as sb
from salmonbook._support import cache, folders, processes

HOH = ROOT / "data" / "hoh" / "spawner_recruit.csv"


@pytest.mark.skipif(os.name == "nt", reason="a test has no console to send Ctrl-C to")
@pytest.mark.parametrize(
    "words",
    [
        ["fit", ROOT / "data/fraser_sockeye/spawner_recruit.csv", "--pooled", "--curve", "deriso"],
        pytest.param(["build", "fraser_sockeye"], marks=pytest.mark.book),
    ],
    ids=["fit", "build"],
)
@pytest.mark.slow
def test_ctrl_c_leaves_no_traceback_no_process_and_no_partial_result(words, tmp_path):
    environment = {**os.environ, "SALMONBOOK_CACHE": str(tmp_path / "cache")}
    options = {"cwd": tmp_path, "env": environment, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*SALMONBOOK, *map(str, words)], **options) as running:
        running.stderr.readline()
        time.sleep(8)
        children = psutil.Process(running.pid).children(recursive=True)
        running.send_signal(signal.SIGINT)
        said = running.stderr.read()
    assert running.returncode == 1 and "Interrupted" in said and "Traceback" not in said
    _, alive = psutil.wait_procs(children, timeout=10)
    assert [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == []
    assert words[0] == "build" or not list(tmp_path.glob("cache/*"))


def test_a_swallowed_ctrl_c_is_raised_again_and_nothing_is_cached_meanwhile():
    with pytest.raises(KeyboardInterrupt), processes.interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            cache.store(cache.key("partial"), 1)
        for _ in range(600):
            time.sleep(0.1)
        cache.store(cache.key("partial"), 2)
    assert cache.load(cache.key("partial")) is None and not processes.interrupted.is_set()


def test_a_library_that_is_upgraded_under_a_process_caches_nothing(monkeypatch):
    monkeypatch.setattr(folders, "AT_IMPORT", {"gone.py": (1, 1)})
    cache.store(cache.key("mixed"), 1)
    assert cache.load(cache.key("mixed")) is None


@pytest.mark.slow
def test_a_fit_needs_no_cache_folder(tmp_path):
    (tmp_path / "file").touch()
    closed = dict.fromkeys(["XDG_CACHE_HOME", "SALMONBOOK_CACHE"], str(tmp_path / "file" / "x"))
    done = command("fit", HOH, "--curve", "power", env={**os.environ, **closed})
    assert done.returncode == 0, done.stderr


def test_excel_is_told_of_accents(tmp_path):
    for name, marked in (("Rivière", True), ("River", False)):
        sb.write_csv(pd.DataFrame({"stock": [name]}), tmp_path / "out.csv")
        assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked
        assert pd.read_csv(tmp_path / "out.csv")["stock"][0] == name


def test_lags_from_numpy_are_saved_in_the_home_folder(hoh, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    fit = sb.fit(hoh, lags=np.arange(1, 3))
    sb.save_fit(fit, "~/fit.nc")
    assert sb.load_fit(tmp_path / "fit.nc").name == "larkin"


def test_a_dask_worker_with_other_code_is_refused_and_so_is_none(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from salmonbook._support import workers

    shutil.copytree(folders.LIBRARY, tmp_path / "salmonbook")
    with (tmp_path / "salmonbook" / "models" / "curves.py").open("a") as file:
        file.write("# another version\n")
    broods = sb.load("interior_fraser/brood_table")
    monkeypatch.setenv("SALMONBOOK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(workers, "PATIENCE", 1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        words = [
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--no-nanny",
            "--no-dashboard",
        ]
        stale = subprocess.Popen(
            [sys.executable, *words, "--host", "127.0.0.1"], cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        try:
            client.wait_for_workers(1, timeout=120)
            with pytest.raises(sb.InputError, match="another version"):
                sb.fit(broods, client=client)
        finally:
            stale.kill()
            stale.wait()
        with pytest.raises(sb.InputError, match="no workers"):
            sb.fit(broods, client=client)
    assert not list(tmp_path.glob("cache/*"))
