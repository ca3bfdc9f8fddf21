# %% [markdown]
# # North Coast coho: can tags warn of a poor year?
#
# Coho bound for northern British Columbia pass an Alaskan troll fishery weeks before Canada's fishery opens.
# {cite:t}`cox2003` used the tagged fish caught there to warn of poor {term}`marine survival` in time to act.

# %% [markdown]
# **This chapter teaches** how a prior makes a weak signal usable, how costs turn a probability into a decision, and how to test a forecast honestly.
# **It assumes** the section on uncertainty in the [primer](primer).

# %%
import pandas as pd

import salmonbook as sb
from salmonbook.parameters import (
    File,
    Literal,
    Positive,
    Seed,
    Spread,
    Survival,
)

# %% tags=["parameters"]
# How many times worse it is to miss a poor year than to raise a false alarm.
cost_ratio: Positive = 2
# The survival at or below which a year is poor. A stock not listed takes half its mean survival.
critical_survival: dict[str, Survival] = {
    "Toboggan": 0.02,
    "Lachmach": 0.025,
    "Babine": 0.0125,
}
# The prior on logit survival: for each stock alone, or correlated across stocks.
prior: Literal["normal", "multivariate"] = "normal"
# How much catchability differs among weeks, as the sd of its log. Assumed; used with weekly catches.
week_sd: Spread = 0.5
# This season so far: a table of stock, week, catch, effort and released.
season: File | None = None
# Your own past years: a table of stock, return_year, released, season_catch and survival.
data: File | None = None
# Your own past effort: a table of return_year, week and effort.
effort_data: File | None = None
# Your own past weekly catches: a table of stock, return_year, week and catch.
weekly_data: File | None = None
# Which column of your file is which, such as spawners=Weir count.
columns: dict[str, str] | None = None
# Columns of your file to leave out.
ignore: list[str] | None = None
# The sheet, if your workbook has several tables.
sheet: str | None = None
# Your file's decimal mark, if it is in doubt.
decimal: Literal["point", "comma"] | None = None
# Your file's encoding, if it is not Unicode.
encoding: str | None = None
# The seed of all random numbers.
seed: Seed = 1
# Fewer draws, trials and grid points.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("north_coast_coho", globals())


def read(path, keys, values, optional=()):
    """The options for reading go to the first file that was given."""
    first_file = data or season or effort_data or weekly_data
    if path == first_file:
        options = page.reading
    else:
        options = {"remarks": page.reading["remarks"]}
    return sb.read_table(path, keys, values, optional, **options)


tags = sb.load("north_coast/tags")
if data:
    your_tags = read(
        data,
        keys=["stock", "return_year"],
        values=["released", "survival"],
        optional=["season_catch"],
    )
    tags = your_tags.reindex(columns=tags.columns)
tags = sb.match_stocks(tags, critical_survival)

effort = sb.load("north_coast/effort")
if effort_data:
    effort = read(effort_data, ["return_year", "week"], ["effort"])

weekly = None
if weekly_data:
    weekly = read(weekly_data, ["stock", "return_year", "week"], ["catch"])
    weekly = sb.match_stocks(weekly, tags["stock"].unique())

# %% [markdown]
# ## The data
#
# Three indicator stocks carry {term}`coded-wire tags <coded-wire tag>`. Their true survival is known only after the season, when every fish has been counted.
#
# The report prints each week's fishing effort, but only each season's total catch. So our real results use the totals.
#
# A year is poor if survival is at or below a critical level. A stock that is given none takes half its mean.

# %%
given = pd.Series(critical_survival, dtype=float)
half_the_mean = tags.groupby("stock")["survival"].mean() / 2
critical = given.combine_first(half_the_mean)

# %%
from studies.north_coast import NorthCoast
from studies.north_coast_claims import claims

study = NorthCoast(page)
indicators = study.check_data(tags, effort, critical)
study.survivals(indicators)

# %% [markdown]
# ## The model
#
# Of $T$ tagged smolts, a share $M$ survive. Each week, effort $E$ removes some of those still at large:
#
# $$\hat C_w = \Big(M T - \sum_{i<w} \hat C_i\Big)\left(1 - e^{-q_w E_w}\right), \qquad C_w \sim \text{Poisson}(\hat C_w).$$
#
# A small catch could mean few fish, or a low {term}`catchability` $q$. The catch alone can hardly tell which.
# A {term}`prior` breaks the tie: it says that logit survival scatters around its past mean, with its past spread.
#
# | Variable | How many | Distribution |
# |---|---|---|
# | logit survival | one for each stock and year | Normal(the stock's past mean, its past sd) |
# | log catchability | one for each stock, and with weekly catches for each week | vague |
# | tags caught (observed) | one for each stock and season, or week | Poisson |
#
# ## The decision
#
# There are two ways to be wrong. Let $p$ be the chance that survival is at or below the critical level.

# %%
study.costs(indicators)

# %% [markdown]
# ## Would it have worked?
#
# We replay each past season, using only the catches known by its end.
#
# The report built its prior from all the years, the one being forecast among them. We do that too, and then again with earlier years only. Only the second is a true forecast.

# %%
all_years = sorted(tags["return_year"].unique())
years = all_years[2:]  # the first two only inform the later ones
settings = {
    "weekly": weekly,
    "prior": prior,
    "week_sd": week_sd if weekly_data else 0,
    "draws": 4000 if quick else 20_000,
    "seed": seed,
}


# %%
def forecast_each(years, prior_years, **changes):
    options = settings | {"prior_years": prior_years} | changes
    forecasts = [
        sb.forecast_survival(tags, effort, year, critical, **options)
        for year in years
    ]
    return pd.concat(forecasts).assign(prior_years=prior_years)


with_hindsight = forecast_each(years, prior_years="all")
true_forecasts = forecast_each(years, prior_years="earlier")
past = pd.concat([with_hindsight, true_forecasts])

# %%
replay = study.judge(indicators, past, settings)
study.scores(replay)

# %% [markdown]
# ## Week by week, with simulated catches
#
# To show the forecast sharpening, we need weekly catches, and so we make them up.
# They use the real releases and effort, the catchability fitted above, and an assumed weekly pattern that rises and falls.
# Where there are real daily counts, [In season](in_season) gives the warning by the same rule of costs.

# %%
simulated_season = study.simulated_weeks(replay)

# %% [markdown]
# ## Which prior? A simulation test
#
# The report made up 100 data sets at each of three correlations among stocks, and fitted each under three priors. We repeat that.
# A slope of 1 means that the estimates follow true logit survival, neither stretched nor shrunk.

# %%
slopes = study.simulation_test(simulated_season)

# %% [markdown]
# Look at the error too. With no prior, survival and catchability can both be far off while their product fits the catch.
#
# ## Beyond the report: learn from past seasons
#
# After each season the true survival becomes known, and with it that year's catchability. The report does not use this, and its authors propose that it should.
#
# Here catchability scatters from year to year as it has so far, and may drift by an assumed 10% a year. Both methods are scored as true forecasts, on the same cases.

# %%
forecast_years = true_forecasts.dropna(subset="p_low")["return_year"]
learned = forecast_each(
    sorted(forecast_years.unique()),
    prior_years="earlier",
    learn_catchability=True,
)

# %%
contest = study.learning(replay, learned)

# %% [markdown]
# ## Using it in season
#
# Save this season's counts as a table with the columns `stock`, `week`, `catch`, `effort` and `released`. Give effort in the units of the past years: here, thousands of boat days. Then run:
#
# ```text
# salmonbook build north_coast_coho -p season this_season.csv
# ```
#
# The page will open with each stock's chance of a poor year, and whether to warn.
#
# ## Against the report

# %%
study.scorecard(claims, replay, slopes)

# %% [markdown]
# We correct three misprints in the report's equations: its Poisson likelihood swaps observed and predicted catch, and its two log priors lack a minus sign.
#
# ## Limits
#
# - There are few years, and fewer poor ones. The scores above could easily change.
# - Season totals say almost nothing about how catchability varies by week. Until you give past weekly catches, an early-season forecast leans on the assumed `week_sd`.
# - The prior's mean and spread are taken as known, even from three years.
# - The bundled years end in 1999. For a forecast today, give your own recent years.
#
# ## Exercises
#
# **1. Read a chart.** Use the slider. What is the lowest cost ratio at which the report's method catches all the poor years that it ever catches?

# %% tags=["solution"]
study.cheapest_ratio(contest)

# %% [markdown]
# **2. Work a decision.** The chance of a poor year is 30%, and a miss costs twice a false alarm. Should you warn?

# %% tags=["solution", "show-input"]
choice = sb.decide(pd.DataFrame({"p_low": [0.3]}), cost_ratio=2)
page.table(choice.drop(columns="p_low"), "No, but only just")

# %% [markdown]
# **3. Change the data.** Suppose that no tag at all had been caught in the last year. What would the forecast be?

# %% tags=["solution"]
last_year = years[-1]
no_catch = tags.copy()
no_catch.loc[tags["return_year"] == last_year, "season_catch"] = 0
earlier_weeks = None
if weekly is not None:
    earlier_weeks = weekly[weekly["return_year"] < last_year]

forecast = sb.forecast_survival(
    no_catch, effort, last_year, critical, weekly=earlier_weeks, seed=seed
)
page.table(
    forecast[["stock", "p_low"]],
    "With a made-up catch of 0",
    labels={"p_low": ("Chance of a poor year", ".0%")},
)

# %% [markdown]
# **4. Change the model.** Let the stocks inform each other through a multivariate prior. Does the last year's interval narrow?

# %% tags=["solution"]
for name in ("normal", "multivariate"):
    options = {"weekly": weekly, "prior": name, "seed": seed}
    forecast = sb.forecast_survival(
        tags, effort, last_year, critical, **options
    )
    width = (forecast["p95"] / forecast["p5"]).mean()
    page.say(f"With the {name} prior, it spans a factor of {width:.1f}.")

# %% tags=["solution"]
page.say(
    "When each stock has plenty of tags caught, the doubt is about catchability, and another stock's catch says little about that."
)

# %% tags=["answer"]
study.this_season(replay)
study.answer(replay)
