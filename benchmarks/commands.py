"""Whole commands, timed from an empty cache. Given tables, it times only `fit` on each."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import salmonbook as sb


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
    used = f"; {peak / 1e9:.1f} GB in all processes" * (target >= 120)
    print(f"{label}: {time.perf_counter() - start:.2f} s (target {target:g}){used}", flush=True)


def memory(pid: int) -> int:
    try:
        process = psutil.Process(pid)
        return sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
    except psutil.Error:
        return 0


def main(scratch: Path) -> None:
    cache, out, river = scratch / "cache", ("--out", scratch / "full"), scratch / "river.csv"
    broods = sb.load("fraser_sockeye/spawner_recruit")
    sb.one_stock(broods, "Stellako").head(40).to_csv(river, index=False)
    timed("--help", 0.3, cache, "--help")
    timed("check", 1.5, cache, "check", river)
    timed("fit, 40 new years", 10, cache, "fit", river)
    timed("The whole book from cold", 900, scratch / "cold", "build", *out)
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
            30,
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for table in sys.argv[1:]:
            timed(f"fit, {Path(table).name}", 120, Path(folder), "fit", table, "--csv")
        if not sys.argv[1:]:
            main(Path(folder))
