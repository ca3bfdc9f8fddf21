# %% [markdown]
# # In season: updating the forecast as the fish come in
#
# Each morning a crew reports yesterday's count, and a manager must open the fishery or keep it closed. How much does the count so far say of the whole run?
#
# **Unless you give a file, the river on this page is simulated.** For yours, drop it on this page under `salmonbook serve`, or run `salmonbook in-season my_weir.xlsx`.

# %% [markdown]
# **This chapter teaches** how to weigh two forecasts by their precision, why a late run looks like a weak one, and when a warning can be trusted.
# **It assumes** [Next season](next_season). [North Coast coho](north_coast_coho) asks the same question of tagged fish in a fishery.

# %%
import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook.page import about, chance, percent
from salmonbook.parameters import CV, File, Literal, Positive, Seed

# %% tags=["parameters"]
# Your daily counts, past and present, as CSV, text or xlsx. The default is a simulated river.
data: File | None = None
# The stock to report on. The default is the one that was counted last.
stock: str | None = None
# The total to reach, in fish. For the simulated river, the default is a made-up 40,000.
escapement_goal: Positive | None = None
# Your pre-season forecast of the fish that will pass the counting site. The default is from recent years.
forecast: Positive | None = None
# The sd of the log of its error. The default is that of the forecasts from recent years.
forecast_error: CV | None = None
# How many false alarms a missed poor year is worth.
cost_ratio: Positive = 2
# Which column of your file is which, such as count=Sockeye.
columns: dict[str, str] | None = None
# Columns of your file to leave out.
ignore: list[str] | None = None
# The sheet, if your workbook has several tables.
sheet: str | None = None
# Your file's decimal mark, if it is in doubt.
decimal: Literal["point", "comma"] | None = None
# Your file's encoding, if it is not Unicode.
encoding: str | None = None
# How to read a date such as 6/7/2024, if it is in doubt.
date_order: Literal["month-first", "day-first"] | None = None
# The seed of the simulated river.
seed: Seed = 1
# It changes nothing in this chapter.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("in_season", globals())
reading = {"date_order": date_order, **page.reading} if data else {}
if not data:
    escapement_goal = escapement_goal or 40_000
if data and not stock:
    every = sb.forecast_in_season(data, **{**reading, "remarks": []})
    stock = every.today.sort_values("date")["stock"].iloc[-1]

# %% [markdown]
# ## A simulated weir
#
# Each year's total has runs of luck. The fish come in a bell around 15 July, but the bell is early in some years and late in others, and each day has its own noise. This year's counts stop on 10 July, and a flood took two days of them.
#
# A table of your own needs only a date and a count for each day, as in the template `daily_counts.csv` that `salmonbook init` gives.

# %% tags=["show-input"]
rng = np.random.default_rng(seed)
days = np.arange(-40, 41)  # from 15 July
luck = 0
seasons = []
for year in range(2000, 2026):
    luck = 0.5 * luck + rng.normal(0, 0.45)
    days_late = rng.normal(0, 3.5)
    bell = np.exp(-(((days - days_late) / 10) ** 2) / 2)
    bell *= rng.lognormal(0, 0.3, len(days))
    fish = rng.poisson(40_000 * np.exp(luck) * bell / bell.sum())
    dates = pd.Timestamp(year, 7, 15) + pd.to_timedelta(days, "D")
    seasons.append(pd.DataFrame({"date": dates, "count": fish}))
truth = pd.concat(seasons).assign(stock="Simulated river")
flooded = truth["date"].between("2025-07-03", "2025-07-04")
simulated = truth[(truth["date"] <= "2025-07-10") & ~flooded]

# %% [markdown]
# One call reads the counts, and forecasts this season and the past ones. A day that was lost in mid-run is estimated from the days around it, and is never taken as no fish. A past season whose counting stopped early is left out.

# %% tags=["show-input"]
river = sb.forecast_in_season(
    data or simulated,
    stock=stock,
    escapement_goal=escapement_goal,
    forecast=forecast,
    forecast_error=forecast_error,
    cost_ratio=cost_ratio,
    **reading,
)

# %%
from studies.in_season import InSeason

study = InSeason(page)
study.headlines(river)
study.seasons(river)

# %% [markdown]
# ## Two forecasts
#
# **Before the season,** we have only recent years' totals, or a forecast of your own.
#
# **From the count,** we have another. If a quarter of the run has usually passed by today, the total $N$ is about four times the count so far, $C$:
#
# $$\log N = \log C - \log(\text{usual share}) + \text{error}$$
#
# The error is large at first, because a run that is a few days late looks just like a weak one. The last few days help to tell them apart: a late run is still building, so much of its count is recent. Past seasons show how far to allow for that.
#
# The update weighs the two, in logs, by their *precision*, which is one over the variance:
#
# $$\log N \approx \frac{m_{\text{before}} / s^2_{\text{before}} + m_{\text{count}} / s^2_{\text{count}}}{1 / s^2_{\text{before}} + 1 / s^2_{\text{count}}}$$
#
# So the count takes over as its error shrinks. Both have heavy tails, and where they conflict the interval widens.

# %%
study.day_by_day(river)

# %% [markdown]
# ## A fair test
#
# We forecast each of the last 15 seasons as it stood on five days of its run, from the earlier years and that season's counts so far. Nothing later can leak in: each is just what a file that was cut off on that day would give at its last count.

# %%
study.record(river)

# %% [markdown]
# ## When to warn
#
# The rule is that of [North Coast coho](north_coast_coho). A false alarm costs 1, and a missed poor year costs $r$. If $p$ is the chance of falling short of the goal, a warning is the cheaper choice when
#
# $$p > \frac{1}{1 + r}$$
#
# A warning that comes early is worth more, and is more often wrong. So we replay every day of the past seasons. A warning is *reliable* from the day after which it always caught four in five of the poor years, and raised a false alarm in at most one in five of the others.

# %%
study.warnings(river)

# %% [markdown]
# ## Methods, for a review

# %%
study.methods(river)

# %% [markdown]
# ## Limits
#
# - A weir counts the fish that escaped. The forecast assumes fishing as in past years, so it does not know of a closure, even one that it prompted.
# - It uses no river flow, temperature, jacks or test fishery, any of which may tell of timing sooner.
# - Counts are taken as exact, and the error of an estimated day is assumed.
# - If counting always stops before the run does, the total is that of the usual counting season.
# - Fifteen seasons hold few poor years, so the date from which a warning is reliable is rough.
#
# [Checking the statistics](validation) gives the errors on real rivers.
#
# ## Exercises
#
# These use the simulated river, whatever your own table is.
#
# **1. Read a table.** At which stage of the run does the count alone first beat the forecast from recent years?

# %% tags=["solution"]
weir = sb.forecast_in_season(simulated, escapement_goal=40_000)
errors = weir.record.pivot(
    index="usual_share", columns="method", values="error"
)
is_better = errors["count_alone"] < errors["preseason"]
page.say(f"When {percent(is_better.idxmax())} has usually passed.")

# %% [markdown]
# **2. Change an option.** Start from a hopeful forecast of 100,000 fish. How much of it is left today?

# %% tags=["solution"]
hopeful = sb.forecast_in_season(simulated, forecast=100_000)
page.say(f"""
    The update is {about(hopeful.today["median"].item())}. From recent
    years it is {about(weir.today["median"].item())}.
""")

# %% [markdown]
# **3. Change the data.** Enter the two flooded days as 0, as a careless spreadsheet would. What happens to the chance of reaching the goal?

# %% tags=["solution"]
zeros = pd.concat([simulated, truth[flooded].assign(count=0)])
careless = sb.forecast_in_season(zeros, escapement_goal=40_000)
page.say(f"""
    It goes from {chance(weir.today["chance"].item())} to
    {chance(careless.today["chance"].item())}, and the forecast from
    {about(weir.today["median"].item())} to
    {about(careless.today["median"].item())}.
""")

# %% [markdown]
# **4. Make the run late.** Move this year's fish five days later, and stop on 10 July again. The total is the same. Is the forecast?

# %% tags=["solution"]
this_year = truth["date"].dt.year == 2025
delay = pd.to_timedelta(5 * this_year, "D")
late = truth.assign(date=truth["date"] + delay)
so_far = late[late["date"] <= "2025-07-10"]
today = sb.forecast_in_season(so_far).today.iloc[0]
page.say(f"""
    It is {about(today["median"])}, with an 80% interval of
    {about(today["p10"])} to {about(today["p90"])}. The true total is
    {about(truth.loc[this_year, "count"].sum())}.
    The verdict on its timing is "{today["timing"]}".
""")

# %% [markdown]
# **5. Work it by hand.** The pre-season forecast is 40,000, with a log sd of 0.4. The count points to 20,000, with a log sd of 0.2. What is the update?

# %% tags=["solution"]
logs = np.log([40_000, 20_000])
precisions = 1 / np.array([0.4, 0.2]) ** 2
update = np.exp(np.average(logs, weights=precisions))
page.say(f"""
    About {about(update)}. The count has
    {percent(precisions[1] / precisions.sum())} of the weight.
""")

# %% tags=["answer"]
study.answer(river)
