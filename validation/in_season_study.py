"""The in-season update beside the simple reference method, on real rivers and on simulated ones."""

import daily_runs
import numpy as np
import pandas as pd
from agencies import FOLDER

import salmonbook as sb

DAILY_COUNTS = FOLDER.parent / "daily_counts"  # the agencies' files are not ours to ship
RIVERS = 40
SEED = 3


def real_rivers() -> list[pd.DataFrame]:
    """Chinook of three runs at Bonneville Dam, and sockeye at the Chilkoot weir."""
    dam = pd.read_csv(DAILY_COUNTS / "bonneville_chinook.csv", parse_dates=["date"])
    weir = pd.read_csv(DAILY_COUNTS / "chilkoot_sockeye.csv", parse_dates=["date"])
    runs = [run.rename(columns={"adults": "count"}) for _, run in dam.groupby("run")]
    return [river[["date", "count"]] for river in [*runs, weir]]


def compared(rivers: list[pd.DataFrame]) -> pd.DataFrame:
    """By `usual_share`, each method's mean absolute log error, and how often its 80% intervals held."""
    ours = pd.concat(sb.forecast_in_season(river).record for river in rivers)
    errors = ours.pivot_table("error", "usual_share", "method")
    held = ours.query("method == 'updated'").groupby("usual_share")["held"].mean()
    reference = pd.concat(map(daily_runs.reference, rivers)).groupby("usual_share").mean()
    return errors.assign(held=held, reference=reference["error"], reference_held=reference["held"])


def table() -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    simulated = []
    for _ in range(RIVERS):
        width, shift, log_size = rng.uniform([6, 1.5, 7], [18, 6, 12])
        simulated.append(
            daily_runs.simulated(rng, 30, np.exp(log_size), "07-15", round(width), shift)
        )
    rows = []
    for name, rivers in {"Four real runs": real_rivers(), "Simulated": simulated}.items():
        results = compared(rivers)
        for method, words in {
            "preseason": "Error before the season",
            "count_alone": "Error of the count alone",
            "reference": "Error of the reference",
            "updated": "Error of the update",
            "held": "The update's 80% interval held",
        }.items():
            form = "{:.0%}" if method == "held" else "{:.2f}"
            by_stage = {
                f"{share:.0%} passed": form.format(x) for share, x in results[method].items()
            }
            rows.append({"rivers": name, "measure": words, **by_stage})
    return pd.DataFrame(rows)
