# %% [markdown]
# # Uncertain counts: what error does to a goal
#
# Nobody counts every fish. A weir washes out, a flight is fogged in, and ages come from a few hundred scales. What does that do to a goal, and what can be done about it?
#
# **Every river on this page is simulated**, so that we know the right answer.

# %% [markdown]
# **This chapter teaches** why error in spawners misleads a fit, and how a {term}`state-space model` allows for it.
# **It assumes** the [primer](primer).

# %%
import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook.page import about, percent
from salmonbook.parameters import CV, Positive, Probability, Seed, Trials

# %% tags=["parameters"]
# The true recruits per spawner, when spawners are few.
productivity: Positive = 3.0
# The true spawners that give the most recruits.
smax: Positive = 10_000
# The usual share of the run that is caught.
harvest_rate: Probability = 0.45
# The coefficient of variation of the count of spawners.
escapement_cv: CV = 0.4
# The chance that a year's count of spawners is lost.
missing: Probability = 0.15
# Rivers to simulate at each size of error.
rivers: Trials = 60
# The seed of all random numbers.
seed: Seed = 1
# Fewer rivers.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("uncertain_counts", globals())
rivers = min(rivers, 20) if quick else rivers

# %%
from studies.counts import Counts

study = Counts(page)

# %% [markdown]
# ## A river whose truth we know
#
# {term}`Spawners` leave {term}`recruits` by a Ricker curve, with runs of luck. Those return at ages 4 and 5, in shares that vary by brood, and a varying part of each run is caught. We keep the last 40 of 60 years.


# %% tags=["show-input"]
def true_river(rng):
    age_4 = np.full(65, smax / 2)  # fish, by the year of their return
    age_5 = np.full(65, smax / 2)
    luck = 0
    rows = []
    for year in range(60):
        run = age_4[year] + age_5[year]
        catch = run * rng.beta(15 * harvest_rate, 15 * (1 - harvest_rate))
        spawners = run - catch
        rows.append((1960 + year, spawners, catch, age_4[year] / run))

        luck = 0.4 * luck + rng.normal(0, 0.45)
        recruits = productivity * spawners * np.exp(luck - spawners / smax)
        share_at_4 = rng.beta(15, 10)
        age_4[year + 4] = recruits * share_at_4
        age_5[year + 5] = recruits * (1 - share_at_4)
    names = ["year", "spawners", "catch", "age_4"]
    return pd.DataFrame(rows[20:], columns=names)


# %% [markdown]
# An agency sees none of that. It sees counts with lognormal error, whose size is given as a {term}`CV`, and the ages of 100 fish a year.


# %% tags=["show-input"]
def with_error(fish, cv, rng):
    log_sd = np.log1p(cv**2) ** 0.5
    return fish * rng.lognormal(0, log_sd, len(fish))


def counted(truth, cv, rng, missing=0):
    lost = rng.random(len(truth)) < missing
    aged_4 = rng.binomial(100, truth["age_4"])
    table = {
        "return_year": truth["year"],
        "escapement": with_error(truth["spawners"], cv, rng).mask(lost),
        "escapement_cv": cv,
        "harvest": with_error(truth["catch"], 0.1, rng),
        "harvest_cv": 0.1,
        "sampled_age_4": aged_4,
        "sampled_age_5": 100 - aged_4,
    }
    return pd.DataFrame(table).assign(stock="Simulated river")


# %% [markdown]
# ## What error does to a goal
#
# A count that is too high by chance looks like many spawners that left few recruits each. One that is too low looks like the reverse. Together they look like crowding, and like a stock that bounces back strongly.
#
# To measure that, we count the same rivers better and worse, and fit each as if its counts were exact.

# %% tags=["show-input"]
rng = np.random.default_rng(seed)
truths = [true_river(rng) for _ in range(rivers)]
fits = {}
for cv in (0.05, 0.2, 0.4, 0.6):
    tables = [
        counted(truth, cv, rng).assign(stock=f"Simulated {number}")
        for number, truth in enumerate(truths)
    ]
    broods = sb.read_broods(pd.concat(tables), remarks=[])
    fits[cv] = sb.fit(broods, residuals="ar1", draws=1000, seed=seed)
true = sb.reference_points(
    sb.ricker, productivity=productivity, beta=1 / smax
)

# %%
errors = study.bias(fits, true)

# %% [markdown]
# ## A model of the counting too
#
# The remedy of {cite:t}`fleischman2013` is to treat the true fish as unknown, and the counts as evidence about them. Brood $b$ leaves $R_b$ recruits by the usual curve, and the share $p_{b,a}$ of them returns at age $a$:
#
# $$S_t + C_t = \sum_a R_{t-a}\, p_{t-a,\,a}$$
#
# A count is the truth times an error, and the fish that were aged are a random sample of the run:
#
# $$\log \hat S_t \sim \text{Normal}\big(\log S_t,\ \text{variance} = \log(1 + \text{CV}_t^2)\big)$$
#
# A missing count is then no problem. It is just one piece of evidence less. We take the first of our rivers, and lose some of its counts.

# %% tags=["show-input"]
counts = counted(truths[0], escapement_cv, rng, missing)
table = sb.read_broods(counts, remarks=[])
fit = sb.fit_state_space(table, seed=seed)
exact = sb.fit(table, residuals="ar1", seed=seed)

# %%
study.spawners(truths[0], fit)
study.smsy(fit, exact, true)

# %% [markdown]
# The model fills a gap from the catch and the usual harvest rate. That serves a goal, which rests on all the years. It cannot serve a status: had the fishery taken far more than usual, a large catch would pass for many spawners. So `assess` gives a status only if most of the last generation has a count or an index.
#
# One river proves little, since its own luck can pull both fits the same way. [Checking the statistics](validation) makes this comparison on 60 rivers, and on three published assessments.
#
# For your own river, `salmonbook assess` chooses this model when the table has CVs and ages. `starter/templates/run_table_with_cvs.csv` shows the columns.
#
# ## With escapements alone
#
# Many rivers have no catches or ages, and so no recruits. Alaska then sets a goal between two percentiles of past escapements. It is a proxy: it describes where the stock has been, under the fishing that it had.

# %% tags=["show-input"]
alone = table[["stock", "brood_year", "spawners"]]
proxy = sb.assess(alone, seed=seed)

# %%
study.proxy(proxy, true)

# %% [markdown]
# ## Limits
#
# - The model must be told the CVs. It cannot tell counting error from luck by itself.
# - It takes errors as independent, and as centred on the truth. A survey that always misses half of the fish is an *index*, which needs some whole counts to set its scale.
# - These rivers follow the very curve that is fitted. A real one may not.
#
# ## Exercises
#
# **1. Read a chart.** In which year are the spawners least well known, and was that year counted?

# %% tags=["solution"]
years = fit.reconstruction().query("quantity == 'spawners'")
width = years["p95"] / years["p5"]
worst = years.loc[width.idxmax()]
was = "was not" if pd.isna(worst["counted"]) else "was"
page.say(f"""
    In {worst["year"]}: {about(worst["p5"])} to {about(worst["p95"])}.
    It {was} counted.
""")

# %% [markdown]
# **2. Change an option.** The percentile goal assumed a harvest rate under 40%. Give it the true one.

# %% tags=["solution"]
page.show(sb.assess(alone, harvest_rate=harvest_rate))

# %% [markdown]
# **3. Change the data.** Tell the model that these same counts came from a weir, with a CV of 0.02. What happens to the best harvest rate?

# %% tags=["solution"]
trusting = sb.fit_state_space(table.assign(spawners_cv=0.02), seed=seed)
before = percent(sb.reference_points(fit)["umsy"].median())
after = percent(sb.reference_points(trusting)["umsy"].median())
page.say(f"It goes from {before} to {after}. The CVs are part of the data.")

# %% [markdown]
# **4. Change the model.** How would Canada's rapid status judge this river, if the counts covered a whole conservation unit?

# %% tags=["solution"]
by_year = sb.rapid_status(
    alone.set_index("brood_year")["spawners"].dropna(),
    generation=4,
    lower=float(true["sgen"]),
    upper=0.8 * float(true["smsy"]),
    absolute=True,
)
last = by_year.iloc[-1]
page.say(f"In {last['year']} it is {last['status']}: {last['path']}.")

# %% [markdown]
# **5. Hide a collapse.** In the last four years, let the fishery take 95% of each run, and count no spawners. How many does the model think there were?

# %% tags=["solution"]
truth = truths[0].copy()
late = truth["year"] > truth["year"].max() - 4
run = truth["spawners"] + truth["catch"]
truth.loc[late, "spawners"] = 0.05 * run
truth.loc[late, "catch"] = 0.95 * run

blind = counted(truth, 0.1, rng)
blind.loc[late, "escapement"] = np.nan
river = sb.assess(blind, seed=seed)
states = river.reconstruction.query("quantity == 'spawners'")
guess = about(states["median"].tail(4).mean())
really = about(truth["spawners"][late].mean())
colour = river.rapid_status["status"].iloc[-1]
page.say(f"""
    It puts them at {guess} a year, and the truth is {really}.
    So no status is given: the rapid status is "{colour}".
""")

# %% tags=["answer"]
study.answer(errors)
