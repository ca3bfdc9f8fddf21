# %% [markdown]
# # Next season: forecasting a run, and managing on a forecast
#
# A goal is reviewed every few years, but a forecast is due every winter. How good can one be, and what does its error cost?
#
# **The river on this page is simulated.** For yours, run `salmonbook forecast my_river.xlsx`.

# %% [markdown]
# **This chapter teaches** how to test a forecast fairly, and how to try a {term}`harvest rule` as it would really be run.
# **It assumes** the [primer](primer).

# %%
import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook.page import about, chance, percent
from salmonbook.parameters import (
    CV,
    Count,
    Positive,
    Rate,
    Seed,
    Spread,
    Trials,
)

# %% tags=["parameters"]
# The spawners that next year's run should provide.
escapement_goal: Positive = 6000
# The sd of the log of run over forecast, in the trials. The default is that of the past forecasts.
forecast_error: Spread | None = None
# The coefficient of variation of future counts of spawners. Assumed.
escapement_cv: CV = 0.2
# The years between reviews of the goal.
every: Count = 5
# The share by which productivity falls, in the trials of a decline. Assumed.
decline: Rate = 0.4
# Posterior draws to simulate.
trials: Trials = 1000
# The seed of all random numbers.
seed: Seed = 1
# Fewer trials.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("next_season", globals())
trials = min(trials, 200) if quick else trials

# %%
from studies.next_season import NextSeason

study = NextSeason(page)

# %% [markdown]
# ## A simulated river
#
# Each {term}`brood` follows a Ricker curve with runs of luck, and comes home at ages 4, 5 and 6, in shares that vary. The share of the run that is caught varies widely. The table holds only the fish that have returned so far.

# %% tags=["show-input"]
rng = np.random.default_rng(seed)
ages = np.array([4, 5, 6])
fish = np.full((66, 3), 5000.0)  # by the year of their return, and age
luck = 0
rows = []
for year in range(60):
    spawners = fish[year].sum() * rng.beta(4, 2.5)
    luck = 0.4 * luck + rng.normal(0, 0.5)
    recruits = 4 * spawners * np.exp(luck - spawners / 10_000)
    by_age = recruits * rng.dirichlet([12, 22, 6])
    for column, age in enumerate(ages):
        fish[year + age, column] = by_age[column]
    returned = np.where(year + ages < 60, by_age, np.nan)
    rows.append(("Simulated river", 1965 + year, spawners, *returned))
names = ["stock", "brood_year", "spawners", "age 4", "age 5", "age 6"]
table = pd.DataFrame(rows[15:], columns=names).round()

# %%
study.data(table)

# %% [markdown]
# ## Simple methods
#
# | Method | Its forecast |
# |---|---|
# | Five-year mean | the mean of the last five runs |
# | Last run | the same as last year |
# | Same line | the mean of the runs one and two life cycles ago |
# | Sibling | each age, from the fish of the same brood that came back a year younger |
# | Spawner-recruit | the curve's recruits from each parent year, with recent luck, times the usual ages |
#
# Siblings have shared most of their lives, so many four-year-olds this year foretell many five-year-olds next year. For fish $N$ of age $a$ in year $t$:
#
# $$\log N_{a,t} = c_a + d_a \log N_{a-1,\,t-1} + \varepsilon_t$$

# %%
study.siblings(table)

# %% [markdown]
# ## A fair test
#
# Each method forecasts each past year from earlier years alone. That goes for all that it uses: the regression, the usual ages and the curve. The *ensemble* is a geometric mean of the methods, and gives most weight to those with the smallest errors so far. Its interval comes from its own past errors, and not from any model.

# %% tags=["show-input"]
forecast = sb.forecast_run(table, escapement_goal=escapement_goal)

# %%
study.headlines(forecast)
study.skill(forecast)

# %% [markdown]
# ## When a stock is falling
#
# Every method leans on the past, so in a decline they are all too high, year after year. The ensemble therefore watches the sign of its errors. Let $b$ be the recent mean of log(run / weighted mean of the methods), in which a year's weight halves in two years. The forecast moves by half of it:
#
# $$\text{forecast} = \text{weighted mean} \times e^{b/2}$$
#
# Only half, because a few poor years may be luck. But they may not be, so when $b$ is negative the interval's low end drops by the other half, and further if the shortfall is more than luck would explain. The high end gets no such allowance: a run that is larger than forecast costs some catch, and a smaller one costs spawners.
#
# Here is the same river, made to shrink by 12% a year over its last 13 runs.


# %% tags=["show-input"]
def share_left(return_year):
    years_of_decline = (return_year - 2011).clip(lower=0)
    return 0.88**years_of_decline


falling = table.copy()
falling["spawners"] *= share_left(table["brood_year"])
for age in ages:
    falling[f"age {age}"] *= share_left(table["brood_year"] + age)
in_decline = sb.forecast_run(falling)

# %%
study.decline(in_decline)

# %% [markdown]
# ## From a forecast to a catch
#
# The chance that the run reaches the goal is a chance with no fishing. Catch the whole median surplus, and the goal is missed in half of all years. To meet it three years in four, catch only the surplus of the run's 25th percentile.
#
# These chances come from a Student's $t$ on the log scale, with the same median and 80% interval as the forecast.

# %%
study.catches(forecast)

# %% [markdown]
# ## Managing on a forecast
#
# Most simulations let managers know each run exactly. In a {term}`closed-loop simulation` they set the harvest rate on a forecast, and every few years fit the curve again to set a new goal.
#
# It is tempting to simulate a forecast as the true run times a random error. But that forecast has seen the run: it is high in lucky years and low in unlucky ones. A real one is made first, and the run then scatters around it:
#
# $$\log(\text{run}) = \log(\text{forecast}) + \text{error}, \qquad \text{error unrelated to the forecast}$$
#
# So our simulated forecast starts from the spawners and the curve, and learns only as much of the broods' luck as its error allows.
#
# We try three rules: catch all above {term}`Smsy`; aim at the goal range, and higher in it for a larger run; or catch the share {term}`Umsy` of every run. Each case differs in one thing from the case that it is compared with, so the catch that it loses is the price of that thing.

# %% tags=["show-input"]
river = sb.assess(table, seed=seed)
loop = river.management_trials(
    trials=trials,
    forecast_error=forecast_error,
    escapement_cv=escapement_cv,
    every=every,
    decline=decline,
)

# %%
study.management(river, loop)

# %% [markdown]
# A fixed rate needs no forecast, so it loses nothing to one. But it also fishes on through a decline, so look at its years below today's {term}`Sgen`.
#
# A review fits one curve to the good years and the bad together. If it took each brood's luck as independent, few spawners with few recruits each could pass for a lack of crowding, and raise the goal as the true Smsy fell. So the simulated reviewer allows for runs of luck, as `assess` does.
#
# Counting error here touches only the future counts that reviews use. It tends to lower a fitted Smsy, so it can even add catch where the goal is too high.
#
# ## Limits
#
# - Real managers correct a forecast in season, from catches and counts. Here they do not, which overstates the cost of forecast error.
# - The simulated forecast allows for a decline at once. A real one lags.
# - If the forecast's error is wider than all of the run's luck, the rest is simulated as noise in the forecast.
# - The trials do not price what error in past counts has done to today's goal.
# - An interval from past errors cannot foresee a new kind of year.
# - Following errors helps once a decline has begun to show. The first poor runs still come as a surprise.
# - The simulated counts and ages behind the forecast are exact. Error in ages weakens the sibling method.
#
# ## Exercises
#
# **1. Read a chart.** In which year was the ensemble furthest off?

# %% tags=["solution"]
past = forecast.table.query("method == 'ensemble'").dropna()
miss = np.log(past["median"] / past["observed"]).abs()
worst = past.loc[miss.idxmax()]
page.say(f"""
    In {worst["return_year"]}: it said {about(worst["median"])},
    and {about(worst["observed"])} came.
""")

# %% [markdown]
# **2. Change an option.** How likely is the run to reach a goal twice as high?

# %% tags=["solution"]
higher = sb.forecast_run(table, escapement_goal=2 * escapement_goal)
unfished = higher.next_run["chance"].item()
page.say(f"With no fishing, the chance is {chance(unfished)}.")

# %% [markdown]
# **3. Change the data.** Forecast the Fraser's Late Shuswap sockeye, whose table has no ages. Which method earns the most weight, and why?

# %% tags=["solution"]
sockeye = sb.load("fraser_sockeye/spawner_recruit")
page.show(sb.forecast_run(sockeye, stock="Late Shuswap"))

# %% [markdown]
# **4. Change the model.** Build a loop yourself. How much catch does a very poor forecast cost a river with a fixed goal?

# %% tags=["solution"]
truth = {"productivity": 4, "beta": 1 / 10_000, "sigma": 0.5}
stock = sb.Population(
    sb.ricker, truth, spawners=6000, ages={4: 0.4, 5: 0.6}
)
managers = sb.Management(forecast_error=sb.sweep("error", [0, 0.8]))
paths = sb.simulate(
    stock, sb.FixedEscapement(6000), trials=500, management=managers
)
known, guessed = paths["catch"].mean(["year", "stock", "trial"])
page.say(f"With a log sd of 0.8, {percent(1 - guessed / known)} of it.")

# %% [markdown]
# **5. Follow a decline.** In the falling river's last ten years, how many runs fell below the five-year mean's interval, which follows no errors? How many fell below the ensemble's?

# %% tags=["solution"]
recent = in_decline.table.dropna().groupby("method").tail(10)
too_few = recent["observed"] < recent["p10"]
misses = too_few.groupby(recent["method"]).sum()
page.say(f"""
    Below the five-year mean's, {misses["five_year_mean"]}.
    Below the ensemble's, {misses["ensemble"]}.
    A fair 80% interval would have about one.
""")

# %% [markdown]
# **6. Let the forecast peek.** Simulate a forecast as the true run times a random error. Compare the catch that it loses with that of a forecast made before the run, whose error is just as large.

# %% tags=["solution"]
truth = {"productivity": 3, "beta": 1 / 10_000, "sigma": 0.6}
stock = sb.Population(sb.ricker, truth, spawners=5000, ages={4: 1})
rule = sb.FixedEscapement(4700)
rng = np.random.default_rng(seed)
errors = rng.normal(0, 0.6, size=(51, 500))  # by year and trial


def peeking(run, year):
    return rule(run * np.exp(errors[year]))


def catch(rule, managers=None):
    paths = sb.simulate(stock, rule, trials=500, management=managers)
    return float(paths["catch"].mean())


if_known = catch(rule)
real = 1 - catch(rule, sb.Management(forecast_error=0.6)) / if_known
peeked = 1 - catch(peeking) / if_known
page.say(f"""
    A forecast made before the run loses {percent(real)} of the catch.
    The run times an error of the same size loses {percent(peeked)}.
""")

# %% tags=["answer"]
study.answer(forecast)
