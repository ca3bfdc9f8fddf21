"""Work that is spread over a Dask cluster gives what this machine gives."""

import os
import socket
import threading
import time

import numpy as np
import pandas as pd
import pytest
from helpers import ricker, simulated

import salmonbook as sb
from salmonbook._support import cache
from salmonbook.cli import main

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(cache, "load", lambda name: None)
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_sweep_and_many_fits_are_the_same_on_a_cluster_that_loses_a_worker(client, tmp_path):
    def own_rule(run):
        return np.minimum(run / 5000, 0.7)

    def catch(paths):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.05)
        return paths["catch"].median(["year", "trial"])

    stock = sb.Population(
        sb.ricker,
        {"productivity": sb.sweep("a", np.arange(2, 42)), "beta": 1e-3, "sigma": 0.5},
        900,
        {4: 1},
    )
    options = {"metrics": {"catch": catch}, "trials": 50, "outcome_error": 0.2}
    here = sb.simulate(stock, own_rule, **options)
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once_it_has_begun():
        for _ in range(6000):
            if (tmp_path / str(victim)).exists():
                return os.kill(victim, 9)
            time.sleep(0.01)

    killer = threading.Thread(target=kill_once_it_has_begun)
    killer.start()
    there = sb.simulate(stock, own_rule, **options, block_size=50, client=client)
    killer.join()
    assert there.equals(here)
    assert victim not in client.run(os.getpid).values()

    broods = pd.concat(simulated(ricker, seed=n, stock=str(n)) for n in range(3))
    assert sb.fit(broods, client=client).posterior.equals(sb.fit(broods).posterior)
    fishery = sb.assess_mixed_stock(broods, trials=20, years=5, client=client)
    assert fishery.table.equals(sb.assess_mixed_stock(broods, trials=20, years=5).table)


def test_a_scheduler_that_does_not_answer_is_an_input_error(capsys, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert main(["build", "primer", "--scheduler", address, "--out", str(tmp_path)]) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
