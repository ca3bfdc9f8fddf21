"""Write the tables of the page "Checking the statistics". Name some to run only those."""

import sys
from pathlib import Path

import advice_study
import agencies
import calibration
import cautions_study
import counts_study
import coverage_study
import fisheries_study
import in_season_study
import published_fisheries
import seeds

STUDIES = {
    "advice": advice_study,
    "cautions": cautions_study,
    "coverage": coverage_study,
    "counts": counts_study,
    "agencies": agencies,
    "fisheries": fisheries_study,
    "published_fisheries": published_fisheries,
    "in_season": in_season_study,
    "calibration": calibration,
    "seeds": seeds,
}

if __name__ == "__main__":
    folder, failed = Path(__file__).resolve().parents[1] / "data" / "validation", False
    folder.mkdir(exist_ok=True)
    for name in sys.argv[1:] or STUDIES:
        table = STUDIES[name].table()
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
        print(table.to_string(index=False))
        failed |= bool((table == "FAILS").any(axis=None))
    sys.exit(failed)
