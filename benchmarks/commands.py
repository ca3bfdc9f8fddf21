"""Whole commands, timed from an empty cache. Name some of the `parts`, or tables, for only those."""

import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import salmonbook as sb

sys.path.append(str(Path(__file__).parents[1] / "validation"))
import daily_runs
import fisheries_study


def timed(label: str, target: float, cache: Path, *arguments: object) -> None:
    words = [sys.executable, "-m", "salmonbook", *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            words, stdout=log, stderr=log, env={**os.environ, "SALMONBOOK_CACHE": str(cache)}
        )
        while True:
            try:
                status = process.wait(0.5)
                break
            except subprocess.TimeoutExpired:
                peak = max(peak, memory(process.pid))
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    used = f"; {peak / 1e9:.1f} GB in all processes" * (target >= 45)
    print(f"{label}: {time.perf_counter() - start:.2f} s (target {target:g}){used}", flush=True)


def memory(pid: int) -> int:
    try:
        process = psutil.Process(pid)
        return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
    except psutil.Error:
        return 0


def commands(scratch: Path) -> None:
    cache, river = scratch / "cache", scratch / "river.csv"
    broods = sb.load("fraser_sockeye/spawner_recruit")
    sb.one_stock(broods, "Stellako").head(40).to_csv(river, index=False)
    timed("--help", 0.3, cache, "--help")
    timed("check", 1.5, cache, "check", river)
    for copies in (100, 1000):
        many = [pd.read_csv(river).assign(stock=f"Stock {n}") for n in range(copies)]
        pd.concat(many).to_csv(scratch / "many.csv", index=False)
        timed(
            f"check, {40 * copies:,} rows", 1.5 * copies / 10, cache, "check", scratch / "many.csv"
        )
    timed("fit, 40 new years", 2, cache, "fit", river)
    timed("assess, 40 new years", 3, scratch / "one", "assess", river)
    timed("forecast, 40 years", 5, cache, "forecast", river)
    timed("assess --report", 15, scratch / "two", "assess", river, "--report", scratch / "r.html")
    for template in ("run_table.csv", "run_table_with_cvs.csv"):  # these need state-space fits
        runs = Path(__file__).parents[1] / "starter" / "templates" / template
        report = ["--report", scratch / "r.html"]
        timed(f"assess --report, {template}", 90, scratch / template, "assess", runs, *report)
    for broods_kept in (50, 500):
        long = pd.concat(
            [broods.query("stock == 'Stellako'").dropna(subset="recruits").head(50)] * 10
        )
        long.assign(brood_year=range(1500, 2000)).head(broods_kept).to_csv(
            scratch / "long.csv", index=False
        )
        for kind in ("ar1", "random_walk"):
            timed(
                f"fit, {broods_kept} broods, {kind}",
                10,
                cache,
                "fit",
                scratch / "long.csv",
                "--residuals",
                kind,
            )


def fisheries(scratch: Path) -> None:
    """Simulated stocks of 60 broods."""
    for stocks, target in ((9, 15), (27, 45)):
        table = scratch / f"{stocks}_stocks.csv"
        broods = fisheries_study.simulated(np.random.default_rng(1), stocks, broods=60).broods
        broods.round().to_csv(table, index=False)
        timed(f"mixed-stock, {stocks} stocks", target, scratch / table.stem, "mixed-stock", table)


def in_season(scratch: Path) -> None:
    """A simulated river, with 200 days in each season."""
    counts = daily_runs.simulated(np.random.default_rng(1), years=46, width=25)
    table = scratch / "weir.csv"
    counts[counts["date"] <= "2024-07-20"].to_csv(table, index=False)
    command = ["in-season", table, "--escapement-goal", 40_000]
    timed("in-season, 45 years", 3, scratch / "weir", *command)
    timed("in-season --report", 10, scratch / "weir", *command, "--report", scratch / "r.html")


def book(scratch: Path) -> None:
    out = "--out", scratch / "full"
    timed("The whole book from cold", 300, scratch / "cold", "build", *out)
    timed("The whole book, unchanged", 20, scratch / "cold", "build", *out)
    for chapter, *change in [
        ("hoh_steelhead", "escapement_goal", 3000),
        ("coho_smolts", "trials", 400),
        ("interior_fraser_coho", "outcome_error", 0.3),
        ("north_coast_coho", "cost_ratio", 3),
        ("fraser_sockeye", "exploitation_rate", 0.5),
        ("fraser_sockeye", "years", 40),
        ("your_stock", "outcome_error", 0.3),
    ]:
        timed(
            f"{chapter} with another {change[0]}",
            8 if chapter == "hoh_steelhead" else 30,
            scratch / "cold",
            "build",
            chapter,
            "-p",
            *change,
            *out,
        )
    timed(
        "The whole book from cold, --quick",
        300,
        scratch / "quick",
        "build",
        "--quick",
        "--out",
        scratch / "q",
    )
    timed(
        "fraser_sockeye from cold",
        480,
        scratch / "sockeye",
        "build",
        "fraser_sockeye",
        "--out",
        scratch / "s",
    )


def served(scratch: Path) -> None:
    """From a drop, or from pressing Run, once the workers are warm. The browser's drawing is left out."""
    out, cache = scratch / "served", scratch / "cold"
    timed("Two chapters, to serve", 60, cache, "build", "hoh_steelhead", "your_stock", "--out", out)
    words = [sys.executable, "-m", "salmonbook", "serve", str(out), "--no-browser"]
    settings = {**os.environ, "SALMONBOOK_CACHE": str(cache)}
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=settings) as server:
        home, token = server.stdout.readline().strip().split("?")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def ask(action: str, sent: dict | bytes) -> dict:
            body = sent if isinstance(sent, bytes) else json.dumps(sent).encode()
            return json.load(opener.open(f"{home}_live/{action}?{token}&name=river.csv", body))

        def wait(label: str, target: float, action: str, job: dict, key: str | None = None) -> None:
            """Until the job's news has this key, or else until it is done."""
            while key not in (news := ask(action, job)) and (key or news["state"] != "done"):
                if news["state"] not in ("waiting", "running", "working"):
                    server.terminate()
                    sys.exit(f"{label}: {news}")
                time.sleep(0.05)
            print(f"Served, {label}: {time.perf_counter() - start:.2f} s (target {target})")

        time.sleep(15)
        start = time.perf_counter()
        job = ask("run", {"chapter": "hoh_steelhead", "values": {"escapement_goal": 3100}})
        wait("another Hoh goal's headlines", 3, "news", job, "comparison")
        wait("its whole page", 5, "news", job)

        broods = sb.one_stock(sb.load("fraser_sockeye/spawner_recruit"), "Stellako").head(40)
        time.sleep(15)
        start = time.perf_counter()
        river = ask("upload", broods.to_csv(index=False).encode())
        form = {"chapter": "your_stock", "values": {"data": river}}
        wait("a new 40-year file's answer", 2, "answer_news", ask("answer", form), "reply")
        wait("its whole page", 20, "news", ask("run", form))
        server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        parts = {
            "commands": commands,
            "fisheries": fisheries,
            "in-season": in_season,
            "book": book,
            "served": served,
        }
        for part in sys.argv[1:] or parts:
            if part in parts:
                parts[part](Path(folder))
                continue
            for verb in ("fit", "assess"):
                timed(f"{verb}, {Path(part).name}", 120, Path(folder) / verb, verb, part, "--csv")
