# %% [markdown]
# # Interior Fraser coho: how much fishing, when the ocean is poor?
#
# In the 1990s the survival of these coho at sea collapsed, and in 1998 most fishing for them stopped.
# Korman, Sawada and Bradford {cite:p}`korman_interior` asked what {term}`exploitation rate` they can bear at each level of {term}`marine survival`.

# %% [markdown]
# **This chapter teaches** covariates, {term}`pooling` and {term}`closed-loop simulation`.
# **It assumes** the [Hoh chapter](hoh_steelhead).
#
# ## Parameters

# %%
import dataclasses

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit, logit

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import about, listed, percent
from salmonbook.parameters import (
    File,
    Literal,
    NonNegative,
    Positive,
    Probability,
    Rate,
    Seed,
    Survival,
    Trials,
    Years,
)

# %% tags=["parameters"]
# The marine survival to plan for: the fraction of hatchery smolts that return as adults.
marine_survival: Survival = 0.01
# The exploitation rate to judge, as a fraction of the run.
exploitation_rate: Rate = 0.2
# The conservation objective: every unit at its benchmark, or 20,000 or 40,000 spawners in all.
objective: Literal["all_units_short_term", "total_20000", "total_40000"] = "all_units_short_term"
# The share of years in which the objective should be met.
probability: Probability = 0.75
# How far real exploitation strays from the plan: the sd of its logarithm.
outcome_error: NonNegative = 0.2
# In the depensatory model, the number of spawners at which recruits are halved. Assumed.
depensation: Positive = 1000
# The marine survivals that part low from moderate, and moderate from abundant status.
status_breakpoints: list[Survival] = [0.02, 0.04]
# The number of simulated futures.
trials: Trials = 500
# The length of each, in years.
years: Years = 50
# Your own brood table, with recruits and marine survival at ages 3 and 4.
data: File | None = None
# Your own table of spawners by unit, subpopulation and year, from which to refit the benchmarks.
subpopulations: File | None = None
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
page = sb.Page("interior_fraser_coho", globals())
if len(status_breakpoints) != 2 or status_breakpoints[0] >= status_breakpoints[1]:
    raise sb.InputError("status_breakpoints needs two rising survivals, such as 0.02,0.04.")
draws, trials = (2000, min(trials, 100)) if quick else (8000, trials)

# %% [markdown]
# ## The data
#
# The coho form five {term}`conservation units <conservation unit>`. Most return at age 3, and about one in ten at age 4.
# Tagged hatchery fish give an index of marine survival.

# %% tags=["hide-input"]
units = sb.load("interior_fraser/units").set_index("stock")
returns = sb.load("interior_fraser/returns")
indicators = sb.load("interior_fraser/indicators")
if data:
    broods = recent = sb.match_stocks(sb.read_broods(data, **page.reading), units.index)
    for column in sorted(
        {"recruits_age3", "recruits_age4", "survival_age3", "survival_age4"} - set(broods)
    ):
        raise sb.InputError(f"{data} has no column for {column}. Add one with that name.")
    for row in broods[(broods[["survival_age3", "survival_age4"]] == 0).any(axis=1)].itertuples():
        raise sb.InputError(
            f"{data}: {row.stock} {row.brood_year} has a survival of 0. Correct it, or leave the cell empty."
        )
else:
    broods = sb.load("interior_fraser/brood_table")
    recent = returns.rename(columns={"return_year": "brood_year"})

benchmarks = units[["short_term_benchmark", "long_term_benchmark"]].set_axis(
    ["short_term", "long_term"], axis=1
)
if subpopulations:
    reading = {"remarks": page.reading["remarks"]} if data else page.reading
    parts = sb.read_table(
        subpopulations,
        ["stock", "subpopulation", "return_year"],
        ["spawners"],
        add_up=True,
        **reading,
    )
    refitted = sb.subpopulation_benchmarks(sb.match_stocks(parts, units.index))
    page.save("benchmarks", refitted)
    benchmarks = refitted.pivot(
        index="stock", columns="objective", values="benchmark"
    ).combine_first(benchmarks)
stocks = broods["stock"].unique().tolist()
benchmarks = benchmarks.reindex(stocks)
for name in benchmarks.index[benchmarks.isna().any(axis=1)]:
    raise sb.InputError(
        f'"{name}" has no benchmarks. Use the names {", ".join(units.index)}, or give -p subpopulations FILE.'
    )

broods = broods.assign(
    share_age3=broods["recruits_age3"] / (broods["recruits_age3"] + broods["recruits_age4"]),
    share_age4=lambda table: 1 - table["share_age3"],
    log_survival_age3=np.log(broods["survival_age3"]),
    log_survival_age4=np.log(broods["survival_age4"]),
)
page.show_remarks()
page.figure(
    charts.lines(
        indicators.dropna(subset="survival").drop(columns="exploitation_rate"),
        "return_year",
        "survival",
        "Marine survival of southern British Columbia coho",
        color="indicator",
    ),
    "All four indicators fell together in the early 1990s, and have stayed low.",
)

# %% [markdown]
# ### The brood table, rebuilt from ages
#
# One year's return mixes two broods. If $p_b$ is the share of brood $b$ that comes back at age 3, then
#
# $$\text{return}_t = p_{t-3} R_{t-3} + (1 - p_{t-4}) R_{t-4}.$$
#
# The report predicts $p$ from the size of the return, by a logistic line, and solves these equations for the recruits $R$.
# Its scale samples are not printed, so we recover each unit's line from the shares in its table.

# %% tags=["hide-input"]
printed = sb.load("interior_fraser/brood_table")
rebuilt = []
for name, own in printed.groupby("stock", sort=False):
    run = returns[returns["stock"] == name].set_index("return_year")["natural_returns"]
    line = np.polyfit(run[own["brood_year"] + 3], logit(own["recruits_age3"] / own["recruits"]), 1)
    share = pd.Series(expit(np.polyval(line, run)), run.index - 3)
    solved = sb.recruits_from_brood_ages(run, pd.DataFrame({3: share, 4: 1 - share}))
    rebuilt.append(
        own[["stock", "brood_year", "recruits"]].assign(
            rebuilt=solved[own["brood_year"]].to_numpy()
        )
    )
rebuilt = pd.concat(rebuilt)
mismatch = abs(rebuilt["rebuilt"] / rebuilt["recruits"] - 1)
page.save("brood_table_rebuilt", rebuilt)
page.say(
    f"The rebuilt recruits differ from the report's {len(rebuilt)} printed ones by {about(100 * mismatch.median(), 1)}% at the median, and by {about(100 * mismatch.max(), 1)}% at most."
)

# %% [markdown]
# ## The model
#
# Each unit has a Ricker curve. Each age class is scaled by the marine survival $M$ that it met:
#
# $$R = \alpha S\, e^{-\beta S} \left[ p \left(\frac{M_3}{\bar M}\right)^{\gamma} + (1-p) \left(\frac{M_4}{\bar M}\right)^{\gamma} \right].$$
#
# So $\alpha$ is {term}`productivity` at the usual survival $\bar M$. If $\gamma$ were 1, wild recruits would rise in step with the hatchery index.
#
# The units share $\gamma$, and their productivities come from one family. The priors are the report's, with its precisions turned into standard deviations.
# Its prior on productivity holds at a survival of 1, where log survival is 0.

# %%
priors = {
    "productivity": sb.Pooled(sb.Normal(1, 0.5**-0.5), sb.GammaPrecision(0.1, 0.1), centred=True),
    "beta": sb.LogNormal(1, 0.1**-0.5),
    "gamma": sb.Shared(sb.Normal(0, 0.01**-0.5)),
    "sigma": sb.GammaPrecision(0.01, 0.01),
}
usual = np.exp(broods.dropna(subset="recruits")["log_survival_age3"].mean())
by_age = {"log_survival_age3": "share_age3", "log_survival_age4": "share_age4"}
ocean = {"gamma": sb.Covariate(by_age, centre=np.log(usual), prior_at=0)}
base = sb.fit(broods, sb.ricker, priors, covariates=ocean, draws=draws, seed=seed)

# %% [markdown]
# The report tries seven variants. Two of them matter for the advice, because they remove the Ricker curve's downturn:
#
# - **Larger capacity** pins each unit's equilibrium at 1.5 times the base model's.
# - **Depensatory** pins it at 1.75 times, and adds {term}`depensation`, so that a small stock does badly.
#
# The report's text puts that prior on $1/\beta$, but in its table it is the equilibrium that rose. We follow the table, and assume that "highly informative" means within 2%.
#
# The report prints no priors for its Deriso and power curves. Their $\beta$ means something else, so it takes this library's weak prior.


# %% tags=["hide-input"]
def at_means(fit):
    """Parameters as the report summarizes them: the means of log productivity and of the rest."""
    means = fit.posterior.mean("draw")
    means["productivity"] = np.exp(np.log(fit["productivity"]).mean("draw"))
    return means


def points_at_means(fit):
    means = at_means(fit)
    return sb.reference_points(
        fit.curve, **{n: means[n] for n in ("productivity", *fit.curve.parameters)}
    )


def variants(table, base, priors, covariates, names):
    seq = points_at_means(base)["seq"].to_series()
    for name in seq.index[seq == 0]:
        raise sb.InputError(
            f"{name} cannot replace itself at the usual survival, so it has no equilibrium to raise. Leave it out."
        )
    recipes = {
        "ricker_no_covariate": (sb.ricker, {"gamma": None}),
        "ricker_independent": (sb.ricker, {"productivity": sb.LogNormal(0, 0.001**-0.5)}),
        "ricker_prior_capacity": (
            sb.ricker,
            {"beta": None, "seq": sb.LogNormal(np.log(1.5 * seq), 0.02)},
        ),
        "ricker_depensatory": (
            sb.depensatory(sb.ricker),
            {
                "beta": None,
                "seq": sb.LogNormal(np.log(1.75 * seq), 0.02),
                "depensation": depensation,
            },
        ),
        "density_independent": (sb.density_independent, {"beta": None, "gamma": None}),
        "deriso": (sb.deriso, {"shape": -0.9, "beta": None}),
        "power": (sb.power, {"beta": None}),
    }
    fits = {"ricker": base}
    for name in names or recipes:
        curve, changes = recipes[name]
        own = {key: prior for key, prior in (priors | changes).items() if prior is not None}
        fits[name] = sb.fit(
            table,
            curve,
            own,
            covariates=covariates if "gamma" in own else None,
            draws=draws // 2,
            seed=seed,
            name=name,
        )
    return fits


fits = variants(base.broods, base, priors, ocean, None)


def explained(fitted):
    """By stock, the share of the variance in log(R / S) that a fit explains."""
    rows = fitted.assign(seen=lambda t: np.log(t["recruits"] / t["spawners"]))
    return pd.Series(
        {
            name: own["seen"].corr(own["seen"] - own["residual"]) ** 2
            for name, own in rows.groupby("stock")
            if (own["seen"] - own["residual"]).std() > 1e-9
        }
    )


comparison = pd.concat(
    f.criteria().assign(r2=explained(f.broods).reindex(stocks).fillna(0).mean())
    for f in fits.values()
)
page.save("model_comparison", comparison)
page.table(
    comparison[["model", "dic", "pd", "looic", "pareto_k", "r2"]],
    "How well each variant predicts: lower DIC and LOO are better",
    {"r2": ("Mean r²", ".2f")},
)

# %%
dic = comparison.set_index("model")["dic"]
gamma = sb.summarize(base["gamma"]).iloc[0]
page.say(f"""
    Leaving out marine survival changes {{term}}`DIC` by {dic["ricker_no_covariate"] - dic["ricker"]:+.0f}.
    Its coefficient is {gamma["median"]:.1f} (90% interval {gamma["p5"]:.1f} to {gamma["p95"]:.1f}), so doubling the index multiplies recruits by about {2 ** gamma["median"]:.1f}.

    The Deriso and power curves can rise almost vertically before the first data point, so their productivity is not to be believed. Like the report, we do not simulate them.
""")

# %% [markdown]
# ## Each unit's curve

# %%
three = {name: fits[name] for name in ("ricker", "ricker_prior_capacity", "ricker_depensatory")}
most = base.broods.groupby("stock", sort=False)["spawners"].max().to_xarray()
grid = most * xr.DataArray(np.linspace(0, 1.1, 34), dims="step")
curves = pd.concat(
    xr.Dataset({"spawners": grid, "recruits": sb.predict(f, grid).median("draw")})
    .to_dataframe()
    .reset_index()
    .assign(model=name)
    for name, f in three.items()
).drop(columns="step")
page.figure(
    charts.lines(
        curves,
        "spawners",
        "recruits",
        "Recruits at the usual marine survival",
        color="model",
        facet="stock",
        points=base.broods[["stock", "brood_year", "spawners", "recruits"]],
        diagonal=True,
    ),
    "Dots are broods, each of which met its own survival. The three models part where spawners are many or few.",
)
everyone = curves.assign(step=curves.groupby(["model", "stock"]).cumcount())
page.figure(
    charts.lines(
        everyone.groupby(["model", "step"], sort=False)[["spawners", "recruits"]]
        .sum()
        .reset_index("model"),
        "spawners",
        "recruits",
        "All the units together",
        color="model",
        points=base.broods.groupby("brood_year", as_index=False)[["spawners", "recruits"]].sum(),
        diagonal=True,
    ),
    "The lines add up the curves above, with each unit at the same share of its most spawners.",
)
points = points_at_means(base)
means = at_means(base)
reference = (
    points[["umsy", "sgen", "smsy", "seq"]]
    .assign(productivity=means["productivity"])
    .to_dataframe()
)
reference["smolts_per_km"] = (
    means["productivity"] / means["beta"] / np.e / usual
).to_series() / units["habitat_km"]
page.save(
    "reference_points",
    reference.join(points[["smsy_approximate", "umsy_approximate"]].to_dataframe()).reset_index(),
)
page.table(
    reference.reset_index(),
    f"Base model at {usual:.1%} marine survival, from the parameters' means",
    {
        **{n: (f"{n.capitalize()} (spawners)", ",.2r") for n in ("sgen", "smsy", "seq")},
        "productivity": ("Recruits per spawner", ".1f"),
        "smolts_per_km": ("Smolts per km", ",.2r"),
    },
)

# %% [markdown]
# Smolts per km divides the most recruits by the hatchery index and by the length of stream. Wild smolts probably survive better than the index, which makes these figures too high.

# %%
survival_axis = sb.sweep("survival", np.geomspace(0.0025, 0.1, 25))


def umsy_at(survival):
    productivity = base["productivity"] * (survival / usual) ** base["gamma"]
    return sb.reference_points(base, productivity=productivity)["umsy"]


index = indicators[indicators["indicator"] == "Interior Fraser hatchery"]
fished = index[["return_year", "survival", "exploitation_rate"]].dropna()
page.figure(
    charts.lines(
        sb.summarize(umsy_at(survival_axis)),
        "survival",
        "umsy",
        "The rate that gives the largest catch, at each marine survival",
        points=fished.rename(columns={"exploitation_rate": "umsy"}),
        choose=["stock"],
        log="x",
        labels={"umsy": "Exploitation rate (% of run)"},
    ),
    "The band is a 90% interval. Where it touches zero, the unit may not replace itself even with no fishing. Grey dots are past years: one above the line was fished beyond that rate.",
)
residuals = base.broods[["stock", "brood_year", "residual"]]
page.figure(
    charts.lines(
        residuals, "brood_year", "residual", "What marine survival does not explain", color="stock"
    ),
    "Where the lines move together, the units share good and bad years. The simulation keeps that link.",
)

# %% [markdown]
# ## Black Creek
#
# The Strait of Georgia has one monitored wild population. The report fits the same curves to it, with that region's hatchery index.
# The [smolt chapter](coho_smolts) shows how Black Creek compares with other streams.
# The report does not print the prior on productivity for one stock, so we use a vague one.

# %% tags=["hide-input"]
strait = indicators[indicators["indicator"] == "Strait of Georgia hatchery"].set_index(
    "return_year"
)["survival"]
creek = sb.load("interior_fraser/black_creek").dropna()
creek["log_survival"] = np.log(strait[creek["brood_year"] + 3].to_numpy())
creek_priors = priors | {
    "productivity": sb.LogNormal(0, 0.001**-0.5),
    "gamma": priors["gamma"].prior,
}
creek_ocean = {"gamma": sb.Covariate("log_survival")}
creek_base = sb.fit(creek, sb.ricker, creek_priors, covariates=creek_ocean, draws=draws, seed=seed)
creek_fits = variants(
    creek,
    creek_base,
    creek_priors,
    creek_ocean,
    ["ricker_no_covariate", "ricker_prior_capacity", "ricker_depensatory", "deriso", "power"],
)
creek_table = pd.concat(
    points_at_means(f)[["umsy", "sgen", "smsy", "seq"]]
    .assign(productivity=at_means(f)["productivity"], gamma=at_means(f).get("gamma", np.nan))
    .to_dataframe()
    .assign(model=name, dic=f.criteria()["dic"][0], r2=explained(f.broods))
    for name, f in creek_fits.items()
).set_index("model")
page.save("black_creek", creek_table.reset_index())
page.table(
    creek_table.drop(columns="gamma").reset_index(),
    f"Black Creek at {np.exp(creek['log_survival'].mean()):.1%} marine survival, from the parameters' means. Sgen, Smsy and Seq are in spawners",
    {
        "r2": ("r²", ".2f"),
        "productivity": ("Productivity", ",.2r"),
        **{n: (n.capitalize(), ",.2r") for n in ("sgen", "smsy", "seq")},
    },
)
# The creek's record reaches back to a kinder ocean, so compare it over the Interior's broods.
lately = creek.loc[creek["brood_year"].between(1998, 2012), "log_survival"].mean()
creek_lately = {}
for name in ("ricker", "ricker_prior_capacity"):
    own = at_means(creek_fits[name]).squeeze()
    productivity = own["productivity"] * np.exp(
        own["gamma"] * (lately - creek["log_survival"].mean())
    )
    best = sb.reference_points(sb.ricker, productivity=productivity, beta=own["beta"])["umsy"]
    creek_lately[name] = {"productivity": float(productivity), "umsy": float(best)}
page.say(f"""
    For the broods of 1998 to 2012, the creek's index was {np.exp(lately):.2%}. Its Umsy was then {percent(creek_lately["ricker"]["umsy"])},
    beside {percent(reference["umsy"].min())} to {percent(reference["umsy"].max())} for the Interior's units.
""")
page.show_fits(*fits.values(), *creek_fits.values())

# %% [markdown] tags=["new-page"]
# # Interior Fraser coho: simulating the fishery
#
# The curves say what a spawner is worth. This page turns that into advice.
#
# ## The objectives
#
# The recovery plan wants 1,000 spawners in at least half of each unit's subpopulations.
# A logistic regression turns that into a benchmark for the unit: the total at which it is 95% likely. The long-term benchmark asks the same for every subpopulation.
#
# Spawners are judged by their geometric mean over three years.

# %%
page.table(
    benchmarks.reset_index(),
    "Benchmarks, in spawners",
    {"short_term": ("Short term", ",d"), "long_term": ("Long term", ",d")},
)
if subpopulations:
    page.say(
        "These are refitted from your subpopulations. Where the refit has no answer, the published benchmark stands."
    )
    page.table(refitted, "How each benchmark was refitted", fold=True)
else:
    page.say("These are the published benchmarks. Give `-p subpopulations FILE` to refit them.")
if missing := [name for name in units.index if name not in stocks]:
    page.say(
        f"**Your table lacks {listed(missing)}.** The totals of 20,000 and 40,000 were set for all five units."
    )

# %% [markdown]
# ## What if the past had been fished differently?
#
# The replay keeps each brood's real marine survival and its real luck, and changes only the exploitation rate. Hatchery fish are left out after the first four years.

# %% tags=["hide-input"]
past = base.broods.merge(
    broods[["stock", "brood_year", *broods.columns.difference(base.broods.columns)]]
)
past = (
    past.rename(columns={"brood_year": "year"})
    .set_index(["year", "stock"])
    .to_xarray()
    .dropna("year", subset=["recruits"])
)
first, last = int(past["year"].min()), int(past["year"].max())
can_replay = (
    past.sizes["year"] == last - first + 1 > 6
    and "exploitation_age3" in past
    and bool(past["exploitation_age3"].notnull().all())
)
if can_replay:
    by_brood = {
        age: past[f"share_age{age}"]
        * (np.exp(past[f"log_survival_age{age}"]) / usual) ** means["gamma"]
        for age in (3, 4)
    }
    scale = by_brood[3] + by_brood[4]
    # The report adds each age's residual in fish, averaged over the posterior.
    expected = {
        age: (
            sb.predict(base, past["spawners"])
            * past[f"share_age{age}"]
            * (np.exp(past[f"log_survival_age{age}"]) / usual) ** base["gamma"]
        ).mean("draw")
        for age in (3, 4)
    }
    history = sb.Population(
        sb.ricker,
        means[["productivity", "beta"]],
        broods[broods["brood_year"].between(first, first + 3)],
        ages={age: by_brood[age] / scale for age in (3, 4)},
        productivity_scale=scale,
        extra_recruits={age: past[f"recruits_age{age}"] - expected[age] for age in (3, 4)},
    )
    span = last - first
    real_rate = past["exploitation_age3"].assign_coords(year=past["year"] + 3)
    replays = {
        "The real rates": real_rate,
        **{f"{rate:.0%}": rate for rate in sorted({0.1, 0.2, 0.3, exploitation_rate})},
    }
    replayed = {
        name: sb.simulate(history, sb.FixedRate(rate), span)["spawners"].squeeze("trial")
        for name, rate in replays.items()
    }
    natural = sum(
        past[f"recruits_age{age}"].assign_coords(year=past["year"] + age) for age in (3, 4)
    )
    replayed = (
        xr.Dataset({"Observed": natural * (1 - real_rate), **replayed})
        .to_dataarray("exploitation")
        .dropna("year")
    )
    replayed = xr.concat(
        [replayed.sum("stock").expand_dims(stock=["All units"]), replayed], "stock"
    )
    retrospective = replayed.rename("spawners").to_dataframe().reset_index()
    page.save("retrospective", retrospective)
    page.figure(
        charts.lines(
            retrospective,
            "year",
            "spawners",
            "Wild spawners under other exploitation rates",
            color="exploitation",
            choose=["stock"],
        ),
        "Compare the gaps between lines, which come from fishing, with the swings from year to year, which come from nature.",
    )
    needed = (
        pd.concat([pd.Series({"All units": 20_000}), benchmarks["short_term"]])
        .rename_axis("stock")
        .to_xarray()
    )
    met = (replayed >= needed).mean("year").transpose("exploitation", "stock").to_pandas()
    page.table(
        met.reset_index(),
        "Share of years at or above the short-term benchmark",
        {name: (name, ".0%") for name in met},
    )
else:
    page.say(
        "The replay needs seven or more consecutive broods for every unit, with `exploitation_age3`. Your table lacks them."
    )

# %% [markdown]
# ## Looking ahead
#
# Each simulated future takes one draw from the posterior, and starts from the last four observed years. Survival stays at one value throughout.
#
# Luck follows the report's recipe. Each unit's deviation is $\rho\, d_{\text{all}} + \sqrt{1-\rho^2}\, d_{\text{own}}$, with the spreads and the correlation $\rho$ taken from that draw's residuals.
# The fishery misses its target by a random factor, drawn separately for each unit and brood.


# %% tags=["hide-input"]
def population(curve, parameters, residuals, survival):
    """The report's operating model. `residuals` are by stock and brood year, and by trial."""
    common = residuals.mean("stock")
    rho = xr.corr(residuals, common, "year")
    own_part = np.sqrt((1 - rho**2).clip(min=0))
    shared_sd, own_sd = (
        rho * common.std("year", ddof=1),
        own_part * residuals.std("year", ddof=1),
    )
    drift = rho * common.mean("year") + own_part * residuals.mean("year")
    sigma = np.hypot(shared_sd, own_sd)
    age3 = base.broods.groupby("stock")["share_age3"].mean()
    return sb.Population(
        curve,
        {**parameters, "sigma": sigma},
        recent,
        {3: age3, 4: 1 - age3},
        productivity_scale=np.exp(drift) * (survival / usual) ** parameters["gamma"],
        shared=shared_sd / sigma,
    )


def from_fit(fit, survival, trials=trials):
    fit = fit.thin(trials)
    residuals = fit.residuals(by_year=True).rename(draw="trial")
    return population(fit.curve, fit.posterior.rename(draw="trial"), residuals, survival)


# %%
objectives = {
    "total_20000": sb.SpawnersAbove(20_000, years=3, geometric=True, of="total"),
    "all_units_short_term": sb.SpawnersAbove(
        benchmarks["short_term"], years=3, geometric=True, of="all"
    ),
    "total_40000": sb.SpawnersAbove(40_000, years=3, geometric=True, of="total"),
}
rates = sb.sweep("exploitation_rate", np.arange(15) / 20)
survivals = sb.sweep(
    "survival", [0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05]
)
settings = {
    "years": years,
    "outcome_error": outcome_error,
    "error_by": "brood",
    "trials": trials,
    "seed": seed,
}
futures = {
    name: sb.simulate(from_fit(f, survivals), sb.FixedRate(rates), metrics=objectives, **settings)
    for name, f in three.items()
}


# %%
def tidy(results):
    table = xr.Dataset(
        {name: result.to_dataarray("objective") for name, result in results.items()}
    ).to_dataarray("model")
    table = table.to_dataset("statistic").rename(mean="probability").to_dataframe().reset_index()
    return table[
        ["objective", "model", "exploitation_rate", "survival", "probability", "p10", "p90"]
    ]


forward = tidy(futures)
page.save("forward", forward)
in_words = {
    "all_units_short_term": "Every unit at its short-term benchmark",
    "total_20000": "20,000 spawners in all",
    "total_40000": "40,000 spawners in all",
}
share_met = {"probability": "Years that meet it (%)"}
chosen_first = forward.sort_values(
    "objective", key=lambda o: o != objective, kind="stable"
).replace({"objective": in_words})
page.figure(
    charts.heatmap(
        chosen_first,
        "survival",
        "exploitation_rate",
        "probability",
        "How often the objective is met",
        choose=["objective", "model"],
        labels=share_met,
    ),
    "Yellow is safe and purple is not. Point at a cell for the range among futures, and change the model to see how much it matters.",
)

# %% [markdown]
# ### The highest rate that meets the objective

# %% tags=["hide-input"]
low, high = status_breakpoints
typical = {
    "Low": low / 2,
    "Moderate": (low + high) / 2,
    "Abundant": min(1, high + (high - low) / 2),
}
# The advice is read from where a line crosses a level, which takes more trials than a heat map.
precise = min(4 * trials, 20_000)
fine = sb.sweep("exploitation_rate", np.arange(91) / 100)
planned = sb.sweep(
    "survival", sorted({round(value, 8) for value in typical.values()} | {marine_survival})
)


def total_catch(paths):
    return paths["catch"].sum("stock", skipna=False).mean(["year", "trial"], skipna=False)


plans = xr.concat(
    [
        sb.simulate(
            from_fit(f, planned, precise),
            sb.FixedRate(fine),
            metrics={"probability": objectives[objective], "catch": total_catch},
            **{**settings, "trials": precise},
        )
        for f in three.values()
    ],
    pd.Index(three, name="model"),
)
chance = plans["probability"].sel(statistic="mean", drop=True)
highest = fine.where(chance >= probability).max("exploitation_rate")
advice = highest.transpose("survival", "model").to_pandas().reset_index()
advice.insert(
    1,
    "status",
    np.array(list(typical))[np.searchsorted(status_breakpoints, advice["survival"], side="right")],
)
page.save(
    "highest_rate",
    advice.melt(["survival", "status"], var_name="model", value_name="exploitation_rate").assign(
        objective=objective, probability=probability
    ),
)
page.table(
    advice.assign(
        **{
            name: advice[name].map(lambda rate: "none" if np.isnan(rate) else percent(rate))
            for name in three
        }
    ),
    f"The highest exploitation rate that meets the objective in {percent(probability)} of years, give or take a point",
    {"survival": ("Marine survival", ".2%")},
)
choices = (
    plans.sel(statistic="mean", drop=True)
    .to_dataframe()
    .reset_index()
    .sort_values("survival", key=lambda s: s != marine_survival, kind="stable")
)
page.figure(
    charts.explorer(
        choices,
        "exploitation_rate",
        ["probability", "catch"],
        "Move the exploitation rate",
        start=exploitation_rate,
        color="model",
        choose=["survival"],
        command=f"salmonbook build interior_fraser_coho -p objective {objective} -p exploitation_rate {{exploitation_rate}} -p marine_survival {{survival}}",
        labels={
            **share_met,
            "catch": ("Mean catch (fish a year)", ",.2~r"),
            "survival": "Marine survival (fraction)",
        },
    ),
    f"The objective is: {in_words[objective].lower()}. See how much safety is gone by the time that catch peaks.",
)

# %% [markdown]
# ### Status from marine survival
#
# The Pacific Salmon Treaty sorts each year into low, moderate or abundant status. The report drew the two breakpoints by eye from this chart.

# %%
status = (
    returns.groupby("return_year", as_index=False)["natural_returns"]
    .sum()
    .merge(index[["return_year", "survival"]])
)
page.figure(
    charts.lines(
        None,
        "survival",
        "natural_returns",
        "Wild returns and marine survival",
        points=status,
        marks={"Moderate": low, "Abundant": high},
        labels={"natural_returns": "Wild returns (fish)"},
    ),
    "Each dot is a year. The largest returns came with high survival, but high survival did not always bring them.",
)

# %% [markdown]
# ### Unit by unit, and the effect of missing the target

# %%
errors = sb.sweep("outcome_error", [0, 0.2, 0.4])
each_unit = {
    term.replace("_", " ").capitalize(): sb.SpawnersAbove(benchmarks[term], years=3, geometric=True)
    for term in benchmarks
}
by_unit = sb.simulate(
    from_fit(base, marine_survival),
    sb.FixedRate(rates),
    metrics=each_unit,
    **{**settings, "outcome_error": errors},
)
by_unit = (
    by_unit.to_dataarray("benchmark")
    .to_dataset("statistic")
    .rename(mean="probability")
    .to_dataframe()
    .reset_index()
)
page.save("forward_by_unit", by_unit)
page.figure(
    charts.lines(
        by_unit,
        "exploitation_rate",
        "probability",
        f"Each unit against its own benchmark, at {100 * marine_survival:g}% survival",
        color="outcome_error",
        band=("p10", "p90"),
        facet="stock",
        choose=["benchmark"],
        labels=share_met,
    ),
    "Bands hold the middle 80% of futures under the base model. Compare their width with the small gaps between the three sizes of outcome error.",
)

# %% [markdown]
# ## Against the report
#
# Our larger-capacity and depensatory fits do not reproduce the report's: its coefficients of marine survival are far smaller than ours.
# To find out whether the fit or the simulation is at fault, we also simulate from the report's own parameter means.

# %% tags=["hide-input"]
if page.as_published:
    published = (
        sb.load("published/interior_fraser_parameters")
        .set_index(["model", "stock", "quantity"])["value"]
        .to_xarray()
        .sel(stock=stocks)
    )
    from_published = {}
    for name in ("ricker_prior_capacity", "ricker_depensatory"):
        theirs, curve = (
            published.sel(model=name, drop=True).to_dataset("quantity"),
            three[name].curve,
        )
        own = {
            "productivity": np.exp(theirs["alpha"]) * usual ** theirs["gamma"],
            **({"depensation": depensation} if curve.depensation else {}),
        }
        # Beta is printed to one digit, so it is recovered from the printed equilibrium.
        own["beta"] = np.log(curve(theirs["seq"], **own, beta=0) / theirs["seq"]) / theirs["seq"]
        ocean_effect = sum(
            past[f"share_age{age}"] * (past[f"survival_age{age}"] / usual) ** theirs["gamma"]
            for age in (3, 4)
        )
        misfit = np.log(past["recruits"] / curve(past["spawners"], **own) / ocean_effect)
        stock = population(curve, {**own, "gamma": theirs["gamma"]}, misfit, survivals)
        from_published[name] = sb.simulate(
            stock, sb.FixedRate(rates), metrics=objectives, **settings
        )
    page.save("forward_from_published_means", tidy(from_published))
    cells = sb.load("published/interior_fraser_forward").set_index(list(forward.columns[:4]))

    def gaps(table, model, column="probability"):
        return abs(table.set_index(cells.index.names)[column] - cells[column]).xs(
            model, level="model"
        )

    # A cell is a mean over 500 futures. Their spread follows from the published intervals.
    cell_error = (cells["p90"] - cells["p10"]) / 2.563 * np.sqrt(1 / 500 + 1 / trials)
    basis = "Rounding, plus three Monte Carlo standard errors of the difference."
    for name in three:
        why = ""
        if name in from_published:
            why = f"The fit differs, not the simulation: from the report's own parameter means, the mean gap is {gaps(tidy(from_published), name).mean():.2f}."
            page.compare_mean(
                f"{name}: gamma",
                published.sel(model=name, quantity="gamma")[0],
                three[name]["gamma"],
                0.005,
                "The report does not print the code or the prior for this variant. With the equilibrium pinned, the data still support the base model's gamma.",
            )
        error = cell_error.xs(name, level="model")
        page.compare(
            f"{name}: mean gap over 450 forward cells",
            0,
            gaps(forward, name).mean(),
            0.005 + 3 * error.mean(),
            basis,
            why,
        )
        page.compare(
            f"{name}: largest gap in a forward cell",
            0,
            gaps(forward, name).max(),
            0.005 + 3 * error.max(),
            basis,
            why,
        )
    page.compare(
        "ricker: mean gap in the forward intervals' ends",
        0,
        (gaps(forward, "ricker", "p10") + gaps(forward, "ricker", "p90")).mean() / 2,
        0.02,
        "One year in 50, the step in which a percentile moves.",
    )

    page.compare_mean("ricker: gamma", 0.52, base["gamma"], 0.005)
    for share, value in {0.025: 0.31, 0.975: 0.75}.items():
        page.compare(
            f"ricker: gamma at {share:.1%} of its posterior",
            value,
            base["gamma"].quantile(share),
            0.02,
            "Rounding, and Monte Carlo error in a far percentile.",
            "Our interval is a little wider. In the report's form of the model, alpha and gamma move almost in step, which may have kept its sampler from the tails.",
        )
    printed_means = published.sel(model="ricker", drop=True).to_dataset("quantity")
    implied = sb.reference_points(
        sb.ricker,
        productivity=printed_means["productivity"],
        beta=np.log(printed_means["productivity"]) / printed_means["seq"],
    )["sgen"].to_series()
    rough = "Rounding, and about 3% of Monte Carlo error in the two sets of parameter means."
    for quantity in ("productivity", "umsy", "sgen", "smsy", "seq", "smolts_per_km"):
        for name in stocks:
            value = float(published.sel(model="ricker", stock=name, quantity=quantity))
            page.compare(
                f"ricker: {quantity.replace('_', ' ')}, {name}",
                value,
                reference[quantity][name],
                0.005 + 0.03 * value,
                rough,
                f"The report's own productivity and Seq give {implied[name]:,.0f}, so its search seems to have stopped short."
                * (quantity == "sgen"),
            )
    for name in from_published:
        for quantity in ("umsy", "sgen", "smsy", "seq"):
            ratio = points_at_means(three[name])[quantity] / published.sel(
                model=name, quantity=quantity
            )
            page.compare(
                f"{name}: median relative gap in the units' {quantity}",
                0,
                abs(ratio - 1).median(),
                0.03,
                rough,
                "The report's fit of this variant found a much smaller gamma, and another productivity with it.",
            )
    theirs = sb.load("published/interior_fraser_residuals").merge(
        residuals, on=["stock", "brood_year"]
    )
    page.compare(
        "ricker: mean gap in the 75 residuals",
        0,
        abs(theirs["residual_x"] - theirs["residual_y"]).mean(),
        0.02,
        "Rounding of the residuals, and of the survivals to three decimals.",
    )

    noise = "DIC moves by about 1 between runs, on each side."
    reasons = {
        "ricker_independent": "The report's pD of 19.9 is more than the model's 16 parameters, which points to chains that had not mixed. Its prior for this variant is not printed.",
        "ricker_prior_capacity": "The report's fit of this variant found a much smaller gamma, which fits worse.",
    }
    for name, (value, complexity) in zip(
        [
            "ricker",
            "ricker_no_covariate",
            "ricker_independent",
            "ricker_prior_capacity",
            "ricker_depensatory",
            "density_independent",
        ],
        [(170.8, 14.2), (188.7, 12.8), (194.3, 19.9), (187.0, 9.3), (190.6, 8.6), (213.9, 8.6)],
        strict=True,
    ):
        page.compare(f"{name}: DIC", value, dic[name], 2, noise, reasons.get(name, ""))
        page.compare(
            f"{name}: pD",
            complexity,
            comparison.set_index("model")["pd"][name],
            1,
            "Half the tolerance for DIC.",
            reasons.get(name, ""),
        )
    with_theirs = base.broods.drop(columns="residual").merge(
        sb.load("published/interior_fraser_residuals")
    )
    on_r2 = "Rounding of r², and of the survivals."
    for name, value in zip(stocks, [0.49, 0.41, 0.51, 0.68, 0.34], strict=True):
        page.compare(
            f"ricker: r², {name}",
            value,
            explained(base.broods)[name],
            0.02,
            on_r2,
            f"The report's tables disagree: its own residuals give {explained(with_theirs)[name]:.2f}.",
        )
    for name, value, why in [
        (
            "ricker_no_covariate",
            0.33,
            "This r² depends on the data alone, and is what the printed ones give.",
        ),
        ("ricker_independent", 0.454, reasons["ricker_independent"]),
        (
            "ricker_prior_capacity",
            0.488,
            "The report's r² for this variant is its base model's, although its DIC is far worse.",
        ),
        (
            "ricker_depensatory",
            0.486,
            "The report's r² for this variant is its base model's, although its DIC is far worse.",
        ),
        (
            "density_independent",
            0.06,
            "This model predicts one value for all years, so it can explain nothing.",
        ),
    ]:
        ours = comparison.set_index("model")["r2"][name]
        page.compare(f"{name}: mean r² of the units", value, ours, 0.02, on_r2, why)
    luck = base.thin(1000).residuals(by_year=True)
    spreads = {"sd": luck.std("year", ddof=1), "rho": xr.corr(luck, luck.mean("stock"), "year")}
    for (quantity, row), values in {
        ("sd", "estimated"): [0.68, 0.79, 0.66, 0.54, 0.74],
        ("sd", "simulated"): [0.63, 0.79, 0.65, 0.53, 0.75],
        ("rho", "estimated"): [0.91, 0.79, 0.52, 0.95, 0.76],
        ("rho", "simulated"): [0.90, 0.74, 0.57, 0.94, 0.78],
    }.items():
        page.compare(
            f"ricker: largest gap from the {row} {quantity} of a unit's residuals",
            0,
            abs(spreads[quantity].mean("draw").sel(stock=stocks) - values).max(),
            0.02,
            "Rounding of the result, and of the survivals.",
            "Ours is a mean over draws. The report's estimated row seems to be from a single draw.",
        )
    ridge = "The data hardly bound productivity under this curve, so the priors matter, and the report does not print them."
    for name, value in {"deriso": 0.24, "power": 0.17}.items():
        page.compare_mean(f"{name}: gamma", value, fits[name]["gamma"], 0.005, ridge)

    black = {
        "ricker": (2.90, 0.43, 0.46, 1045, 2505, 5850, 0.49, 62.4),
        "ricker_prior_capacity": (2.50, 0.40, 0.40, 1914, 3855, 8785, 0.47, 63.2),
        "ricker_depensatory": (np.exp(1.46), 0.39, 0.47, 2452, 5372, 11596, 0.13, 75.2),
        "deriso": (3.99, 0.40, 0.51, 440, 1339, 3948, 0.51, 60.6),
        "power": (77.33, 0.42, 0.50, 372, 1490, 5963, 0.52, 57.8),
    }
    whys = {
        "ricker_depensatory": "The report's equilibrium for this variant is 2 times its base, where its text says 1.75.",
        "deriso": ridge,
        "power": ridge,
    }
    quantities = ["productivity", "gamma", "umsy", "sgen", "smsy", "seq", "r2", "dic"]
    for name, values in black.items():
        for quantity, value in zip(quantities, values, strict=True):
            tolerance, reason = (2, noise) if quantity == "dic" else (0.005 + 0.03 * value, rough)
            page.compare(
                f"Black Creek, {name}: {quantity}",
                value,
                creek_table.loc[name, quantity],
                tolerance,
                reason,
                whys.get(name, "The report does not print its priors for Black Creek."),
            )
    page.compare(
        "Black Creek, ricker_no_covariate: dic",
        68.4,
        creek_table.loc["ricker_no_covariate", "dic"],
        2,
        noise,
    )
    for name, values in {"ricker": (2.3, 0.37), "ricker_prior_capacity": (2.0, 0.32)}.items():
        for (quantity, ours), value, rounding in zip(
            creek_lately[name].items(), values, (0.05, 0.005), strict=True
        ):
            page.compare(
                f"Black Creek, {name}: {quantity} for the broods of 1998 to 2012",
                value,
                ours,
                rounding + 0.03 * value,
                rough,
                "The report does not print its priors for Black Creek.",
            )
    years_fished = fished.set_index("return_year").to_xarray()
    beyond = years_fished["exploitation_rate"] > umsy_at(years_fished["survival"]).mean(
        ["draw", "stock"]
    )
    for claim, first_year, last_year, holds in [
        ("Exploitation was over Umsy for most of the broods of 1989 to 1993", 1992, 1996, True),
        ("Exploitation has mostly been under Umsy since 1998", 1998, None, False),
    ]:
        share = (beyond.sel(return_year=slice(first_year, last_year)) == holds).mean()
        page.compare(
            claim,
            1,
            share > 0.5,
            0,
            f"1 means that it holds. It is so in {percent(share)} of those years.",
        )

    losses = "The report also took out losses in the river, which it does not print."
    for name, (*each, total) in {
        "Observed": [0.78, 0.93, 0.93, 0.79, 0.71, 0.57],
        "The real rates": [0.79, 0.86, 0.93, 0.79, 0.71, 0.50],
        "10%": [0.79, 0.93, 0.93, 0.86, 0.79, 0.71],
        "20%": [0.64, 0.86, 0.93, 0.79, 0.71, 0.50],
        "30%": [0.64, 0.79, 0.86, 0.71, 0.64, 0.43],
    }.items():
        for claim, value, ours in [
            ("share of years with 20,000 spawners", total, met.loc[name, "All units"]),
            (
                "largest gap in a unit's share of good years",
                0,
                abs(met.loc[name, stocks] - each).max(),
            ),
        ]:
            page.compare(
                f"Replay, {name.lower()}: {claim}",
                value,
                ours,
                0.005 + 1 / 14,
                "Rounding, and one of the 14 years: several lie very near the benchmark.",
                losses,
            )
    for name, value in {"10%": 31016, "20%": 26849, "30%": 22176}.items():
        page.compare(
            f"Replay at {name}: spawners in the last generation",
            value,
            replayed.sel(stock="All units", exploitation=name)[-3:].mean(),
            0.03 * value,
            rough,
            losses,
        )
    page.compare(
        "Brood table: median error of the rebuilt recruits",
        0,
        mismatch.median(),
        0.005,
        "Rounding of the age shares that the logistic lines are recovered from.",
    )
    by_unit_and_year = residuals.pivot(index="brood_year", columns="stock", values="residual")
    for name, value in zip(units.index, [0.08, 0.34, 0.59, 0.01, -0.02], strict=True):
        own = by_unit_and_year[name]
        page.compare(
            f"ricker: lag-1 autocorrelation of residuals, {name}",
            value,
            own.autocorr(),
            0.02,
            "Rounding of the residuals, and of the survivals.",
            "With 15 years, the usual formulas for an autocorrelation differ, and the report does not name its own.",
        )
    survivals_by_year = indicators.pivot(
        index="return_year", columns="indicator", values="survival"
    )
    page.compare(
        "Correlation of Black Creek's survival with the Strait of Georgia hatchery index",
        0.9,
        survivals_by_year.loc[1986:2015]
        .corr()
        .loc["Black Creek wild", "Strait of Georgia hatchery"],
        0.01,
        "Rounding of the correlation, and of the survivals.",
        "This is what the printed survivals give.",
    )
    page.cannot_check(
        "Beverton-Holt and hockey-stick fits gave implausible productivities",
        "The report prints neither their priors nor their results.",
    )
    page.cannot_check(
        "The logistic-regression benchmarks, and the totals of 28,000 and 91,000",
        "The report does not print escapements by subpopulation.",
    )
    page.cannot_check(
        "An outcome error of 0.2 covers the past misses",
        "The report does not print each year's target rate.",
    )
    page.cannot_check(
        "The age shares, from scale samples", "The report does not print the samples."
    )
page.show_scorecard()

# %% [markdown]
# ## Limits
#
# - The report's 15 broods nearly all met poor survival. Results for a good ocean are an extrapolation.
# - Survival is held constant and known. A manager has to forecast it.
# - The survival index is for hatchery fish. Plan with the same index that was fitted.
# - We fill in the last simulated year, where the printed code leaves out its age-3 fish.
#
# ## Exercises
#
# **1. Read a chart.** On the heat map for 20,000 spawners, at 1% survival, how much does going from 10% to 30% exploitation cost?

# %% tags=["solution"]
column = futures["ricker"]["total_20000"].sel(survival=0.01, statistic="mean")
page.say(
    f"The share of good years goes from {percent(column.sel(exploitation_rate=0.1), 5)} to {percent(column.sel(exploitation_rate=0.3), 5)}."
)

# %% [markdown]
# **2. Use the draws.** How likely is it that wild recruits rise less than in step with the hatchery index?

# %% tags=["solution", "show-input"]
page.say(percent((base["gamma"] < 1).mean()))

# %% [markdown]
# **3. Write a rule.** Fish a unit at 40%, but only when its run is over twice its benchmark. How often is the objective met?

# %% tags=["solution"]
import functools


def only_when_plentiful(run, benchmark):
    return np.where(run > 2 * benchmark, 0.4, 0)


now = from_fit(base, marine_survival)
rule = functools.partial(only_when_plentiful, benchmark=benchmarks["short_term"])
result = sb.simulate(
    now, rule, metrics={"met": objectives[objective], "catch": total_catch}, **settings
)
page.say(
    f"In {percent(result['met'].sel(statistic='mean'), 5)} of years, with a mean catch of {about(result['catch'])}. A fishery at sea cannot pick its unit, though."
)

# %% [markdown]
# **4. Change the model.** Make the units' luck independent. Does the objective become easier or harder to meet?

# %% tags=["solution"]
for name, model in {
    "Shared luck": now,
    "Independent luck": dataclasses.replace(now, shared=0),
}.items():
    result = sb.simulate(model, sb.FixedRate(exploitation_rate), metrics=objectives, **settings)
    page.say(f"{name}: {percent(result[objective].sel(statistic='mean'))} of years.")
page.say(
    "Independence steadies the total, but gives each year more separate chances for one unit to fail."
)

# %% tags=["answer"]
judged = sb.simulate(
    from_fit(base, marine_survival, precise),
    sb.FixedRate(exploitation_rate),
    metrics=objectives,
    **{**settings, "trials": precise},
)[objective]
mean, p10, p90 = judged.values
limits = highest.sel(survival=marine_survival).to_series()
allowed = limits.map(
    lambda rate: (
        "no fishing, since it falls short even with none"
        if np.isnan(rate)
        else "an exploitation rate of under 5%"
        if rate < 0.05
        else f"an exploitation rate of up to about {percent(rate, 5)}"
    )
)
page.say(f"""
    **The answer, at {100 * marine_survival:g}% marine survival.** Suppose that the objective is "{in_words[objective].lower()}", in {percent(probability)} of years.
    The base model allows **{allowed["ricker"]}**.

    - A rate of {percent(exploitation_rate)} meets the objective in about {percent(mean, 5)} of years. Eight futures in ten lie between {percent(p10, 5)} and {percent(p90, 5)}.
    - The choice of model matters. The larger-capacity model allows {allowed["ricker_prior_capacity"]}. The depensatory model allows {allowed["ricker_depensatory"]}.
""")
page.figure(
    charts.lines(
        choices[choices["survival"] == marine_survival][
            ["model", "exploitation_rate", "probability"]
        ],
        "exploitation_rate",
        "probability",
        "More fishing, fewer years that meet the objective",
        color="model",
        levels={"Wanted": probability},
        marks={"Judged": exploitation_rate},
        labels=share_met,
    ),
    "Where a line crosses the wanted share is the highest rate that the model allows.",
)

# %%
page.finish(
    f"""At {100 * marine_survival:g}% marine survival, meeting the conservation objective in {percent(probability)} of years allows {allowed["ricker"]}.
    Other curves give other limits.""",
    headlines={
        "Highest rate allowed": limits["ricker"],
        "Share of years that meet the objective": mean,
        "Gamma": gamma["median"],
    },
    rates=sb.summarize(sb.reference_points(base)["umsy"].mean("stock")).assign(
        stock="Interior Fraser coho"
    ),
)
