"""Each chapter's headline numbers under five seeds."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from salmonbook.page import about

OUT = Path("_build") / "seeds"


# In the other chapters, a seed also makes up another river.
CHAPTERS = (
    "coho_smolts",
    "fraser_sockeye",
    "hoh_steelhead",
    "interior_fraser_coho",
    "north_coast_coho",
    "your_stock",
)


def table(chapters: tuple[str, ...] = CHAPTERS) -> pd.DataFrame:
    found = []
    for seed in range(1, 6):
        options = [*chapters, "-p", "seed", str(seed), "--out", str(OUT)]
        # No headline rests on the sockeye model comparison.
        options += ["-p", "score_all_stocks", "false"] * ("fraser_sockeye" in chapters)
        subprocess.run([sys.executable, "-m", "salmonbook", "build", *options], check=True)
        for name in chapters:
            found.append(pd.read_csv(OUT / "results" / name / "headlines.csv").assign(chapter=name))
    values = pd.concat(found).groupby(["chapter", "quantity"], sort=False)["value"]
    ranges = values.agg(lowest="min", median="median", highest="max")
    return ranges.map(
        lambda value: f"{value:.0f}" if value.is_integer() and value < 100 else about(value, 3)
    ).reset_index()
