"""Each chapter's headline numbers under five seeds."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from salmonbook.page import about

OUT = Path("_build") / "seeds"


def table() -> pd.DataFrame:
    found = []
    for seed in range(1, 6):
        # No headline rests on the sockeye model comparison.
        options = ["-p", "seed", str(seed), "-p", "score_all_stocks", "false", "--out", str(OUT)]
        subprocess.run([sys.executable, "-m", "salmonbook", "build", *options], check=True)
        for path in sorted(OUT.glob("results/*/headlines.csv")):
            found.append(pd.read_csv(path).assign(chapter=path.parent.name))
    values = pd.concat(found).groupby(["chapter", "quantity"], sort=False)["value"]
    ranges = values.agg(lowest="min", median="median", highest="max")
    return ranges.map(
        lambda value: f"{value:.0f}" if value.is_integer() and value < 100 else about(value, 3)
    ).reset_index()
