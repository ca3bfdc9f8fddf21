"""How often the default fit's 90% intervals hold the truth, on simulated Ricker stocks."""

from itertools import product

import numpy as np
import pandas as pd

import salmonbook as sb

STOCKS, BROODS, AGE, SMAX = 200, 30, 4, 10_000
# The ranges of productivity and of mean exploitation rate.
KINDS = {"Ordinary": ((2, 8), (0.2, 0.5)), "Weak, and fished hard": ((2, 3), (0.4, 0.5))}
DESIGNS = {"Independent of past recruits": False, "From past recruits": True}


def stocks(linked: bool, alphas: tuple, rates: tuple) -> tuple[pd.DataFrame, pd.Series]:
    """Fished stocks. Unless `linked`, the same spawners meet fresh luck, which they cannot have come from."""
    rng, years = np.random.default_rng(1), 20 + BROODS
    productivity, sigma = rng.uniform(*alphas, STOCKS), rng.uniform(0.3, 0.8, STOCKS)
    luck, fresh = np.exp(sigma * rng.standard_normal((2, years, STOCKS)))
    rate = rng.uniform(*rates, STOCKS) + rng.uniform(-0.1, 0.1, (years, STOCKS))
    spawners = np.full((years, STOCKS), SMAX / 2)
    for t in range(AGE, years):
        run = sb.ricker(spawners[t - AGE], productivity, beta=1 / SMAX) * luck[t - AGE]
        spawners[t] = run * (1 - rate[t])
    recruits = sb.ricker(spawners, productivity, beta=1 / SMAX) * (luck if linked else fresh)
    broods = pd.concat(
        pd.DataFrame(
            {
                "stock": str(s),
                "brood_year": range(years),
                "spawners": spawners[:, s],
                "recruits": recruits[:, s],
            }
        ).tail(BROODS)
        for s in range(STOCKS)
    )
    return broods, pd.Series(productivity)


def table() -> pd.DataFrame:
    rows = []
    for (kind, ranges), (design, linked) in product(KINDS.items(), DESIGNS.items()):
        broods, productivity = stocks(linked, *ranges)
        found = sb.estimates(sb.fit(broods))
        smsy = sb.reference_points(sb.ricker, productivity=productivity.to_numpy(), beta=1 / SMAX)[
            "smsy"
        ]
        for quantity, truth in {
            "productivity": productivity.to_numpy(),
            "smsy": smsy.values,
        }.items():
            own = found[found["quantity"] == quantity]
            held = ((own["p5"] <= truth) & (truth <= own["p95"])).mean()
            rows.append(
                {
                    "stocks": kind,
                    "spawners": design,
                    "quantity": quantity.capitalize(),
                    "truth_in_90%_interval": f"{held:.0%}",
                    "median_error": f"{round(100 * np.median(own['median'] / truth - 1))}%",
                }
            )
    return pd.DataFrame(rows)
