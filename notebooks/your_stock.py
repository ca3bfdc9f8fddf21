# %% [markdown]
# # Your stock: from a spreadsheet to a goal
#
# This chapter assesses any table of spawners and recruits. For yours, run `salmonbook serve` and drop it on this page, or run `salmonbook build your_stock -p data my_river.xlsx`.

# %% [markdown]
# **This chapter teaches** how to check a fit before trusting it, and how to turn it into an {term}`escapement goal`.
# **It assumes** the [primer](primer).

# %%
import salmonbook as sb
from salmonbook.page import about, chance, percent
from salmonbook.parameters import (
    CV,
    File,
    Literal,
    NonNegative,
    Positive,
    PositiveSpread,
    Probability,
    Rate,
    Seed,
    Spread,
    Trials,
    Years,
)

# %% tags=["parameters"]
# Your brood table or run table, as CSV, text or xlsx. The default is the Hoh's steelhead.
data: File | None = None
# The stock to report on. The default is the one with the most broods.
stock: str | None = None
# Assess the table's other stocks too, for an overview.
all_stocks: bool = True
# How to assess it. The default goes by what the table holds.
method: Literal["auto", "counts_exact", "state_space", "percentile"] = (
    "auto"
)
# The curve that the answer rests on.
curve: Literal["ricker", "beverton_holt"] = "ricker"
# How luck behaves: fresh each year, in runs, or as a lasting drift in productivity.
residuals: Literal["independent", "ar1", "random_walk"] = "ar1"
# A column that also affects recruits, such as a sea temperature.
covariate: str | None = None
# Draw the productivities of all the table's stocks from one family.
pooled: bool = False
# The median of a prior on capacity, from habitat, in the unit of your counts.
capacity_prior: Positive | None = None
# That prior's coefficient of variation.
capacity_cv: PositiveSpread = 0.4
# What that prior is on: Ricker's Smax or Seq, or the most recruits (capacity).
capacity_as: Literal["smax", "seq", "capacity"] = "smax"
# Give reference points for mean recruits, and not for median ones.
bias_correction: bool = False
# A yield or a recruitment counts as good when it is at least this share of the maximum.
share_of_maximum: Probability = 0.9
# The goal range holds the escapements with at least this chance of a good yield.
probability: Probability = 0.7
# A goal of your own to judge, in spawners.
escapement_goal: Positive | None = None
# Its upper end, if it is a range.
escapement_goal_upper: Positive | None = None
# For a state-space fit, the CV to assume for an escapement that has none.
escapement_cv: CV | None = None
# The same for a catch.
harvest_cv: CV | None = None
# The fish aged each year, where the table has shares alone.
sample_size: Positive | None = None
# For a percentile goal: high for surveys, which is assumed, or low for weirs and towers.
count_error: Literal["high", "low"] | None = None
# For a percentile goal, the mean harvest rate. The default is your table's, or else under 0.4.
harvest_rate: Rate | None = None
# Two percentiles of your own, such as 15,75.
percentiles: list[NonNegative] | None = None
# For the rapid status: the counts are of fish, and cover a whole conservation unit.
whole_unit: bool = False
# The ages at which simulated recruits return, such as 4=0.6,5=0.4. The default is your table's.
return_ages: dict[int, Rate] | None = None
# How far real fishing mortality strays from the plan: the sd of its logarithm. Assumed.
outcome_error: Spread = 0.15
# The sd of the log of run over forecast. The default is that of this stock's past forecasts.
forecast_error: Spread | None = None
# The share by which productivity falls, in the trials of a decline. Assumed.
decline: Rate = 0.4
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
# Also write the assessment and the forecast as single pages, to email or print.
reports: bool = False
# The seed of all random numbers.
seed: Seed = 1
# Fewer draws, trials and grid points.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("your_stock", globals())
trials = min(trials, 200) if quick else trials

if data:
    source = data
    reading = {"ages": ages, **page.reading}
    covariates = [covariate] if covariate else []
    table = sb.read_broods(
        data, covariates=covariates, need_ages=False, **reading
    )
    reading["remarks"].clear()  # assess makes them again
else:
    table = sb.load("hoh/spawner_recruit")
    source = table
    reading = {}
if not stock:
    years_counted = table.groupby("stock", sort=False).count()
    stock = years_counted.nlargest(1, ["recruits", "spawners"]).index[0]

# %% [markdown]
# ## The data
#
# One call assesses the table, which is the `source`. Each of its options has a default, so `sb.assess("my_river.xlsx")` is enough to start. The rest of this page looks at what it returns.
#
# Check the data first. A misread column, or a {term}`brood` that has not finished returning, spoils all that follows. So before any model runs, the counts are screened for zeros, gaps, last years with no count, and any count that is far out of line for this stock. These are named in the answer, and none is dropped. The strip shows what each year's number is.

# %% tags=["show-input"]
everything = sb.assess(
    source,
    stock=None if all_stocks and not capacity_prior else stock,
    method=method,
    curve=curve,
    residuals=residuals,
    covariate=covariate,
    pooled=pooled,
    capacity_prior=capacity_prior,
    capacity_cv=capacity_cv,
    capacity_as=capacity_as,
    bias_correction=bias_correction,
    share_of_maximum=share_of_maximum,
    probability=probability,
    return_ages=return_ages or ages,
    escapement_cv=escapement_cv,
    harvest_cv=harvest_cv,
    sample_size=sample_size,
    count_error=count_error,
    harvest_rate=harvest_rate,
    percentiles=percentiles,
    whole_unit=whole_unit,
    seed=seed,
    **reading,
)
river = everything.select(stock, escapement_goal, escapement_goal_upper)

# %%
from studies.your_stock import YourStock

study = YourStock(page)
study.headlines(river)
study.data(table, river)

# %% [markdown]
# ## The model
#
# {term}`Recruits` $R$ follow a curve of {term}`spawners` $S$, times luck:
#
# $$\text{Ricker: } R_t = \alpha S_t\, e^{-\beta S_t + \varepsilon_t} \qquad \text{Beverton-Holt: } R_t = \frac{\alpha S_t}{1 + \beta S_t}\, e^{\varepsilon_t}$$
#
# Good and bad years come in runs, so by default part of each brood's luck $\varepsilon$ carries into the next. A model without that is too sure of itself, as [Checking the statistics](validation) shows.
#
# A run table with CVs and ages gets a {term}`state-space model` around this curve, and a table of escapements alone gets a percentile goal, with no curve. [Uncertain counts](uncertain_counts) explains both.
#
# The {term}`priors <prior>` are weak, and scale with your counts, so fish and millions of fish give the same answer.
#
# | Parameter | Prior | In words |
# |---|---|---|
# | {term}`productivity` $\alpha$ | $\log\alpha \sim$ Normal(1, 2) | probably 0.1 to 70 recruits per spawner |
# | crowding $\beta$ | half-normal, with a scale of 5 (Ricker) or 20 (Beverton-Holt) over the most spawners seen | anything from none to very strong |
# | $\sigma$, the sd of each year's new luck | half-normal, scale 1 | up to very noisy |
# | $\phi$, for {term}`AR(1)` | Uniform(−1, 1) | any carry-over |
# | yearly drift of $\log\alpha$, for a random walk | half-normal, scale 0.25 | none to fast |
# | a covariate's effect $\gamma$ | Normal(0, 1) for each sd of the covariate | either sign |

# %%
study.figures(river, "curve")

# %% [markdown]
# ## Can the fit be trusted?
#
# A reviewer will ask these questions. The limits are rules of thumb. Any "no goal" withholds the advice.
#
# The first to ask is whether the data show crowding at all. Spawners come from the stock's own recruits, so a lucky brood is followed by many spawners with only average luck, and that alone looks like crowding. So we simulate 2,000 stocks with none, fished and counted as yours was, and ask how many show as clear a fall in recruits per spawner.

# %%
study.checks(river, everything)

# %% [markdown]
# ## Would another model say otherwise?
#
# We fit both curves with each kind of luck, and score them in two ways.
#
# {term}`PSIS-LOO` predicts each brood from all the others. That flatters models in which neighbouring years are alike, since it lets them see the year after. So for the chosen curve we also forecast each of the last broods from earlier ones alone, with a new fit every time.

# %%
forecasts = river.forecasts(3 if quick else 10)

# %%
study.models(river, forecasts)

# %% [markdown]
# Gaps of 2 or 3 mean little, and a Pareto k over 0.7 makes that model's LOO score unreliable. Models often differ on Smsy, and yet agree that a range gives nearly the largest catch. So another model is a caution only if it predicts as well, and under it our goal or our harvest rate would give under three quarters of that catch.

# %%
study.fits(river, everything)

# %% [markdown]
# ## Choosing a goal
#
# For each escapement, three *profiles* give the share of the {term}`posterior` in which:
#
# - the catch is nearly the largest that can last (**optimal yield**);
# - the catch falls short of that because spawners are too few (**overfishing**);
# - recruits are nearly the most that the river can give (**optimal recruitment**).
#
# The chart at the top of this page shows them, and the goal range is where the first is high. Draws in which the stock cannot replace itself count as overfished at any escapement. A stock that gets no goal has no results from here on.

# %%
study.reference_points(river)

# %% [markdown]
# ## Is the river as productive as it was?
#
# Those points are for the average of all the years. To see today's river, we let log productivity take a small random step each year, and average it over the last generation of broods.
#
# Where it has clearly fallen, the answer leads with the lower harvest rate. The goal and the benchmarks stay where they were. Smsy falls with productivity, so a benchmark that followed it down would call a shrinking stock healthy. Sgen often moves the other way, since a less productive stock needs more spawners to rebuild. So the status also gives the chance of being below today's Sgen.

# %%
study.productivity(river)

# %% [markdown]
# ## How far would the goal move?
#
# A *sensitivity table* changes one choice at a time. Read its last column first: under that choice, it is the chance that the middle of the advised range still gives a good yield. A choice can move Smsy a good deal, and hardly matter.
#
# A *retrospective* assesses the stock again as its table stood in each earlier year: the last spawners and the last recruits both move back. Some wandering is noise. A goal or a harvest rate that moves the same way year after year suggests a change that the model lacks.

# %%
study.other_choices_and_years(river)

# %% [markdown]
# ## Status
#
# We compare the last generation's spawners, as a geometric mean, with two benchmarks: {term}`Sgen` below, and 80% of {term}`Smsy` above.
#
# A goal rests on decades, but a status rests on the last few years, which are the ones most often blank or partial. So it names its year, and keeps to four rules:
#
# - **Most of the last generation must have a count** or an index. A catch alone says little of what was left to spawn.
# - **A zero decides nothing.** It may be a collapse, or a year with no survey.
# - **Only natural-origin spawners count,** where the table tells them apart. Hatchery fish can fill a river whose wild stock is failing.
# - **An estimate keeps its doubt.** After a state-space fit, each draw's spawners meet that same draw's benchmarks.
#
# Canada's *rapid status* adds the trends in spawners, and gives red, amber or green for each year.
#
# Where the table has runs or harvest rates, a *Kobe plot* adds the harvest, setting each year against Smsy and {term}`Umsy`.

# %%
study.status(river, everything)

# %% [markdown]
# ## Trying harvest rules
#
# Reference points describe a steady state, which a real stock never reaches. So we also simulate it, with one posterior draw for each trial. Runs of luck, or drifting productivity, carry on from the last brood if the model has them. The fishery misses its target by an assumed error, which falls on the fishing mortality, so that no miss takes a whole run.

# %%
rules = river.harvest_trials(years, trials, outcome_error)

# %%
study.rules(river, rules)

# %% [markdown]
# ## Next year's run
#
# Several simple methods each forecast the run, and are weighed by how they would have done. [Next season](next_season) explains them.

# %%
quietly = {**reading, "remarks": []}  # the remarks are shown above
try:
    forecast = sb.forecast_run(
        source, stock=stock, return_ages=return_ages, **quietly
    )
except sb.InputError as too_few_runs:
    forecast = too_few_runs

# %%
study.forecast(river, forecast)

# %% [markdown]
# ## With what managers really know
#
# Now they act on a forecast that is made before the run, with no correction in season. Where they review the goal, they refit a Ricker curve every five years, allowing for runs of luck. Each case differs in one thing from the one that it is compared with. Counting error, an assumed {term}`CV` of 0.2, touches only the future counts that those reviews use.

# %%
loop = river.management_trials(
    years,
    trials,
    outcome_error,
    forecast_error=forecast_error,
    decline=decline,
)

# %%
study.management(river, loop)
study.all_stocks(everything)

# %% [markdown]
# ## Methods, for a review

# %%
study.methods(river)

# %% [markdown]
# ## Limits
#
# - Without CVs, counts are taken as exact. Error in spawners makes a stock look more productive, and more crowded, than it is.
# - Spawners come from earlier recruits, and that biases any such fit toward high productivity and a low goal. The page [Checking the statistics](validation) measures how much, and how often these intervals hold the truth.
# - The largest catch is only one aim. A goal may also serve other fisheries, other species and the river itself.
# - The simulation holds a covariate at its average.
#
# ## Exercises
#
# **1. Read a chart.** Which escapement is most likely to give a good yield, and how likely is that?

# %% tags=["solution"]
if not river.profiles.empty:
    best = river.profiles.sort_values("optimal_yield").iloc[-1]
    spawners = about(best["escapement_goal"])
    good_yield = chance(best["optimal_yield"])
    page.say(f"About {spawners} spawners. Its chance is {good_yield}.")

# %% [markdown]
# **2. Change an option.** How far does the lognormal bias correction move Umsy, for the Fraser's Stellako sockeye?

# %% tags=["solution"]
sockeye = sb.load("fraser_sockeye/spawner_recruit")
stellako = sb.one_stock(sockeye, "Stellako")
uncorrected = sb.assess(stellako, bias_correction=False)
corrected = sb.assess(stellako, bias_correction=True)
off = percent(uncorrected.goals["umsy"].item())
on = percent(corrected.goals["umsy"].item())
page.say(f"From {off} to {on}. The noisier a stock, the more it matters.")

# %% [markdown]
# **3. Change the data.** Fit only the Hoh's first six broods. What do the checks say?

# %% tags=["solution", "show-input"]
hoh = sb.load("hoh/spawner_recruit")
page.show(sb.assess(hoh.head(6), seed=seed))

# %% [markdown]
# **4. Change the model.** Fit the Stellako sockeye with drifting productivity, and draw their Kobe plot.

# %% tags=["solution"]
drifting = sb.assess(stellako, residuals="random_walk", seed=seed)
page.figures(sb.figures(drifting, "kobe"))

# %% [markdown]
# **5. Spoil the last years.** Empty the Hoh's last three counts of spawners. What becomes of its goal, and of its status?

# %% tags=["solution"]
uncounted = hoh["brood_year"] > hoh["brood_year"].max() - 3
spoiled = hoh.assign(spawners=hoh["spawners"].mask(uncounted))
page.show(sb.assess(spoiled, seed=seed))

# %% [markdown]
# **6. Add a hatchery.** Suppose that 95% of the Hoh's spawners had come from one. That is made up. What changes?

# %% tags=["solution"]
page.show(sb.assess(hoh.assign(hatchery_share=0.95), seed=seed))

# %% [markdown]
# **7. Halve the productivity.** Halve the recruits of the Stellako's last twelve broods. That is made up. Which moves more, Umsy or the recent Umsy? And what does the retrospective show?

# %% tags=["solution"]
halved = stellako[["stock", "brood_year", "spawners", "recruits"]].dropna()
halved.loc[halved.index[-12:], "recruits"] /= 2

# %% tags=["solution"]
study.after_halving(uncorrected, sb.assess(halved, seed=seed))

# %% tags=["answer"]
study.answer(river)
