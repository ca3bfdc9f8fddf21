# %% [markdown]
# # Your fishery: how hard can many stocks be fished together?
#
# Salmon from many rivers mix at sea, and a net cannot tell them apart. So one {term}`exploitation rate` meets them all, the strong and the weak.
#
# This chapter takes any table of several stocks. For yours, drop it on this page under `salmonbook serve`, or run `salmonbook mixed-stock my_stocks.xlsx`.

# %% [markdown]
# **This chapter teaches** what the largest catch costs the weak stocks, and how to set a rate, and a limit for the total, that protect them.
# **It assumes** [Your stock](your_stock).

# %%
import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook.page import about, percent
from salmonbook.parameters import (
    File,
    Literal,
    Positive,
    Probability,
    Rate,
    Seed,
    Trials,
    Years,
)

# %% tags=["parameters"]
# Your table of several stocks, as CSV, text or xlsx. The default is the Interior Fraser's five units of coho.
data: File | None = None
# Stocks to leave out.
without: list[str] | None = None
# Stocks that seem to be a total of others, and are not.
keep: list[str] | None = None
# Lower benchmarks of your own, in spawners, such as Alder=1200,Birch=800. The default is each stock's Sgen.
benchmarks: dict[str, Positive] | None = None
# The share of years in which every stock must be above its benchmark.
probability: Probability = 0.75
# Whether the stocks' counts are in the same unit, and so can be added. The default goes by the table.
units: Literal["same", "different"] | None = None
# How to assess each stock. The default goes by what the table holds.
method: Literal["auto", "counts_exact", "state_space"] = "auto"
# The curve that is fitted to each stock.
curve: Literal["ricker", "beverton_holt"] = "ricker"
# How luck behaves: fresh each year, in runs, or as a lasting drift in productivity.
residuals: Literal["independent", "ar1", "random_walk"] = "ar1"
# A column that also affects recruits, such as a sea temperature.
covariate: str | None = None
# Draw the stocks' productivities from one family.
pooled: bool = False
# Give the trade-off and Sgen for mean recruits, and not for median ones.
bias_correction: bool = False
# The ages at which recruits return, such as 4=0.6,5=0.4. The default is your table's.
return_ages: dict[int, Rate] | None = None
# How far real fishing mortality strays from the plan: the sd of its logarithm. Assumed.
outcome_error: Rate = 0.15
# Years to simulate.
years: Years = 40
# Posterior draws to simulate.
trials: Trials = 1000
# Usual ages, for a run table that has none, such as 4=0.6,5=0.4.
ages: dict[int, Rate] | None = None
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
# Fewer trials.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("your_fishery", globals())
trials = min(trials, 200) if quick else trials
coho = sb.load("interior_fraser/brood_table")
source = data or coho
reading = {"ages": ages, **page.reading} if data else {}

# %% [markdown]
# ## The stocks
#
# One call fits each stock as [Your stock](your_stock) does, and then fishes them together. Three things can go wrong before any fishing:
#
# - **Weak stocks get no goal.** To leave them out would flatter every rate. But whether a rate overfishes a stock depends on its {term}`productivity` alone, so they still count. A stock that cannot be fitted at all is named as unknown.
# - **A total stands beside its parts.** If one stock's spawners are the sum of others', year after year, it is left out.
# - **Counts are in different units.** Then the catches are not added. The rates still hold.

# %% tags=["show-input"]
fishery = sb.assess_mixed_stock(
    source,
    without=without,
    keep=keep,
    benchmarks=benchmarks,
    probability=probability,
    units=units,
    method=method,
    curve=curve,
    residuals=residuals,
    covariate=covariate,
    pooled=pooled,
    bias_correction=bias_correction,
    return_ages=return_ages,
    outcome_error=outcome_error,
    years=years,
    trials=trials,
    seed=seed,
    **reading,
)

# %%
from studies.your_fishery import YourFishery

study = YourFishery(page)
study.headlines(fishery)
study.stocks(fishery)

# %% [markdown]
# ## The trade-off
#
# Fish at the rate $U$ for long enough, and a stock settles where those that escape just replace their parents: $(1 - U)\,R(S) = S$. For a Ricker curve, that is
#
# $$S = \frac{\log\alpha + \log(1 - U)}{\beta}, \qquad \text{catch} = S\,\frac{U}{1 - U}$$
#
# A stock is *overfished* if $U$ is above its {term}`Umsy`, where less fishing would give more catch. It is *lost* if $\alpha\,(1 - U) < 1$, since it then shrinks in every generation, however few are left.
#
# The chart at the top of this page adds up the catches, draw by draw. Near its peak the catch is flat, while the share of overfished stocks climbs. That is why protecting a weak stock often costs little.

# %%
study.tradeoff(fishery)

# %% [markdown]
# ## Through time
#
# Real stocks never settle. So we simulate them from their last counts, with runs of luck, and with a fishery that misses its target. Then we count the years in which every stock's last generation is above its lower {term}`benchmark`, which by default is {term}`Sgen`.
#
# Neighbouring stocks share an ocean, and so share their good and bad years. Simulated luck has the correlations of the stocks' {term}`residuals <residual>`. That cuts both ways. The total swings more, but stocks that fail in the same years spoil fewer years between them.
#
# We do it all twice: at the average productivity of all the years, and at that of the last generation. The benchmarks stay the same, since one that follows a stock down hides its decline.

# %%
study.through_time(fishery)

# %% [markdown]
# ## Today, and a limit for the total
#
# The plainest limit is that no stock is below its benchmark. But managers often forecast only the total. So we also ask, of each past year, whether every stock reached its benchmark, and regress that on the year's total spawners $T$:
#
# $$\operatorname{logit} P(\text{all above}) = a + b\,T, \qquad \text{limit} = \frac{\operatorname{logit}(p) - a}{b}$$
#
# The limit for a chance $p$ is above the sum of the benchmarks, because fish do not spread themselves as we would wish. It holds only while the stocks keep their past shares of the total. If you give the benchmarks, escapements alone are enough for this section.

# %%
study.today(fishery)

# %% [markdown]
# ## Methods, for a review

# %%
study.methods(fishery)

# %% [markdown]
# ## Limits
#
# - One rate meets every stock alike. Where stocks differ in timing or route, a fishery can spare the weak ones, as in [Fraser sockeye](fraser_sockeye).
# - The rate is fixed. Managers who cut back in poor years can fish harder in good ones.
# - Short, noisy series overstate productivity, and most for weak stocks. [Checking the statistics](validation) measures that, and the errors of the trade-off. It does not test the highest rate.
# - With many stocks, some stock is nearly always low, and no rate may meet the objective. The answer then also judges them one at a time.
# - A stock that is not in the table is not protected. Small ones are the least often counted.
#
# ## Exercises
#
# These use the Interior Fraser's coho, whatever your own table is.
#
# **1. Read a table.** What is the lowest rate that gives 90% of the largest median catch? What share of the stocks does it overfish?

# %% tags=["solution"]
interior = sb.assess_mixed_stock(coho, trials=trials, seed=seed)
whole = interior.table.query("stock == ''")
medians = whole.pivot(
    index="exploitation_rate", columns="quantity", values="median"
)
good = medians[medians["catch"] >= 0.9 * medians["catch"].max()]
page.say(f"""
    A rate of {percent(good.index[0])}, which overfishes
    {percent(good["overfished"].iloc[0])} of them. The peak is at
    {percent(medians["catch"].idxmax())}.
""")

# %% [markdown]
# **2. Change the objective.** How does the highest rate change, if an even chance is enough? And if you ask for 80%?

# %% tags=["solution"]
simulated = whole.query("quantity == 'above_benchmark'")
chances = simulated.set_index("exploitation_rate")["mean"].to_xarray()
for wanted in (0.5, 0.8):
    rate = float(sb.highest_rate(chances, wanted))
    allowed = "no rate" if np.isnan(rate) else percent(rate)
    page.say(f"A chance of {percent(wanted)} allows {allowed}.")

# %% [markdown]
# **3. Change the data.** Forget the weakest stock, as if nobody had counted it. How much safer does a rate of 30% look?

# %% tags=["solution"]
weakest = interior.by_stock["stock"].iloc[0]
rest = sb.assess_mixed_stock(
    coho, without=weakest, trials=trials, seed=seed
)
the_row = "stock == '' and quantity == 'above_benchmark'"
the_row += " and exploitation_rate == 0.3"
before = interior.table.query(the_row)["mean"].item()
after = rest.table.query(the_row)["mean"].item()
page.say(f"""
    Without {weakest}, all are above their benchmarks in
    {percent(after)} of years, and not {percent(before)}.
    No fish is any safer.
""")

# %% [markdown]
# **4. Use escapements alone.** Give each unit a benchmark of 1,000 spawners. That is made up. What total gives a 90% chance that all five reach it?

# %% tags=["solution"]
counts = sb.load("interior_fraser/returns")
escapements = counts[["stock", "return_year", "spawners"]]
each = dict.fromkeys(counts["stock"], 1000)
status = sb.assess_mixed_stock(
    escapements, benchmarks=each, return_ages={3: 1}
)
limit = status.limits.set_index("probability").loc[0.9]
page.say(f"""
    About {about(limit["spawners"])} (90% interval {about(limit["p5"])}
    to {about(limit["p95"])}), though the benchmarks add up to 5,000.
""")

# %% [markdown]
# **5. Work it by hand.** Two made-up stocks have the same crowding, and productivities of 8 and 2. What rate gives the most catch, and what becomes of the weak stock?

# %% tags=["solution"]
rates = pd.Series(np.arange(96) / 100)
strong = np.log(8 * (1 - rates)).clip(lower=0)
weak = np.log(2 * (1 - rates)).clip(lower=0)
best = ((strong + weak) * rates / (1 - rates)).idxmax()
page.say(f"""
    A rate of {percent(rates[best])}. The weak stock then keeps
    {percent(weak[best] / weak[0])} of its unfished spawners.
""")

# %% tags=["answer"]
study.answer(fishery)
