"""Our Smsy beside three published assessments. Their inputs are not ours to ship."""

import os
from pathlib import Path

import pandas as pd

import salmonbook as sb

FOLDER = Path(
    os.environ.get("ASSESSMENTS") or Path(__file__).resolve().parents[2] / "shared" / "assessments"
)
STOCKS = {
    "speel_sockeye": "Speel sockeye",
    "karluk_chinook": "Karluk Chinook",
    "chilkat_sockeye": "Chilkat sockeye",
}


def table() -> pd.DataFrame:
    published, rows = pd.read_csv(FOLDER / "published.csv").set_index(["stock", "quantity"]), []
    for stock, name in STOCKS.items():
        found = sb.assess(FOLDER / f"{stock}.csv", bias_correction=True)
        smsy = sb.reference_points(found.fit, bias_correction=True)["smsy"]
        theirs, ours = (
            published.loc[stock, "smsy"][["median", "lower", "upper"]],
            smsy.quantile([0.5, 0.025, 0.975]).values,
        )
        rows.append(
            {
                "stock": name,
                "published": "{:,.0f} ({:,.0f} to {:,.0f})".format(*theirs),
                "state-space": "{:,.0f} ({:,.0f} to {:,.0f})".format(*ours.round(-1)),
                "difference": f"{ours[0] / theirs['median'] - 1:+.0%}",
                "with_counts_exact": f"{found.comparison['smsy'][0] / theirs['median'] - 1:+.0%}",
            }
        )
    return pd.DataFrame(rows)
