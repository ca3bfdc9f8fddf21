"""What a server's kernel does while it waits, so that a user's run finds all its code loaded."""

import pandas as pd

from salmonbook import charts
from salmonbook.charts import theme
from salmonbook.models.curves import ricker
from salmonbook.simulation import FixedEscapement, Management, Population, SpawnersAbove, simulate


def run() -> None:
    """Make one tiny simulation and two tiny charts."""
    stock = Population(ricker, {"productivity": 3, "beta": 1, "sigma": 0.5}, 1, {4: 0.5, 5: 0.5})
    # Wrapped in a lambda, the metric is never cached, so the Numba kernels do run.
    metrics = {"safe": lambda paths: SpawnersAbove(1.0, 4, geometric=True)(paths)}
    simulate(
        stock,
        FixedEscapement(0.5),
        years=10,
        metrics=metrics,
        outcome_error=0.1,
        error_on="mortality",
        management=Management(forecast_error=0.3),  # it loads scipy.stats, which takes a second
        trials=10,
    )
    table = pd.DataFrame({"year": [1, 2], "spawners": [1, 2]})
    theme.specification(charts.lines(table, "year", "spawners", title=""), caption="")
    theme.specification(charts.distributions(table, ["spawners"], title=""), caption="")
