# %% [markdown]
# # North Coast coho: an early warning of a poor year
#
# Coho bound for northern British Columbia pass an Alaskan troll fishery weeks before Canada's fishery opens.
# {cite:t}`cox2003` used the tagged fish caught there to warn of poor {term}`marine survival` in time to act.

# %% [markdown]
# **This chapter teaches** how a prior makes a weak signal usable, how costs turn a probability into a decision, and how to test a forecast honestly.
# **It assumes** the section on uncertainty in the [primer](primer).
#
# ## Parameters

# %%
import numpy as np
import pandas as pd
from scipy.special import expit, logit

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import listed, percent, plain
from salmonbook.parameters import File, Literal, NonNegative, Positive, Seed, Survival

# %% tags=["parameters"]
# How many times worse it is to miss a poor year than to raise a false alarm.
cost_ratio: Positive = 2
# The survival at or below which a year is poor. A stock not listed takes half its mean survival.
critical_survival: dict[str, Survival] = {"Toboggan": 0.02, "Lachmach": 0.025, "Babine": 0.0125}
# The prior on logit survival: for each stock alone, or correlated across stocks.
prior: Literal["normal", "multivariate"] = "normal"
# How much catchability differs among weeks, as the sd of its log. Assumed; used with weekly catches.
week_sd: NonNegative = 0.5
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

# %% tags=["hide-input"]
page = sb.Page("north_coast_coho", globals())
draws = 4000 if quick else 20_000
# The options for reading a file go to the first of these that was given.
first_file = data or season or effort_data or weekly_data


def read(path, keys, values, optional=()):
    reading = page.reading if path == first_file else {"remarks": page.reading["remarks"]}
    return sb.read_table(path, keys, values, optional, **reading)


tags = (
    read(data, ["stock", "return_year"], ["released", "survival"], ["season_catch"])
    if data
    else sb.load("north_coast/tags")
)
tags = sb.match_stocks(tags, critical_survival).reindex(
    columns=["stock", "return_year", "released", "season_catch", "survival"]
)
stocks = tags["stock"].unique().tolist()
effort = (
    read(effort_data, ["return_year", "week"], ["effort"])
    if effort_data
    else sb.load("north_coast/effort")
)
weekly = (
    sb.match_stocks(read(weekly_data, ["stock", "return_year", "week"], ["catch"]), stocks)
    if weekly_data
    else None
)
if not data:
    for name in set(critical_survival) - set(stocks):
        raise sb.InputError(
            f'critical_survival names "{name}", but the stocks are {", ".join(stocks)}.'
        )
critical = pd.Series(critical_survival, dtype=float).combine_first(
    tags.groupby("stock")["survival"].mean() / 2
)

if season:
    so_far = sb.match_stocks(
        read(season, ["stock", "week"], ["catch", "effort", "released"], ["return_year"]), stocks
    )
    so_far = so_far.assign(return_year=so_far.get("return_year", tags["return_year"].max() + 1))
    so_far = so_far.dropna(subset=["catch", "effort"], how="all")
    for key, column in [
        ("week", "effort"),
        ("stock", "released"),
        (np.zeros(len(so_far)), "return_year"),
    ]:
        if so_far.empty or (so_far.groupby(key)[column].nunique() != 1).any():
            raise sb.InputError(
                f"{season} needs one effort for each week, one number released for each stock, and one year. Check its {column}."
            )
    for week in set(so_far["week"]) - set(effort["week"]):
        raise sb.InputError(
            f"{season} has a week {week}, but past seasons have weeks {effort['week'].min()} to {effort['week'].max()}. Number them alike."
        )
    this_year = int(so_far["return_year"].iloc[0])

    def with_this_year(past, new):
        return new if past is None else pd.concat([past[past["return_year"] < this_year], new])

    today = sb.forecast_survival(
        with_this_year(
            tags, so_far.groupby(["stock", "return_year"], as_index=False)["released"].first()
        ),
        with_this_year(
            effort, so_far.groupby(["return_year", "week"], as_index=False)["effort"].first()
        ),
        this_year,
        critical.reindex(so_far["stock"].unique()),
        weekly=with_this_year(weekly, so_far[["stock", "return_year", "week", "catch"]]),
        prior=prior,
        week_sd=week_sd,
        draws=5 * draws,
        seed=seed,
    )
page.show_remarks()

# %% [markdown]
# ## The data
#
# Three indicator stocks carry {term}`coded-wire tags <coded-wire tag>`. Their true survival is known only after the season, when every fish has been counted.
#
# The report prints each week's fishing effort, but only each season's total catch. So our real results use the totals.

# %%
known = tags.dropna(subset="survival")
page.figure(
    charts.lines(
        known[["stock", "return_year", "survival"]],
        "return_year",
        "survival",
        "Marine survival, as known after each season",
        color="stock",
        dots=True,
        log="y",
    ),
    "The scale is logarithmic. Look for years in which the stocks dip together.",
)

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
# ## The decision
#
# There are two ways to be wrong. Let $p$ be the chance that survival is at or below the critical level.

# %%
threshold = 1 / (1 + cost_ratio)
page.table(
    pd.DataFrame(
        {
            "choice": ["Warn", "Stay silent"],
            "poor": [0, cost_ratio],
            "fine": [1, 0],
            "expected": ["1 - p", f"{cost_ratio:g} p"],
        }
    ),
    "The cost of each choice",
    {
        "poor": ("If the year is poor", "g"),
        "fine": ("If it is not", "g"),
        "expected": "Expected cost",
    },
)
levels = listed(f"{100 * critical[name]:.3g}% for {name}" for name in stocks)
page.say(
    f"Warning is the cheaper choice when $p$ is over **{percent(threshold)}**. The critical survivals are {levels}."
)

# %% [markdown]
# ## Would it have worked?
#
# We replay each past season, using only the catches known by its end.
#
# The report built its prior from all the years, the one being forecast among them. We do that too, and then again with earlier years only. Only the second is a true forecast.

# %%
years = sorted(tags["return_year"].unique())[2:]
settings = {
    "weekly": weekly,
    "prior": prior,
    "week_sd": week_sd if weekly_data else 0,
    "draws": draws,
    "seed": seed,
}


def replay(years, **options):
    return pd.concat(
        sb.forecast_survival(tags, effort, y, critical, **settings, **options) for y in years
    )


if len(years) < 2:
    raise sb.InputError(f"{data} has under four years, and a replay needs four. Add earlier years.")
past = pd.concat(replay(years, prior_years=p).assign(prior_years=p) for p in ("all", "earlier"))


# %%
def judged(forecasts, ratio=cost_ratio):
    actual = tags[["stock", "return_year", "survival"]].rename(
        columns={"survival": "survival_actual"}
    )
    table = sb.decide(forecasts.dropna(subset="p_low"), ratio).merge(actual)
    return table.assign(poor=table["survival_actual"] <= table["stock"].map(critical))


def score(forecasts):
    table = forecasts.dropna(subset="survival_actual")
    poor, warned = table["poor"], table["warned"].astype(bool)
    return {
        "poor": poor.sum(),
        "hits": (poor & warned).sum(),
        "fine": (~poor).sum(),
        "false_alarms": (~poor & warned).sum(),
        "brier": ((table["p_low"] - poor) ** 2).mean(),
    }


warnings = judged(past)
if not (warnings["prior_years"] == "earlier").any():
    raise sb.InputError(
        f"{data}: no stock has three known survivals before a later year, so nothing can be forecast. Add years."
    )
page.save(
    "warnings",
    warnings[
        [
            "prior_years",
            "stock",
            "return_year",
            "survival_mean",
            "p_low",
            "warned",
            "survival_actual",
        ]
    ],
)
page.save(
    "expected_costs",
    warnings[
        [
            "prior_years",
            "stock",
            "return_year",
            "cost_of_warning",
            "cost_of_silence",
            "effective_draws",
        ]
    ],
)
by_prior = {name: score(own) for name, own in warnings.groupby("prior_years")}
counts = {
    "poor": ("Poor years", "d"),
    "hits": ("Caught", "d"),
    "fine": ("Other years", "d"),
    "false_alarms": ("False alarms", "d"),
    "brier": ("Brier score", ".2f"),
    "prior_years": "Years in the prior",
    "p_low": ("Chance of a poor year (%)", ".0%"),
}
page.table(
    pd.DataFrame(by_prior).T.rename_axis("prior_years").reset_index(),
    "Warnings in the replay",
    counts,
)
estimated = warnings.rename(columns={"survival_mean": "survival"})[
    ["prior_years", "stock", "return_year", "survival", "p5", "p95"]
]
page.figure(
    charts.lines(
        estimated,
        "return_year",
        "survival",
        "Survival as estimated in season, and as it turned out",
        band=("p5", "p95"),
        points=known[["stock", "return_year", "survival"]],
        facet="stock",
        choose=["prior_years"],
        labels=counts,
    ),
    "Lines are the estimates, in 90% bands. Grey dots are the truth. A dot outside the band means that the model was too sure.",
)
scored = warnings.dropna(subset="survival_actual").query("prior_years == 'earlier'")
held = scored["survival_actual"].between(scored["p5"], scored["p95"]).mean()
page.say(
    f"As true forecasts, the 90% intervals held the real survival in {percent(held)} of cases. The model takes catchability to be the same every year, and leaves out any change in it."
)
page.table(
    past.loc[past["note"] != "", ["prior_years", "stock", "return_year", "note"]],
    "Years with no forecast, and why",
    counts,
    fold=True,
)

# %% [markdown]
# ## Week by week, with simulated catches
#
# To show the forecast sharpening, we need weekly catches, and so we make them up.
# They use the real releases and effort, the catchability fitted above, and an assumed weekly pattern that rises and falls.

# %% tags=["hide-input"]
rng = np.random.default_rng(seed)
fitted = (
    past.dropna(subset="p_low")
    .query("prior_years == 'all'")
    .groupby("stock", sort=False)["catchability"]
    .last()
)
fishing = effort.pivot(index="return_year", columns="week", values="effort").dropna()
released = (
    tags.pivot(index="stock", columns="return_year", values="released")
    .reindex(index=fitted.index, columns=fishing.index)
    .dropna(axis=1)
)
fishing = fishing.loc[released.columns]
hump = 0.4 + np.sin(np.linspace(0, np.pi, fishing.shape[1]))
catchability = np.outer(fitted, hump / hump.mean())[:, None]
logits = logit(known.pivot(index="return_year", columns="stock", values="survival"))[fitted.index]


def made_up_catches(survival):
    return rng.poisson(
        sb.expected_catches(survival * released.to_numpy(), catchability, fishing.to_numpy())
    )


truth = expit(rng.normal(logits.mean(), logits.std(), (len(fishing), len(fitted))).T)
truth[:, -1] = 0.75 * critical[fitted.index]
index = pd.MultiIndex.from_product(
    [fitted.index, fishing.index, fishing.columns], names=["stock", "return_year", "week"]
)
made_up = pd.Series(made_up_catches(truth).ravel(), index, name="catch").reset_index()
last = fishing.index[-1]
weeks = pd.concat(
    sb.forecast_survival(
        tags[tags["stock"].isin(fitted.index)].drop(columns="season_catch"),
        effort,
        last,
        critical,
        weekly=made_up[(made_up["return_year"] < last) | (made_up["week"] <= week)],
        prior=prior,
        prior_years="all",
        week_sd=week_sd,
        draws=draws,
        seed=seed,
    ).assign(week=week)
    for week in [fishing.columns[0] - 1, *fishing.columns]
)
page.save("simulated_weeks", weeks.assign(catches="simulated"))
page.figure(
    charts.lines(
        weeks.rename(columns={"survival_mean": "survival"})[
            ["stock", "week", "survival", "p5", "p95", "p_low"]
        ],
        "week",
        "survival",
        "Simulated catches: a poor year comes into view",
        band=("p5", "p95"),
        facet="stock",
        dots=True,
        labels=counts,
    ),
    "Simulated, not real. True survival is three quarters of the critical level. The first point is the prior alone, and the 90% band narrows most in the first week of fishing.",
)

# %% [markdown]
# ## Which prior? A simulation test
#
# The report made up 100 data sets at each of three correlations among stocks, and fitted each under three priors. We repeat that.
# A slope of 1 means that the estimates follow true logit survival, neither stretched nor shrunk.

# %% tags=["hide-input"]
sets, slopes = 20 if quick else 100, []
for correlation in (0.2, 0.5, 0.8):
    among = correlation + (1 - correlation) * np.eye(len(fitted))
    true = rng.multivariate_normal(
        logits.mean(),
        among * np.outer(logits.std(), logits.std()),
        (sets, len(fishing)),
        method="cholesky",
    ).swapaxes(1, 2)
    catches = made_up_catches(expit(true))
    realized = np.array([np.atleast_2d(np.cov(one)) for one in true]) + 1e-6 * np.eye(len(fitted))
    for name in ("none", "normal", "multivariate"):
        found = logit(
            sb.most_probable_survival(
                catches, released.to_numpy(), fishing.to_numpy(), true.mean(axis=2), realized, name
            ).clip(1e-9, 1 - 1e-9)
        )
        each = [
            np.polyfit(true[:, n].ravel(), found[:, n].ravel(), 1)[0] for n in range(len(fitted))
        ]
        slopes.append(
            {
                "prior": name,
                "correlation": correlation,
                "slope": np.mean(each),
                "error": np.sqrt(np.mean((found - true) ** 2)),
            }
        )
slopes = pd.DataFrame(slopes)
page.save("simulation_test", slopes.assign(catches="simulated"))
page.table(
    slopes,
    f"Simulated: estimated against true logit survival, in {sets} data sets each",
    {
        "correlation": ("Correlation", ".1f"),
        "slope": ("Slope", ".2f"),
        "error": ("Root mean squared error", ",.2r"),
    },
)

# %% [markdown]
# Look at the last column too. With no prior, survival and catchability can both be far off while their product fits the catch.
#
# ## Beyond the report: learn from past seasons
#
# After each season the true survival becomes known, and with it that year's catchability. The report does not use this, and its authors propose that it should.
#
# Here catchability scatters from year to year as it has so far, and may drift by an assumed 10% a year. Both methods are scored as true forecasts, on the same cases.

# %%
forecastable = sorted(warnings.loc[warnings["prior_years"] == "earlier", "return_year"].unique())
learned = replay(forecastable, prior_years="earlier", learn_catchability=True)

# %%
methods = {"The report's": past[past["prior_years"] == "earlier"], "Learning catchability": learned}
cases = judged(learned).merge(scored[["stock", "return_year"]])[["stock", "return_year"]]
methods = {name: forecasts.merge(cases) for name, forecasts in methods.items()}
contest = pd.DataFrame(
    {
        "method": name,
        **score(judged(f)),
        "held": judged(f).eval("p5 <= survival_actual <= p95").mean(),
    }
    for name, f in methods.items()
)
page.save("forecast_scores", contest)
page.table(
    contest,
    "Two methods, as true forecasts",
    {**counts, "held": ("Truth inside the 90% interval", ".0%")},
)
page.say(
    f"A lower {{term}}`Brier score` is better. With only {contest['poor'][0]} poor years, one case either way is weak evidence."
)
ratios = pd.DataFrame(
    {"method": name, "cost_ratio": ratio, **score(judged(f, ratio))}
    for name, f in methods.items()
    for ratio in np.arange(1, 41) / 2
)
page.save("cost_ratios", ratios)
page.figure(
    charts.explorer(
        ratios,
        "cost_ratio",
        ["hits", "false_alarms"],
        "Move the cost of a missed year",
        start=cost_ratio,
        color="method",
        command="salmonbook build north_coast_coho -p cost_ratio {cost_ratio}",
        labels={
            "cost_ratio": "Cost of a miss, in false alarms",
            "hits": (f"Poor years caught, of {contest['poor'][0]}", "d"),
            "false_alarms": (f"False alarms, of {contest['fine'][0]}", "d"),
        },
    ),
    "The more a miss costs, the sooner the rule warns. Each further poor year caught is paid for in false alarms.",
)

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

# %% tags=["hide-input"]
if page.as_published:
    totals = "The report used weekly catches, which it does not print. We have season totals only."
    page.compare(
        "Poor years caught, of 7",
        7,
        by_prior["all"]["hits"],
        0,
        "A count.",
        totals + " One of our misses lies very near the threshold.",
    )
    page.compare("False alarms, of 19", 1, by_prior["all"]["false_alarms"], 0, "A count.", totals)
    alarm = warnings.query("prior_years == 'all' and stock == 'Toboggan' and return_year == 1993")
    page.compare(
        "Toboggan 1993 is a false alarm (1 is yes)",
        1,
        alarm["warned"].sum(),
        0,
        "Yes or no.",
        totals,
    )
    for (one, other), value in {
        ("Toboggan", "Lachmach"): 0.61,
        ("Toboggan", "Babine"): 0.89,
        ("Lachmach", "Babine"): 0.79,
    }.items():
        page.compare(
            f"Correlation of logit survival, {one} and {other}",
            value,
            logits[one].corr(logits[other]),
            0.015,
            "Rounding of the correlation, and of the survivals to three decimals.",
            "This is what the printed survivals give.",
        )
    halves = known.groupby("stock")["survival"].mean() / 2
    for name, value, why in [
        ("Toboggan", 0.02, "The report seems to have rounded up."),
        (
            "Lachmach",
            0.025,
            "The printed level is about a quarter of the mean, not half. We use it as printed.",
        ),
        ("Babine", 0.12, "A misprint: the report's own worked example uses 0.0125, as we do."),
    ]:
        page.compare(
            f"Critical survival is half the mean, {name}",
            value,
            halves[name],
            0.001,
            "Rounding.",
            why,
        )
    ratio = fitted["Babine"] / fitted[["Toboggan", "Lachmach"]].mean()
    page.compare(
        "Babine's catchability, over the other two's",
        2,
        ratio,
        0.5,
        'The report says "approximately twice".',
        totals,
    )
    reasons = {
        "none": "With no prior, only the depletion from week to week fixes the estimates, and that depends on weekly catchabilities that the report does not print. Ours too are by far the worst of the three.",
        "normal": "The shrinkage depends on the weekly catchabilities, which the report does not print, and on how it pooled its regressions.",
    }
    for row, value in zip(
        slopes.itertuples(), [1.60, 0.92, 0.97, 1.60, 0.92, 0.95, 1.63, 0.93, 0.94], strict=True
    ):
        page.compare(
            f"Simulated slope, prior {row.prior}, correlation {row.correlation}",
            value,
            row.slope,
            0.02,
            "Rounding, and Monte Carlo error over 100 data sets.",
            reasons.get(row.prior, reasons["normal"]),
        )
    late = warnings.query("prior_years == 'all' and stock == 'Lachmach' and return_year >= 1996")
    page.compare(
        "Lachmach's estimates err in one direction from 1996 on: years, of 4",
        4,
        np.sign(late["survival_mean"] - late["survival_actual"]).value_counts().max(),
        0,
        "A count.",
        totals,
    )
    babine = warnings.query("prior_years == 'all' and stock == 'Babine'").set_index("return_year")
    page.compare(
        "Babine 1996: the chance of critical survival",
        0.3,
        babine["p_low"][1996],
        0.05,
        "The report rounds to 10%.",
        totals,
    )
    page.compare(
        "Babine 1993 gets a warning (1 is yes)", 1, babine["warned"][1993], 0, "Yes or no.", totals
    )
    page.compare(
        "Babine's survival is underestimated in 1994 and 1996: years, of 2",
        2,
        (babine["survival_mean"] < babine["survival_actual"])[[1994, 1996]].sum(),
        0,
        "A count.",
        totals,
    )
    page.cannot_check("Estimates settle by the third week", totals)
    page.cannot_check("Weekly catchabilities have CVs of 20% to 50%", totals)
    page.cannot_check("Six of seven warnings were clear after one week", totals)
    page.cannot_check(
        "Catchability rises and then falls through the season; the residual plots", totals
    )
    page.cannot_check(
        "The AIC of each simulated regression", "The report does not give the regressions' form."
    )
page.show_scorecard()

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
own = ratios[ratios["method"] == "The report's"]
best = own.loc[own["hits"].idxmax()]
page.say(
    f"A ratio of {best['cost_ratio']:g} catches {best['hits']}, with {best['false_alarms']} false alarms."
)

# %% [markdown]
# **2. Work a decision.** The chance of a poor year is 30%, and a miss costs twice a false alarm. Should you warn?

# %% tags=["solution"]
page.table(sb.decide(pd.DataFrame({"p_low": [0.3]}), cost_ratio=2), "No, but only just", counts)

# %% [markdown]
# **3. Change the data.** Suppose that no tag at all had been caught in the last year. What would the forecast be?

# %% tags=["solution"]
nothing = tags.assign(season_catch=tags["season_catch"].mask(tags["return_year"] == years[-1], 0))
earlier_weeks = None if weekly is None else weekly[weekly["return_year"] < years[-1]]
result = sb.forecast_survival(nothing, effort, years[-1], critical, weekly=earlier_weeks, seed=seed)
page.table(result[["stock", "p_low"]], "With a made-up catch of zero", counts)

# %% [markdown]
# **4. Change the model.** Let the stocks inform each other through a multivariate prior. Does the last year's interval narrow?

# %% tags=["solution"]
for name in ("normal", "multivariate"):
    result = sb.forecast_survival(
        tags, effort, years[-1], critical, weekly=weekly, prior=name, seed=seed
    )
    page.say(
        f"With the {name} prior, the upper end is on average {(result['p95'] / result['p5']).mean():.1f} times the lower."
    )
page.say(
    "When each stock has plenty of tags caught, the doubt is about catchability, and another stock's catch says little about that."
)

# %% tags=["answer"]
if season:
    today = sb.decide(today, cost_ratio)
    page.save("today", today)
    lines = "\n".join(
        f"- **{plain(row.stock)}**: {plain(row.note)}"
        if np.isnan(row.p_low)
        else f"- **{plain(row.stock)}: {'warn' if row.warned else 'do not warn'}.** The chance of critical survival is {percent(row.p_low)}. Survival is between {row.p5:.1%} and {row.p95:.1%} (90% interval). {plain(row.note)}"
        for row in today.itertuples()
    )
    page.say(
        f"**This season, after week {so_far['week'].max()}.** A warning is due when the chance is over {percent(threshold)}.\n\n{lines}\n\nIn past seasons this method's 90% intervals held the truth in {percent(held)} of cases."
    )
hindsight, honest = by_prior["all"], by_prior["earlier"]
record = f"caught {honest['hits']} of {honest['poor']} poor years, with {honest['false_alarms']} false alarms in {honest['fine']} other years"
page.say(f"""
    **The answer.** As a true forecast from {"your" if weekly_data else "season"} catches, the warning **{record}**.
    With a prior that had seen every year, as in the report, it caught {hindsight["hits"]} of {hindsight["poor"]}.
""")
outcome = np.where(scored["poor"], "A poor year", "Not a poor year")
page.figure(
    charts.lines(
        None,
        "return_year",
        "p_low",
        "The forecast chance of a poor year",
        points=scored.assign(outcome=outcome)[["stock", "return_year", "p_low", "outcome"]],
        color="outcome",
        facet="stock",
        levels={"Warn above this": threshold},
        labels={**counts, "outcome": "It turned out to be"},
    ),
    "Each mark is one year. A perfect warning would put every poor year above the line, and every other year below it.",
)

# %%
page.finish(
    f"Tags caught early in the season gave a warning that {record}.",
    headlines={
        "Poor years caught": honest["hits"],
        "False alarms": honest["false_alarms"],
        "Brier score": honest["brier"],
    },
)
