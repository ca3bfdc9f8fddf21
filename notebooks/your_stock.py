# %% [markdown]
# # Your stock: from a spreadsheet to a goal
#
# This chapter assesses any table of spawners and recruits. To run it on yours: `salmonbook build your_stock -p data my_river.xlsx`.

# %% [markdown]
# **This chapter teaches** how to check a fit before trusting it, and how to turn it into an {term}`escapement goal`.
# **It assumes** the [primer](primer).
#
# ## Parameters

# %%
import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import about, chance, interval, listed, percent, plain
from salmonbook.parameters import (
    File,
    Literal,
    NonNegative,
    Positive,
    Probability,
    Rate,
    Seed,
    Trials,
    Years,
)

# %% tags=["parameters"]
# Your brood table or run table, as CSV, text or xlsx. The default is the Hoh's steelhead.
data: File | None = None
# The stock to report on. The default is the one with the most broods.
stock: str | None = None
# The curve that the answer rests on.
curve: Literal["ricker", "beverton_holt"] = "ricker"
# How luck behaves: fresh each year, in runs, or as a lasting drift in productivity.
residuals: Literal["independent", "ar1", "random_walk"] = "independent"
# A column that also affects recruits, such as a sea temperature.
covariate: str | None = None
# Draw the productivities of all the table's stocks from one family.
pooled: bool = False
# The median of a prior on capacity, from habitat, in the unit of your counts.
capacity_prior: Positive | None = None
# That prior's coefficient of variation.
capacity_cv: Positive = 0.4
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
# The ages at which simulated recruits return, such as 4=0.6,5=0.4. The default is your table's.
return_ages: dict[int, Rate] | None = None
# How far real exploitation strays from the plan: the sd of its logarithm. Assumed.
outcome_error: NonNegative = 0.15
# Years to simulate.
years: Years = 40
# Posterior draws to simulate.
trials: Trials = 1000
# Usual ages, for a run table that has none, such as 4=0.6,5=0.4.
ages: dict[int, Rate] | None = None
# Which column of your file is which, such as spawners=Weir count.
columns: dict[str, str] | None = None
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
page = sb.Page("your_stock", globals())
trials = min(trials, 200) if quick else trials
if data:
    table = sb.read_broods(
        data, ages=ages, covariates=[covariate] * bool(covariate), **page.reading
    )
else:
    table = sb.load("hoh/spawner_recruit")
if stock is None:
    usable = (table[["spawners", "recruits"]] > 0).all(axis=1)
    stock = usable.groupby(table["stock"], sort=False).sum().idxmax()
broods = sb.fittable(sb.one_stock(table, stock), covariate)
stock = broods["stock"][0]
if capacity_prior and pooled:
    raise sb.InputError(
        "A capacity prior is for one stock. Leave out one of capacity_prior and pooled."
    )
# A prior on capacity is for one stock, so the others are then left out.
table = broods if capacity_prior else sb.fittable(table, covariate, page.reading["remarks"])

# %% [markdown]
# ## The data
#
# Check this first. A misread column, or a {term}`brood` that has not finished returning, spoils all that follows.

# %%
page.say(f"""
    {plain(stock)} has counts from {broods["brood_year"].min()} to {broods["brood_year"].max()}.
    Results are in the unit of the table: where it counts in thousands, read "fish" as thousands of fish.
    {"" if data else "These are the steelhead of the [Hoh chapter](hoh_steelhead), here with weaker priors."}
""")
page.show_remarks()
page.save("broods", table)
series = broods.melt("brood_year", ["spawners", "recruits"], "counted", "fish").dropna()
page.figure(
    charts.lines(
        series,
        "brood_year",
        "fish",
        "Spawners and their recruits",
        color="counted",
        dots=True,
        labels={"fish": "Abundance (fish)", "counted": "Counted as"},
    ),
    "A sudden drop in the last recruits may mean that those broods are not all home yet.",
)

# %% [markdown]
# ## The model
#
# {term}`Recruits` $R$ follow a curve of {term}`spawners` $S$, times luck:
#
# $$\text{Ricker: } R_t = \alpha S_t\, e^{-\beta S_t + \varepsilon_t} \qquad \text{Beverton-Holt: } R_t = \frac{\alpha S_t}{1 + \beta S_t}\, e^{\varepsilon_t}$$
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
priors = {capacity_as: sb.LogNormal.from_cv(capacity_prior, capacity_cv)} if capacity_prior else {}
options = {"covariates": {"gamma": covariate} if covariate else None, "seed": seed}

everything = sb.fit(table, curve, priors, residuals=residuals, pooled=pooled, **options)
fit = everything.select(stock)
points = sb.reference_points(fit, bias_correction=bias_correction).squeeze("stock", drop=True)

# %% tags=["hide-input"]
all_checks = sb.check_fit(everything)
checks = all_checks[all_checks["stock"] == stock]
supported = not (checks["verdict"] == "no goal").any()
no_goal = "This is not shown, because the data cannot support a goal."
basis = f"Reference points are for {'mean recruits: the lognormal bias correction is on' if bias_correction else 'median recruits: the lognormal bias correction is off'}."
basis += " They are for the latest productivity." * (residuals == "random_walk")
basis += f" They are for average {plain(covariate)}." * bool(covariate)
if capacity_prior:
    page.say(
        f"In place of that prior on crowding, `{capacity_as}` has your lognormal prior: median {about(capacity_prior, 3)}, CV {capacity_cv:g}."
    )

reach = max(fit.broods["spawners"].max(), escapement_goal or 0)
along = np.linspace(0, 1.2 * reach, 61)
page.figure(
    charts.lines(
        sb.summarize(sb.predict(fit, along).squeeze("stock", drop=True)),
        "spawners",
        "recruits",
        "The fitted curve",
        points=fit.broods[["brood_year", "spawners", "recruits"]],
        diagonal=True,
    ),
    "The line is the median curve, in a 90% band. Its height above the dashed diagonal is the catch that can last.",
)

# %% [markdown]
# ## Can the fit be trusted?
#
# A reviewer will ask these questions. The limits are rules of thumb. Any "no goal" withholds the advice.

# %%
page.save("checks", all_checks)
order = checks["verdict"].map({"no goal": 0, "caution": 1, "ok": 2})
page.table(
    checks.iloc[np.argsort(order, kind="stable")].drop(columns="stock"),
    "Checks, worst first",
    {"message": "What we found"},
)
page.figure(
    charts.lines(
        fit.broods[["brood_year", "residual"]],
        "brood_year",
        "residual",
        "Recruits above and below the curve",
        dots=True,
        levels={"As predicted": 0},
    ),
    "Look for long runs on one side of the line, a slide at the end, or one year far from the rest.",
)

# %% [markdown]
# ## Would another model say otherwise?
#
# We fit both curves with each kind of luck, and score them in two ways.
#
# {term}`PSIS-LOO` predicts each brood from all the others. That flatters models in which neighbouring years are alike, since it lets them see the year after.
# So we also forecast each of the last broods from earlier ones alone, with a new fit every time.

# %% tags=["hide-input"]
kinds = ["independent", "ar1", "random_walk"]
shapes = ["ricker", "beverton_holt"] if set(priors) <= {"capacity"} else ["ricker"]
rivals = [sb.fit(broods, c, priors, residuals=k, **options) for c in shapes for k in kinds]
rivals = [rival for rival in rivals if rival.name != fit.name]
sound = [rival for rival in rivals if rival.passed]
forecasts = pd.concat(
    sb.one_step_ahead(
        broods,
        3 if quick else 10,
        curve=curve,
        priors=priors,
        residuals=kind,
        draws=2000,
        **options,
    )
    for kind in kinds
)
scores = pd.concat(f.criteria() for f in (fit, *sound)).assign(stock=stock)
scores["forecast"] = (
    scores["model"].map(-2 * forecasts.groupby("model")["log_score"].sum()).astype(float)
)
page.save("model_comparison", scores)
page.save("forecasts", forecasts)
page.table(
    scores[["model", "looic", "looic_se", "pareto_k", "forecast"]],
    "How well each model predicts: lower is better",
    {"forecast": ("Forecast score", ".1f")},
)
tried = scores.dropna(subset="forecast").sort_values("forecast")
page.say(
    f"""Over the last {forecasts["brood_year"].nunique()} broods, `{tried["model"].iloc[0]}` forecast best, by {np.diff(tried["forecast"])[0]:.1f}.
    Gaps of 2 or 3 mean little. A Pareto k over 0.7 makes that model's LOO score unreliable."""
    if len(tried) > 1
    else "Comparing forecasts needs more than 10 broods, and two fits that pass their checks."
)
if unsound := [rival.name for rival in rivals if not rival.passed]:
    page.say(f"These failed the sampler's checks, and are not compared: {listed(unsound)}.")
page.show_fits(everything, *rivals, bias_correction=bias_correction, checks=all_checks)
page.set_aside(*(rival for rival in rivals if rival.name not in forecasts["model"].values))

# %%
summary = sb.estimates(fit, *sound, bias_correction=bias_correction)
titles = {"smsy": "Smsy", "sgen": "Sgen", "seq": "Seq"}
if supported:
    page.figure(
        charts.intervals(
            summary[summary["quantity"].isin(titles)]
            .replace({"quantity": titles})
            .sort_values("quantity", ascending=False, kind="stable"),
            "model",
            "spawners",
            "Reference points under each model",
            choose=["quantity"],
            labels={"quantity": "Reference point"},
        ),
        "Dots are medians and lines are 90% intervals. Where models that predict equally well disagree, the real doubt is wider than any one line.",
    )
    page.figure(
        charts.intervals(
            summary[summary["quantity"] == "umsy"],
            "model",
            "umsy",
            "The best exploitation rate under each model",
        ),
        "A Beverton-Holt curve often allows harder fishing, on the strength of its shape where there are no data.",
    )
    page.say(basis)

# %% [markdown]
# ## Choosing a goal
#
# For each escapement, three *profiles* give the share of the {term}`posterior` in which:
#
# - the catch is nearly the largest that can last (**optimal yield**);
# - the catch falls short of that because spawners are too few (**overfishing**);
# - recruits are nearly the most that the river can give (**optimal recruitment**).


# %% tags=["hide-input"]
def chances(spawners):
    found = sb.profiles(fit, spawners, share_of_maximum, bias_correction=bias_correction)
    return found.squeeze("stock", drop=True)


if supported:
    top = max(
        min(float(points["seq"].median()) * 1.2, 4 * float(points["smsy"].median())),
        escapement_goal or 0,
    )
    step = float(f"{top / 60:.1g}")
    goals = step * np.arange(1, np.ceil(top / step) + 1)
    fine = chances(np.linspace(step / 10, goals[-1], 400))["optimal_yield"].to_series()
    in_range = fine.index[fine >= probability]
    profile = (
        chances(goals).to_dataframe().reset_index().rename(columns={"spawners": "escapement_goal"})
    )
    page.save("profiles", profile.assign(bias_correction=bias_correction))
    marks = {"Smsy": float(points["smsy"].median())} | (
        {"Your goal": escapement_goal} if escapement_goal else {}
    )
    profile_chart = charts.lines(
        profile.melt("escapement_goal", var_name="outcome", value_name="probability"),
        "escapement_goal",
        "probability",
        "What each escapement is likely to give",
        color="outcome",
        marks=marks,
        levels={f"{percent(probability)} chance": probability},
    )
    own = summary[summary["model"] == fit.name].set_index("quantity")
    page.table(
        own.loc[["productivity", "smsy", "sgen", "smax", "seq", "umsy"], ["p5", "median", "p95"]]
        .rename(
            index={
                **titles,
                "smax": "Smax",
                "productivity": "Productivity (recruits per spawner)",
                "umsy": "Umsy (fraction of the run)",
            }
        )
        .reset_index(),
        f"Reference points, with the bias correction {'on' if bias_correction else 'off'}",
        {
            "p5": ("5th percentile", ",.2r"),
            "median": ("Median", ",.2r"),
            "p95": ("95th percentile", ",.2r"),
        },
    )
    page.say(
        "The chart at the top of this page shows the profiles. Draws in which the stock cannot replace itself count as overfished at any escapement."
    )
else:
    page.say(no_goal)

# %% [markdown]
# ## Status
#
# We compare the last generation's spawners, as a geometric mean, with two benchmarks: {term}`Sgen` below, and 80% of {term}`Smsy` above.
#
# A *Kobe plot* adds the harvest, setting each year against Smsy and {term}`Umsy`.

# %% tags=["hide-input"]
by_age = broods[broods["recruits"].notna()].filter(regex=r"^recruits_age\d+$").sum()
if return_ages or ages:
    shares, ages_from = return_ages or ages, "as you gave them"
elif by_age.sum() > 0:
    shares = {
        int(n.removeprefix("recruits_age")): fish / by_age.sum()
        for n, fish in by_age.items()
        if fish > 0
    }
    ages_from = "as in your table"
elif np.gcd.reduce(np.diff(fit.broods["brood_year"])) == 2:
    shares, ages_from = {2: 1.0}, "**assumed**, since the broods are two years apart"
else:
    shares, ages_from = {4: 0.5, 5: 0.5}, "**assumed**; set `return_ages` to change them"
generation = max(1, round(sum(age * share for age, share in shares.items())))
counted = broods.set_index("brood_year")["spawners"].dropna()
recent = counted[counted.index > counted.index.max() - generation]
level = float(recent.prod() ** (1 / len(recent)))
zones = sb.status(fit, level, bias_correction=bias_correction).squeeze("stock")
status = {
    "below Sgen": float(zones["below_sgen"]),
    "between the two": float(zones["between"]),
    "above 80% of Smsy": float(zones["above_80_smsy"]),
}


def kobe(rows, points, title):
    """Each year's spawners and harvest, over the medians of Smsy and Umsy."""
    rate = (
        rows["exploitation_rate"]
        if "exploitation_rate" in rows
        else 1 - rows["spawners"] / rows["run"]
    )
    path = pd.DataFrame(
        {
            "year": rows["brood_year"],
            "abundance": rows["spawners"] / float(points["smsy"].median()),
            "harvest": rate.where(rate.between(0, 1)) / float(points["umsy"].median()),
        }
    ).dropna()
    if path.empty:
        return page.say("No year has both spawners and a harvest, so there is no Kobe plot.")
    path["label"] = path["year"].astype(str).where(path["year"].isin(path["year"].iloc[[0, -1]]))
    page.figure(
        charts.lines(
            path.tail(8).drop(columns="label"),
            "abundance",
            "harvest",
            title,
            points=path,
            names="label",
            order="year",
            marks={"Smsy": 1},
            levels={"Umsy": 1},
            labels={"abundance": "Spawners / Smsy", "harvest": "Exploitation rate / Umsy"},
        ),
        "The line joins the last eight years. Top left is too few spawners and too much fishing. All of a run that did not spawn counts as harvest.",
    )


if supported:
    page.save(
        "status",
        pd.DataFrame(
            {
                "stock": stock,
                "spawners": level,
                "status": list(status),
                "probability": status.values(),
                "bias_correction": bias_correction,
            }
        ),
    )
    page.figure(
        charts.lines(
            counted.reset_index(),
            "brood_year",
            "spawners",
            "Spawners against the benchmarks",
            dots=True,
            levels={
                "Sgen": float(points["sgen"].median()),
                "80% of Smsy": 0.8 * float(points["smsy"].median()),
            },
        ),
        "The dashed lines are medians. The chances at the top of this page allow for the doubt about them.",
    )
    if {"run", "exploitation_rate"} & set(broods):
        kobe(broods, points, "Kobe plot")
    else:
        page.say("This table has no run, catch or exploitation rate, so there is no Kobe plot.")
else:
    page.say(no_goal)

# %% [markdown]
# ## Trying harvest rules
#
# Reference points describe a steady state, which a real stock never reaches. So we also simulate it, with one posterior draw for each trial.
# Runs of luck, or drifting productivity, carry on from the last brood if the model has them.

# %% tags=["hide-input"]
if supported:
    # A year with no count starts from the last generation's mean.
    start = counted.reindex(
        range(counted.index.max() - max(*shares, generation) + 1, counted.index.max() + 1)
    ).fillna(level)
    fish = sb.Population.from_fit(fit, start.reset_index().assign(stock=stock), shares, trials)
    metrics = {
        "safe": sb.SpawnersAbove(float(points["sgen"].median()), generation, geometric=True),
        "catch": lambda paths: paths["catch"].mean("year").median("trial"),
        "closed": lambda paths: (paths["catch"] == 0).mean(["year", "trial"]),
    }

    def project(rule):
        result = sb.simulate(
            fish, rule, years, metrics=metrics, outcome_error=outcome_error, seed=seed
        )
        result = result.sel(statistic="mean", stock=stock, drop=True)
        return result.assign(risk=1 - result["safe"]).drop_vars("safe")

    by_goal = (
        project(sb.FixedEscapement(sb.sweep("escapement_goal", goals))).to_dataframe().reset_index()
    )
    by_rate = (
        project(sb.FixedRate(sb.sweep("exploitation_rate", np.arange(1, 19) / 20)))
        .to_dataframe()
        .reset_index()
    )
    rules = pd.concat([by_goal.assign(rule="fixed_escapement"), by_rate.assign(rule="fixed_rate")])
    page.save(
        "harvest_rules",
        rules[["rule", "escapement_goal", "exploitation_rate", "catch", "risk", "closed"]],
    )
    labels = {
        "catch": ("Typical mean catch (fish a year)", ",.2~r"),
        "risk": ("Years below Sgen (%)", ".0%"),
        "closed": ("Years with no fishery (%)", ".0%"),
    }
    page.say(f"""
        We run {trials:,} trials of {years} years. Recruits return at {listed(f"age {age} ({percent(share)})" for age, share in shares.items() if share >= 0.005)}, {ages_from}.
        The fishery misses its target by an assumed log sd of {outcome_error:g}.
        At high rates, such a miss can take a whole run. Set `outcome_error` to 0 to see each rule without it.
    """)
    page.figure(
        charts.explorer(
            by_goal,
            "escapement_goal",
            ["catch", "risk", "closed"],
            "Move the escapement goal",
            start=escapement_goal or float(points["smsy"].median()),
            command="salmonbook build your_stock -p escapement_goal {escapement_goal}",
            labels=labels,
        ),
        "This rule catches all fish above the goal. See how far the goal can rise before much catch is lost.",
    )
    page.figure(
        charts.lines(
            pd.concat(
                [
                    by_goal.assign(rule="fixed_escapement", order=-by_goal["escapement_goal"]),
                    by_rate.assign(rule="fixed_rate", order=by_rate["exploitation_rate"]),
                ]
            ),
            "risk",
            "catch",
            "A fixed escapement against a fixed rate",
            color="rule",
            order="order",
            dots=True,
            labels=labels,
        ),
        "Each line runs from light fishing to heavy. Higher is more catch, and further left is safer. Point at a dot for its setting.",
    )
else:
    page.say(no_goal)

# %% tags=["hide-input"]
if len(everything.stocks) > 1:
    medians = sb.estimates(everything, bias_correction=bias_correction).query(
        "stock in @everything.stocks"
    )
    concerns = all_checks[all_checks["verdict"] != "ok"]
    withheld = concerns.loc[concerns["verdict"] == "no goal", "stock"].unique()
    overview = medians.pivot(index="stock", columns="quantity", values="median")[
        ["productivity", "smsy", "sgen", "umsy"]
    ]
    overview.loc[withheld, ["smsy", "sgen", "umsy"]] = np.nan
    overview = overview.assign(
        broods=everything.broods.groupby("stock").size(),
        concerns=concerns.groupby("stock")["check"].agg(", ".join),
    ).reset_index()
    page.save("stocks", overview.assign(bias_correction=bias_correction))
    page.say(f"""
        ## All the stocks

        Of {len(overview)} stocks that could be fitted, {len(overview) - len(withheld)} can support a goal. To report on another, give `-p stock NAME`. {basis}
    """)
    rates = medians[(medians["quantity"] == "umsy") & ~medians["stock"].isin(withheld)].sort_values(
        "median"
    )
    if len(rates):
        page.figure(
            charts.intervals(
                rates.head(30),
                "stock",
                "umsy",
                "The best exploitation rate" + ", for the 30 weakest stocks" * (len(rates) > 30),
            ),
            "Dots are medians and lines are 90% intervals. In a mixed fishery, the stocks at the top set the limit.",
        )
    page.table(
        overview,
        "Each stock's medians, blank where there is no goal",
        {n: (label, ",.2r") for n, label in {**titles, "productivity": "Productivity"}.items()},
        fold=len(overview) > 30,
    )

# %% [markdown]
# ## Limits
#
# - Counts are taken as exact. Error in spawners makes a stock look more productive, and more crowded, than it is.
# - Spawners come from earlier recruits, and that biases any such fit toward high productivity and a low goal. The page [Checking the statistics](validation) measures how much, and how often these intervals hold the truth.
# - The largest catch is only one aim. A goal may also serve other fisheries, other species and the river itself.
# - The simulation knows each run exactly, and holds a covariate at its average.
#
# ## Exercises
#
# **1. Read a chart.** Which escapement is most likely to give a good yield, and how likely is that?

# %% tags=["solution"]
page.say(
    f"About {about(fine.idxmax())} spawners, with a chance of {chance(fine.max())}."
    if supported
    else no_goal
)

# %% [markdown]
# **2. Change an option.** How far does the lognormal bias correction move Umsy?

# %% tags=["solution", "show-input"]
off, on = (sb.reference_points(fit, bias_correction=b)["umsy"].median() for b in (False, True))
page.say(
    f"From {percent(off)} to {percent(on)}. The noisier the stock, the more it matters."
    if supported
    else no_goal
)

# %% [markdown]
# **3. Change the data.** Fit only the Hoh's first six broods. What do the checks say?

# %% tags=["solution", "show-input"]
short = sb.check_fit(sb.fit(sb.load("hoh/spawner_recruit").head(6), seed=seed))
page.table(short[short["verdict"] != "ok"].drop(columns="stock"), "Checks on six broods")

# %% [markdown]
# **4. Change the model.** Fit the Fraser's Stellako sockeye with drifting productivity, and draw their Kobe plot.

# %% tags=["solution", "show-input"]
stellako = sb.one_stock(sb.load("fraser_sockeye/spawner_recruit"), "Stellako")
drifting = sb.fit(stellako, residuals="random_walk", seed=seed)
kobe(stellako, sb.reference_points(drifting), "Stellako sockeye, at their latest productivity")

# %% tags=["answer"]
worries = "\n".join(
    f"- {plain(row.message)}"
    for row in checks[checks["verdict"] == ("caution" if supported else "no goal")].itertuples()
)
if supported:
    good = f"at least {percent(share_of_maximum)} of the largest lasting catch"
    if len(in_range):
        advice = f"For {plain(stock)}, an escapement of **{about(in_range.min())} to {about(in_range.max())} spawners** has a chance of {percent(probability)} or more of giving {good}."
    else:
        near = fine.index[fine >= 0.9 * fine.max()]
        advice = f"For {plain(stock)}, no escapement has a {percent(probability)} chance of giving {good}. The best range is **{about(near.min())} to {about(near.max())} spawners**, where that chance is at most {chance(fine.max())}."
    yours = ""
    if escapement_goal:
        judged = chances(escapement_goal)
        yours = f"- Your goal of **{escapement_goal:,.10g}** has a {chance(judged['optimal_yield'])} chance of a good yield. Its chance of overfishing is {chance(judged['overfishing'])}."
    smsy_by_model = summary.loc[summary["quantity"] == "smsy", "median"]
    page.say(f"""
        {advice}

        - The largest lasting catch takes {interval(own.loc["smsy"])} spawners. Across the {len(smsy_by_model)} models compared, the median runs from {about(smsy_by_model.min())} to {about(smsy_by_model.max())}.
        - The exploitation rate that gives it is {interval(own.loc["umsy"], percent)}.
        - In the generation to {recent.index.max()}, spawners averaged **{about(level)}**. The chance that this is below Sgen is {chance(status["below Sgen"])}, and that it is above 80% of Smsy, {chance(status["above 80% of Smsy"])}.
        {yours}

        This rests on the model `{fit.name}`. {basis} {"**Weigh these cautions before you use it:**" * bool(worries)}

        {worries}
    """)
    page.figure(
        profile_chart,
        f"The goal range is where the optimal-yield line is highest. Optimal means at least {percent(share_of_maximum)} of the maximum.",
    )
else:
    page.say(f"""
        **These data cannot support an escapement goal for {plain(stock)}.**

        {worries}
    """)

# %%
page.finish(
    headlines={
        "Smsy (spawners)": points["smsy"].median(),
        "Umsy": points["umsy"].median(),
        "Best chance of a good yield": fine.max(),
    }
    if supported
    else None
)
