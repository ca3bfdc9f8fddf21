# %% [markdown]
# # Fraser sockeye: which harvest rule, for many stocks at once?
#
# Fraser River sockeye are caught in mixed fisheries, where a rate that suits a strong stock can ruin a weak one.
# {cite:t}`pestal2012` built a model to try {term}`harvest rules <harvest rule>` on 19 stocks, 48 years ahead.

# %% [markdown]
# **This chapter teaches** delayed {term}`density dependence`, fair model comparison, and {term}`closed-loop simulation` of a mixed fishery.
# **It assumes** the [Interior Fraser chapter](interior_fraser_coho).
#
# This page fits the stocks. The [second](fraser_sockeye_2) tries the rules, and the [third](fraser_sockeye_3) asks what happens if the biology is wrong.
#
# ## Parameters

# %%
import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import norm

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import about, listed, percent, plain
from salmonbook.parameters import (
    Count,
    File,
    Literal,
    NonNegative,
    Positive,
    Rate,
    Seed,
    Trials,
    Years,
)

# %% tags=["parameters"]
# The fixed exploitation rate to judge, as a fraction of the run.
exploitation_rate: Rate = 0.6
# The TAM rule's cap on catch and en-route loss together, as a fraction of the run. Assumed.
cap: Rate = 0.6
# The TAM rule's least exploitation rate, for test fishing and by-catch. Assumed.
floor: Rate = 0.02
# Runs at which the TAM rule reaches its cap, in fish, such as Summer=2000000. The next page lists the defaults.
cut_back: dict[str, Positive] | None = None
# The curve to simulate. Mixed is the report's choice for each stock.
model: Literal["larkin", "ricker", "mixed"] = "larkin"
# Future recruits, as a multiple of those in the past.
productivity_scale: Positive = 1
# A table of stock, brood_year and scale: further multiples. What it leaves out is 1.
productivity_grid: File | None = None
# The spawners that the simulated curves are fitted to.
spawner_measure: Literal["spawners", "effective_females"] = "spawners"
# The prior on Smax: the report's lognormal one, or its earlier uniform one.
capacity_prior: Literal["lognormal", "uniform"] = "lognormal"
# How en-route loss is drawn.
en_route_loss: Literal["observed", "none", "worse_half", "linear", "log_linear"] = "observed"
# The en-route loss that a rule is told.
loss_seen: Literal["actual", "median", "independent"] = "actual"
# How overlapping runs limit each other's harvest.
overlap: Literal["none", "window", "abundance"] = "none"
# The fraction of recruits lost when spawners are few.
depensation: Rate = 0
# What counts as few: fewer than the stock's benchmark, or than its lowest count on record.
depensation_below: Literal["benchmark", "lowest"] = "benchmark"
# Fewer spawners than this leave no recruits.
quasi_extinction: NonNegative = 0
# Stocks to move, such as Harrison=Summer. A new group also needs a cut_back and a low_catch.
groups: dict[str, str] | None = None
# Catches that count as low, in fish, such as Late=200000.
low_catch: dict[str, Positive] | None = None
# Shares of recruits at age 5, such as Quesnel=0.1.
age5_share: dict[str, Rate] | None = None
# The day of the year on which a group's run starts, such as Late=220.
first_day: dict[str, Count] | None = None
# The day of the year on which it ends.
last_day: dict[str, Count] | None = None
# Compare the models for every stock. False scores three stocks only, which saves minutes.
score_all_stocks: bool = True
# Years to simulate.
years: Years = 48
# Posterior draws to simulate.
trials: Trials = 1000
# Your own table of stock, brood_year, spawners, recruits and effective_females.
data: File | None = None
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
page = sb.Page("fraser_sockeye", globals())
trials = min(trials, 200) if quick else trials
known = sb.load("fraser_sockeye/stocks").merge(sb.load("fraser_sockeye/ages")).set_index("stock")
table = sb.read_broods(data, **page.reading) if data else sb.load("fraser_sockeye/spawner_recruit")
table = sb.match_stocks(table, known.index, {"North Barriere": "Fennell", "Pitt": "Upper Pitt"})
strangers = table.loc[~table["stock"].isin(known.index), "stock"].unique()
broods = table[table["stock"].isin(known.index)]
if broods.empty:
    raise sb.InputError(
        f"{data} names none of the Fraser's stocks, such as Quesnel. For another river, use the chapter your_stock."
    )
if spawner_measure not in broods:
    raise sb.InputError(
        f"{data} has no effective females. Add that column, or leave spawner_measure as it is."
    )
stocks = known.loc[broods["stock"].unique()]
all_spawners = spawner_measure == "spawners"

members = page.changed(stocks["management_group"], groups, "groups")
# A new group takes its timing and its losses from the group that its first stock came from.
origin = stocks["management_group"].groupby(members, sort=False).first()
usual = sb.load("fraser_sockeye/groups").set_index("management_group")
origin = origin.where(~origin.index.isin(usual.index), origin.index.to_series())
origin = origin[sorted(origin.index, key=lambda name: usual.index.get_loc(origin[name]))]
own, borrowed = usual.reindex(origin.index), usual.loc[origin].set_axis(origin.index)
plan = pd.DataFrame(
    {
        "cut_back": page.changed(own["no_fishing"] / (1 - 0.6), cut_back, "cut_back"),
        "low_catch": page.changed(own["low_catch"], low_catch, "low_catch"),
        "first_day": page.changed(borrowed["first_day"], first_day, "first_day"),
        "last_day": page.changed(borrowed["last_day"], last_day, "last_day"),
    }
)
age5 = page.changed(stocks["age5"], age5_share, "age5_share")
ages = {3: stocks["age3"], 4: 1 - stocks["age3"] - age5, 5: age5}
no_chilko = "Chilko" not in stocks.index
shown_as = {"Summer": "Summer, without Chilko"} if no_chilko else {}

# %% [markdown]
# ## The data
#
# Most sockeye return at age four, so each river holds four nearly separate lines of descent.
# In some rivers one line outnumbers the others a hundredfold, decade after decade. This is {term}`cyclic dominance`.

# %%
page.show_remarks()
page.say(f"""
    There are {len(stocks)} stocks, with spawners up to {broods["brood_year"].max()}.
    {"**The report does not print Chilko's series, so the Summer group here lacks its largest stock.**" * no_chilko}
    {f"These are not among the model's stocks, and are left out: {listed(strangers)}." * bool(len(strangers))}
""")
counted = broods[broods["spawners"] > 0]
by_line = (
    np.log(counted["spawners"])
    .groupby([counted["stock"], counted["brood_year"] % 4])
    .mean()
    .unstack()
)
dominance = np.exp(by_line.max(axis=1) - by_line.min(axis=1)).sort_values(ascending=False)
series = counted.set_index("stock").loc[dominance.index, ["brood_year", "spawners"]].reset_index()
page.figure(
    charts.lines(
        series,
        "brood_year",
        "spawners",
        "Spawners in each year",
        choose=["stock"],
        dots=True,
        log="y",
    ),
    f"The scale is logarithmic, and the menu runs from the most cyclic stock to the least. In {dominance.index[0]}, the strongest line is typically {about(dominance.iloc[0], 1)} times the weakest.",
)

# %% [markdown]
# ## The model
#
# Why do the weak lines not rebuild? One answer is fishing. Another is that a huge brood leaves behind it a lake with little food and many predators.
# The Larkin curve allows for the second, by letting the last three years' spawners crowd a brood as well:
#
# $$\log(R_t / S_t) = \log\alpha - \beta S_t - \beta_1 S_{t-1} - \beta_2 S_{t-2} - \beta_3 S_{t-3} + \varepsilon_t$$
#
# With no lags, this is the Ricker curve. Each stock is fitted on its own.
#
# The priors are the report's. They are vague, except that {term}`Smax` $= 1/\beta$ is expected near the most spawners ever seen, and under three times that.


# %%
def fit(table, lags, error="lognormal", capacity=capacity_prior, **options):
    most = table.groupby("stock")["spawners"].max()
    priors = {
        "productivity": sb.LogNormal(0, 31.6),
        "smax": sb.LogNormal(np.log(most), 1, 3 * most)
        if capacity == "lognormal"
        else sb.Uniform(0, 100e6),
        # The report counts in millions of fish.
        **{f"beta_{lag}": sb.Uniform(0, 100 / 1e6) for lag in lags},
        "sigma": sb.GammaPrecision(0.001, 0.001 * (1e6**2 if error == "normal" else 1)),
    }
    return sb.fit(table, sb.ricker, priors, lags=lags, error=error, seed=seed, **options)


# %%
parents = broods.assign(spawners=broods[spawner_measure])
larkin, ricker = fit(parents, (1, 2, 3)), fit(parents, ())

# %%
followed = pd.concat(
    f.broods[["stock", "brood_year"]].assign(
        recruits=f.broods["recruits"] / np.exp(f.broods["residual"]), model=f.name
    )
    for f in (larkin, ricker)
)
page.figure(
    charts.lines(
        followed,
        "brood_year",
        "recruits",
        "Recruits, as each curve predicts them and as they were",
        color="model",
        points=ricker.broods[["stock", "brood_year", "recruits"]],
        choose=["stock"],
        labels={"recruits": ("Recruits (fish)", ".2~s")},
    ),
    "Grey dots are the real recruits. Look at the year after a large brood, where Larkin expects fewer.",
)

# %% [markdown]
# ## Ricker or Larkin?
#
# The report compares 16 models for each stock: eight sets of lags, each with lognormal and with normal error.
# It scores them by {term}`DIC`, using {term}`effective females` as the spawners.
#
# There is a trap here. A Larkin curve cannot use a stock's first three years, so the report scored Ricker on three more broods than its rivals.
# A score is a sum over broods, and sums of different lengths cannot be compared. We show the report's way, and the fair way.

# %% tags=["hide-input"]
measure = "effective_females" if "effective_females" in broods else "spawners"
females = broods.assign(spawners=broods[measure])
if quick or not score_all_stocks:
    females = females[females["stock"].isin(dominance.index[::6])]
earlier = females.dropna(subset="spawners").set_index(["stock", "brood_year"]).index
has_lags = np.all(
    [
        pd.MultiIndex.from_arrays([females["stock"], females["brood_year"] - lag]).isin(earlier)
        for lag in (1, 2, 3)
    ],
    axis=0,
)
common = females.assign(recruits=females["recruits"].where(has_lags))
forms = {
    "+".join(map(str, lags)) or "none": lags
    for lags in [(), (1,), (2,), (3,), (1, 2), (1, 3), (2, 3), (1, 2, 3)]
}
scores, checked = [], []
for error in ("lognormal", "normal"):
    for name, lags in forms.items():
        for span, rows in {"own": females, "common": common}.items():
            if span == "own" or not lags:
                checked.append(
                    fit(
                        common if lags else rows,
                        lags,
                        error,
                        name=f"Lags {name}, {error}, {span} years",
                    )
                )
            # The report scores recruits in millions, where the library scores their logarithms.
            shift = (
                2
                * np.log(checked[-1].broods.set_index("stock")["recruits"] / 1e6)
                .groupby("stock")
                .sum()
            )
            score = checked[-1].criteria(by_stock=True).set_index("stock").drop(columns="model")
            scores.append(
                score.assign(
                    dic=score["dic"] + shift,
                    looic=score["looic"] + shift,
                    lags=name,
                    error=error,
                    years=span,
                    passed=~score.index.isin(checked[-1].failed),
                ).reset_index()
            )
scores = pd.concat(scores, ignore_index=True)
# A failed fit has no DIC to report. The fuller table keeps its score, beside the flag.
dic = scores.assign(dic=scores["dic"].where(scores["passed"]))
page.save("dic", dic[["stock", "lags", "error", "dic", "years"]])
page.save("model_comparison", scores)

# %%
trusted = scores[scores["passed"]]
page.set_aside(*checked)
gaps = trusted.melt(["stock", "lags", "error", "years"], ["dic", "looic"], "score").replace(
    {"score": {"dic": "DIC", "looic": "PSIS-LOO"}}
)
gaps["gap"] = gaps["value"] - gaps.groupby(["stock", "years", "score"])["value"].transform("min")
spans = {"common": "The same years for all", "own": "As published"}
page.figure(
    charts.heatmap(
        gaps.sort_values("years", kind="stable").replace({"years": spans}).drop(columns="value"),
        "lags",
        "stock",
        "gap",
        "How far each model is behind the stock's best",
        choose=["years", "score", "error"],
        domain=(0, 20),
        labels={"gap": ("Score above the best", ".0f"), "lags": "Lags (none is Ricker)"},
    ),
    "Dark cells are the best models. The report counts a gap under 5 as a tie. Switch the years, and watch the first column.",
)
lognormal = trusted[trusted["error"] == "lognormal"].pivot(
    index=["years", "stock"], columns="lags", values="dic"
)
behind = (lognormal["none"] - lognormal.drop(columns="none").min(axis=1)).unstack("years")
page.say(f"""
    Scored as published, Ricker is more than 5 behind the best Larkin form for {(behind["own"] > 5).sum()} of {len(behind)} stocks.
    On the same years, that is so for **{(behind["common"] > 5).sum()}**.
    The verdict turns against Ricker for {listed(behind.index[(behind["own"] <= 5) & (behind["common"] > 5)], "no stock")}.
    {"A fit that failed its checks is left blank in the chart and in `dic.csv`, and no conclusion rests on it. With normal error a lag can have two far-apart values that fit equally well, and the sampler seldom crosses between them." * (len(trusted) < len(scores))}
    {"This table has no effective females, so these scores use all spawners." * (measure == "spawners")}
""")

# %% [markdown]
# ## How the stocks differ
#
# Stocks in one management group come home together, and are fished at one rate. The least productive of them sets the risk.

# %%
fits = {"larkin": larkin, "ricker": ricker}
productive = pd.concat(
    sb.summarize(f["productivity"]).assign(model=name) for name, f in fits.items()
)
productive = productive.assign(
    group=productive["stock"].map(members).replace(shown_as)
).sort_values(["model", "median"])
counted_as = "spawner" if all_spawners else "effective female"
page.figure(
    charts.intervals(
        productive,
        "stock",
        "productivity",
        "Productivity",
        color="group",
        choose=["model"],
        labels={"productivity": f"Recruits per {counted_as} at low abundance"},
    ),
    "Dots are medians and lines are 90% intervals. Look for the spread within each group.",
)
slopes = {
    "The same year": "beta",
    "1 year before": "beta_1",
    "2 years before": "beta_2",
    "3 years before": "beta_3",
}
crowding = sum(larkin[name] for name in slopes.values())
shares = pd.concat(
    sb.summarize(larkin[name] / crowding).assign(lag=label) for label, name in slopes.items()
)
page.figure(
    charts.intervals(
        shares,
        "lag",
        "share",
        "Whose spawners crowd a brood?",
        choose=["stock"],
        labels={"share": ("Share of all crowding (%)", ".0%")},
    ),
    "Ricker would put it all in the first row. The priors forbid a negative share, so a small one is no evidence of an effect.",
)

# %% [markdown]
# The report replaced an earlier, uniform prior on Smax, which ran to 100 million fish. Where the two priors disagree, the data do not know the answer.

# %% tags=["hide-input"]
other = "uniform" if capacity_prior == "lognormal" else "lognormal"
otherwise = fit(parents, (), capacity=other, name=f"ricker_{other}_prior")
smax = pd.concat(
    sb.summarize(1 / f["beta"]).assign(prior=name.capitalize())
    for name, f in {capacity_prior: ricker, other: otherwise}.items()
)
# A flat prior can leave a posterior with two humps. A stock whose fit failed is left off the chart.
smax = smax[~smax["stock"].isin(otherwise.failed)]
page.set_aside(otherwise)
page.figure(
    charts.intervals(
        smax,
        "stock",
        "smax",
        "Ricker's Smax under the two priors",
        color="prior",
        log=True,
        labels={"smax": (f"Smax ({counted_as}s)", ".2~s")},
    ),
    "The scale is logarithmic. A line that runs out toward 100 million has no upper limit but the prior's.",
)
page.show_fits(larkin, ricker, otherwise, only_checked=tuple(checked), same_unit=all_spawners)

# %% [markdown] tags=["new-page"]
# # Fraser sockeye: trying the rules
#
# Each trial takes one posterior draw, and runs forward from the last counted spawners, so that the cycles keep their phase.
#
# Each year, a rule sets one exploitation rate for each of the management groups. Some of the fish that escape then die on the way upriver. This {term}`en-route loss` is drawn from past years.
#
# We score a rule in three ways:
#
# - **Risk** is the share of years in which a stock's four-year mean of spawners is below its benchmark.
# - **Low catch** is the share of years in which a group's catch is below a level that its harvesters named.
# - **Median catch** is taken over all years and trials.
#
# ## What we had to assume
#
# The report does not print its ages, its run timing or its 2009 rules. Ours are assumptions, and you can change them.
#
# - Ages are averages from Fisheries and Oceans Canada's production data, for broods to 2004.
# - Run timing is a bell curve, with 95% of each run inside the window that the report gives in words.
# - Cut-back points come from the lowest fishery reference points in the Fraser example of that agency's samSim package, with a cap of 60%. Summer's assumes Chilko.

# %%
page.table(
    plan.assign(stocks=members.index.to_series().groupby(members).agg(", ".join))
    .rename(index=shown_as)
    .rename_axis("group")
    .reset_index(),
    "The management groups",
    {
        "cut_back": "Cut-back point (fish, assumed)",
        "low_catch": "Low catch (fish)",
        "first_day": ("First day of the year (assumed)", "d"),
        "last_day": ("Last day (assumed)", "d"),
    },
)
page.table(
    pd.DataFrame(
        {"benchmark": stocks["benchmark_2"], **{f"age_{age}": share for age, share in ages.items()}}
    ).reset_index(),
    "Each stock's benchmark and assumed ages",
    {
        "benchmark": ("Benchmark (spawners)", ",d"),
        **{f"age_{age}": (f"Age {age}", ".0%") for age in ages},
    },
    fold=True,
)

# %% tags=["hide-input"]
by_model = {name: f.thin(trials).posterior for name, f in fits.items()}
by_model["ricker"] = by_model["ricker"].assign(
    {f"beta_{lag}": 0 * by_model["ricker"]["beta"] for lag in (1, 2, 3)}
)
prefers_ricker = [
    "Bowron",
    "Raft",
    "Cultus",
    "Portage",
    "Fennell",
    "Gates",
    "Nadina",
    "Harrison",
    "Weaver",
]
by_model["mixed"] = by_model["ricker"].where(
    ricker.posterior["stock"].isin(prefers_ricker), by_model["larkin"]
)
posterior = xr.concat(by_model.values(), pd.Index(by_model, name="model")).rename(draw="trial")

last = int(broods.dropna(subset="spawners")["brood_year"].max())
brood_years = range(last - 4, last + years + 1)
grid = 1
if productivity_grid:
    given = sb.match_stocks(
        sb.read_table(
            productivity_grid,
            ["stock", "brood_year"],
            ["productivity_scale"],
            remarks=page.reading["remarks"],
        ),
        stocks.index,
    )
    for row in given[
        ~given["stock"].isin(stocks.index) | ~given["brood_year"].isin(brood_years)
    ].itertuples():
        raise sb.InputError(
            f"{productivity_grid}: {row.stock} {row.brood_year} is not simulated. Give the model's stocks, and broods from {brood_years[0]} to {brood_years[-1]}."
        )
    grid = (
        given.rename(columns={"brood_year": "year"})
        .set_index(["stock", "year"])["productivity_scale"]
        .to_xarray()
    )
    grid = grid.reindex(stock=stocks.index.tolist(), year=brood_years).fillna(1)

# The report counts a year in which more fish arrived than expected as no loss. Its table leaves those blank.
past = sb.load("fraser_sockeye/en_route_loss").fillna({"loss": 0})
arrived = broods.groupby(
    [broods["stock"].map(members).rename("group"), broods["brood_year"].rename("return_year")]
)["spawners"].sum()
record = (
    origin.rename_axis("group")
    .reset_index(name="management_group")
    .merge(past)
    .merge(arrived.reset_index(), how="left")
)
timing = sb.run_timing(
    dict(zip(plan.index, plan[["first_day", "last_day"]].to_numpy(), strict=True))
)
overlaps = {
    "none": None,
    "window": sb.Overlap(timing, "window", 0.9),
    "abundance": sb.Overlap(timing, "abundance", 0.1),
}
few = (
    stocks["benchmark_2"]
    if depensation_below == "benchmark"
    else counted.groupby("stock")["spawners"].min()
)
metrics = {
    "safe": sb.SpawnersAbove(stocks["benchmark_2"], years=4),
    "p_low_catch": sb.LowCatch(plan["low_catch"]),
    "median_catch": sb.MedianCatch(),
}


def population(parameters, spawners=broods, random=True, **settings):
    """The stocks, with the step from spawners to effective females if the curves need it."""
    share = None if all_spawners else sb.EffectiveFemales(broods, random)
    return sb.Population(sb.ricker, parameters, spawners, ages, effective_females=share, **settings)


def project(
    rule,
    model=model,
    scale=productivity_scale,
    loss=en_route_loss,
    seen=loss_seen,
    overlap=overlap,
    depensation=depensation,
    basis="group",
    metrics=metrics,
):
    """Score a rule. Any argument may be a sweep, and the defaults are this chapter's parameters."""
    thresholds = [sb.LowAbundance(few, depensation)] * bool(np.any(depensation)) + [
        sb.LowAbundance(quasi_extinction)
    ] * bool(quasi_extinction)
    fish = population(
        posterior.sel(model=model, drop=True),
        productivity_scale=scale * grid,
        low_abundance=thresholds,
    )
    lost = None if loss == "none" else sb.EnRouteLoss(record, loss, seen)
    result = sb.simulate(
        fish,
        rule,
        years,
        metrics=metrics,
        groups=members,
        basis=basis,
        loss=lost,
        overlap=None if basis == "stock" else overlaps[overlap],
        seed=seed,
    )
    risk = 1 - result["safe"].sel(statistic="mean", drop=True)
    weakest = risk.groupby(members.rename("group").to_xarray()).max()
    return (
        result.drop_dims("statistic")
        .assign(risk=risk, weakest=weakest)
        .reindex(group=plan.index.tolist())
    )


def compare(name, results):
    """Several projections side by side, along a new dimension."""
    return xr.concat(results.values(), pd.Index(results, name=name))


def tidy(result, *scores):
    rows = result[list(scores)].to_dataframe().reset_index()
    return rows.assign(
        group=(rows["stock"].map(members) if "stock" in rows else rows["group"]).replace(shown_as)
    )


labels = {
    "risk": ("Years below the benchmark (%)", ".0%"),
    "weakest": ("Weakest stock's risk (% of years)", ".0%"),
    "median_catch": ("Median catch (fish a year)", ".2~s"),
    "multiple": "Target, as a multiple of the benchmark",
    "basis": "Managed to",
    "cut_back": ("Summer's cut-back point (fish)", ".2~s"),
    "cap": ("Cap on total mortality (% of run)", ".0%"),
    "floor": ("Floor on exploitation (% of run)", ".0%"),
    "productivity_scale": ("Productivity (multiple of the past)", ".2~f"),
    "depensation": ("Recruits lost when spawners are few (%)", ".0%"),
    "limit": ("Fixed rate, or the TAM rule's cap (% of run)", ".0%"),
    "loss": "En-route loss",
}


def show(result, name, x, title, on_risk, on_catch, by=None, groups=plan.index):
    """Save a sweep, and draw each stock's risk and each group's catch."""
    page.save(f"{name}_risk", result["risk"])
    page.save(f"{name}_catch", result[["median_catch", "p_low_catch"]])
    result = result.sel(
        group=list(groups),
        stock=[stock for group in groups for stock in members.index[members == group]],
    )
    largest = members.value_counts().idxmax()
    menus = {"group": shown_as.get(largest, largest)} if len(groups) > 1 else {}
    menus |= {by: result[by].values.tolist()[0]} if by else {}
    page.figure(
        charts.lines(
            tidy(result, "risk"),
            x,
            "risk",
            f"{title}: risk to each stock",
            color="stock",
            choose=menus,
            labels=labels,
        ),
        on_risk,
    )
    page.figure(
        charts.lines(
            tidy(result, "median_catch", "p_low_catch"),
            x,
            "median_catch",
            f"{title}: catch",
            color=by,
            facet="group",
            labels=labels,
        ),
        on_catch,
    )


# %% [markdown]
# ## A fixed exploitation rate
#
# The simplest rule takes the same share of every run.

# %%
rates = sb.sweep("exploitation_rate", np.arange(5, 91, 5) / 100)
models = sb.sweep("model", ["larkin", "ricker"])
scales = sb.sweep("productivity_scale", [1, 0.5])
fixed = compare(
    "loss",
    {
        "As chosen": project(sb.FixedRate(rates)),
        "None": project(sb.FixedRate(rates), loss="none"),
    },
).assign_coords(loss=[en_route_loss.replace("_", " ").capitalize(), "Without any"])

# %%
show(
    fixed,
    "fixed",
    "exploitation_rate",
    "A fixed rate",
    "Each stock has a rate at which its risk takes off. A stock that is high even on the left has weak cycle lines, or a high benchmark.",
    "Catch climbs slowly to its peak, and falls fast beyond it. En-route loss moves the peak to the left.",
    by="loss",
)
peaks = fixed["median_catch"].idxmax("exploitation_rate")
page.table(
    peaks.to_pandas().T.rename(index=shown_as).set_axis(["with", "without"], axis=1).reset_index(),
    "The fixed rate with the largest median catch",
    {"with": ("With the chosen en-route loss", ".0%"), "without": ("With none", ".0%")},
)

# %% [markdown]
# ## A fixed escapement
#
# This rule catches every fish above a target. Stocks that swim together cannot each have their own rate, so a group must follow its weakest stock or its strongest.

# %%
multiples = sb.sweep("multiple", range(1, 11))
target = sb.FixedEscapement(multiples * stocks["benchmark_2"].to_xarray())
bases = {
    "Each stock alone": "stock",
    "Weakest stock": "weakest",
    "Strongest stock": "strongest",
}
escapement = compare("basis", {name: project(target, basis=basis) for name, basis in bases.items()})

# %%
show(
    escapement,
    "escapement",
    "multiple",
    "A fixed escapement",
    "Switch from the weakest stock to the strongest, to see what a mixed fishery does to the others.",
    "Following the weakest stock closes the fishery whenever any one stock is short.",
    by="basis",
)

# %% [markdown]
# ## Total allowable mortality
#
# The Fraser's own rule lies between those two. It limits the total allowable mortality (TAM): catch and en-route loss together.
#
# Small runs are left alone, but for a *floor*. Middling runs are fished down to a fixed escapement. From the *cut-back point* on, mortality stays at the *cap*.


# %%
def tam(cap=cap, cut_back=plan["cut_back"], floor=floor):
    return sb.TotalAllowableMortality(cap, cut_back=cut_back, floor=floor)


# %%
focus = "Summer" if "Summer" in plan.index else plan.index[0]
point = plan["cut_back"][focus]
runs = np.linspace(0, 2 * point, 81)
shape = pd.concat(
    pd.DataFrame(
        {"run": runs, "exploitation_rate": tam(cut_back=point)(runs, loss), "loss": f"{loss:.0%}"}
    )
    for loss in (0, 0.2, 0.4)
)
page.figure(
    charts.lines(
        shape,
        "run",
        "exploitation_rate",
        f"The assumed TAM rule for {focus}",
        color="loss",
        marks={"Cut-back point": point},
        labels={**labels, "run": ("Run (fish)", ".2~s")},
    ),
    "The more fish are expected to die on the way, the fewer may be caught.",
)

# %%
points = sb.sweep("cut_back", [10_000, 100_000, *range(500_000, 5_000_001, 500_000)])
by_group = plan["cut_back"].rename_axis("group").to_xarray()
caps = sb.sweep("cap", np.arange(40, 91, 5) / 100)
floors = sb.sweep("floor", [0.02, *np.arange(5, 41, 5) / 100])
tam_rules = {
    "cut_back": tam(cut_back=points.where(by_group["group"] == focus, by_group)),
    "cap": tam(cap=caps),
    "floor": tam(floor=floors),
}
swept = {name: project(rule) for name, rule in tam_rules.items()}

# %%
labels["cut_back"] = (f"{focus}'s cut-back point (fish)", ".2~s")
show(
    swept["cut_back"],
    "cut_back",
    "cut_back",
    "The cut-back point",
    "A flat line means that this choice matters little to the stock.",
    "See how far the point can move before the catch falls.",
    groups=[focus],
)
show(
    swept["cap"],
    "cap",
    "cap",
    "The cap",
    "The cut-back points stay as they are, so a higher cap also starts fishing on smaller runs.",
    "Compare with the fixed rate's sharp peak: this rule eases off when runs shrink.",
)
show(
    swept["floor"],
    "floor",
    "floor",
    "The floor",
    "The floor applies when runs are smallest, which is when the fish can least be spared.",
    "A floor adds the most where the rule would often close the fishery.",
)
in_focus = members.index[members == focus].tolist()
moves = {
    name: float(np.ptp(swept[name]["risk"].sel(stock=in_focus).mean("stock").values))
    for name in swept
}
page.say(f"""
    Across these ranges, the average risk in {plain(shown_as.get(focus, focus))} moves by {100 * moves["cap"]:.0f} points with the cap,
    {100 * moves["cut_back"]:.0f} with the cut-back point, and {100 * moves["floor"]:.0f} with the floor.
""")

# %% [markdown]
# ## Runs overlap
#
# The groups do not pass the fishery one at a time. On a day when a weak group is present, the others cannot be fished harder than it can.
#
# A group can count as present by the calendar, in the *window* that holds 90% of its run. Or it can count by *abundance*, when it is over 10% of that day's fish.

# %%
overlapping = compare("overlap", {name: project(tam(), overlap=name) for name in overlaps})

# %%
scored = {
    "median_catch": ("Median catch (fish a year)", ",.2r"),
    "weakest": labels["weakest"],
    "loss": labels["loss"],
}
page.save("overlap", overlapping[["median_catch", "p_low_catch", "weakest"]])
page.table(
    tidy(overlapping, "median_catch", "p_low_catch", "weakest")
    .set_index(["group", "overlap"])
    .sort_index(level=0, sort_remaining=False)
    .reset_index(),
    "The TAM rule when runs overlap, with assumed run timing",
    scored,
)

# %% [markdown]
# ## Choose a rule
#
# Now put the two main rules side by side, and change the world that they must work in.

# %% tags=["hide-input"]
limits = rates.rename(exploitation_rate="limit")
worlds = {
    "model": sb.sweep("model", dict.fromkeys([model, "larkin", "ricker"])),
    "scale": sb.sweep("productivity_scale", dict.fromkeys([productivity_scale, 1, 0.5])),
}
both = compare(
    "rule",
    {
        "Fixed rate": project(sb.FixedRate(limits), **worlds),
        "TAM rule": project(tam(cap=limits), **worlds),
    },
)
page.figure(
    charts.explorer(
        tidy(both, "median_catch", "weakest", "p_low_catch"),
        "limit",
        ["median_catch", "weakest", "p_low_catch"],
        "Move the harvest rule",
        start=exploitation_rate,
        color="rule",
        choose=["group", "model", "productivity_scale"],
        labels=labels,
        command="salmonbook build fraser_sockeye -p exploitation_rate {limit} -p cap {limit} -p model {model} -p productivity_scale {productivity_scale}",
    ),
    "Find a setting that you like, and then halve productivity. A good rule is one that you would not regret.",
)

# %% [markdown] tags=["new-page"]
# # Fraser sockeye: what if the biology is wrong?
#
# A rule must work in a future that may not resemble the past. Here we change one belief at a time.
#
# ## Productivity falls

# %%
falling = sb.sweep("productivity_scale", np.arange(1, 21) / 20)
poorer = project(tam(), model=sb.sweep("model", ["larkin", "ricker", "mixed"]), scale=falling)

# %%
show(
    poorer,
    "productivity",
    "productivity_scale",
    "The TAM rule as productivity falls",
    "Read from right to left. The rule gives up catch first, which shields the spawners until there is no catch left to give.",
    "The mixed model takes Ricker for the nine stocks where the report chose it, and Larkin for the rest.",
    by="model",
)

# %% [markdown]
# Productivity can also differ by stock and year. In this assumed pattern, the least productive half of the stocks slide to a third of their productivity in 16 years, and recover in another 16.

# %% tags=["hide-input"]
dip = xr.DataArray(
    np.interp(brood_years, [last, last + 16, last + 32], [1, 1 / 3, 1]), {"year": brood_years}
)
median = posterior["productivity"].sel(model=model, drop=True).median("trial")
patterns = {
    "As chosen": productivity_scale,
    "The assumed slump": productivity_scale * dip.where(median <= median.median(), 1),
}
# A metric of your own is any function of the simulated years.
through_time = {**metrics, "spawners": lambda paths: paths["spawners"].median("trial")}
slump = compare(
    "productivity",
    {name: project(tam(), scale=scale, metrics=through_time) for name, scale in patterns.items()},
)
paths = (
    slump["spawners"].sortby(median).rolling(year=4).mean().to_dataframe().dropna().reset_index()
)
page.figure(
    charts.lines(
        paths,
        "year",
        "spawners",
        "Spawners through an assumed slump, under the TAM rule",
        color="productivity",
        choose=["stock"],
        labels={"productivity": "Productivity"},
    ),
    "Lines are four-year means of the median. The menu starts with the least productive stock. Strong stocks keep the fishery open while weak ones sink.",
)

# %% [markdown]
# ## Ricker against Larkin
#
# The two curves tell different stories about the cycles. To see them plainly, we turn off luck and use each curve's median parameters.

# %% tags=["hide-input"]
typical = posterior.sel(model=["larkin", "ricker"]).median("trial").drop_vars("sigma")
median_loss = record.groupby("group")["loss"].median().to_xarray()
steady = population(typical, random=False)
fisheries = {"30% rate, no loss": (0.3, 0), "60% rate, median loss": (0.6, median_loss)}
cycles = compare(
    "fishery",
    {
        name: sb.simulate(steady, sb.FixedRate(rate), years, groups=members, loss=loss)[
            "spawners"
        ].squeeze("trial")
        for name, (rate, loss) in fisheries.items()
    },
)
page.figure(
    charts.lines(
        cycles.to_dataframe().reset_index(),
        "year",
        "spawners",
        "The future with no luck in it",
        color="model",
        choose={
            "stock": "Quesnel" if "Quesnel" in stocks.index else stocks.index[0],
            "fishery": next(iter(fisheries)),
        },
        labels={"spawners": ("Spawners (fish)", ".2~s")},
    ),
    "Under Ricker, light fishing lets the weak lines fill in. Under Larkin, the strong line can hold them down.",
)

# %% [markdown]
# ## En-route loss
#
# Warmer rivers may make losses worse, and crowded ones may too. A fixed rate takes no notice of them.
# The TAM rule does, but only as well as it can foresee them.

# %% tags=["hide-input"]
losses = compare(
    "loss",
    {
        form.replace("_", " ").capitalize(): project(sb.FixedRate(exploitation_rate), loss=form)
        for form in ("none", "observed", "worse_half", "linear", "log_linear")
    },
)
foresight = compare(
    "seen",
    {
        view: project(tam(), loss="observed", seen=view)
        for view in ("actual", "median", "independent")
    },
)
page.save("en_route_loss", losses["risk"])
page.figure(
    charts.heatmap(
        tidy(losses, "risk").drop(columns="group"),
        "loss",
        "stock",
        "risk",
        f"Risk at a fixed rate of {percent(exploitation_rate)}",
        labels=labels,
    ),
    "Read along a row. The last two columns tie the loss to the number of fish that enter the river.",
)
page.table(
    tidy(foresight, "median_catch", "weakest")
    .set_index(["group", "seen"])
    .sort_index(level=0, sort_remaining=False)
    .reset_index(),
    "The TAM rule, by what it knows of the loss",
    {**scored, "seen": "The loss that the rule is told"},
    fold=True,
)

# %% [markdown]
# ## Depensation
#
# Very small runs may do badly, when mates are scarce or predators take a fixed toll. Here a brood loses a share of its recruits whenever its spawners are few: by default, below the benchmark.

# %%
toll = sb.sweep("depensation", np.arange(10) / 10)
depensed = project(tam(), scale=scales, depensation=toll)
depensed_fixed = project(sb.FixedRate(exploitation_rate), scale=scales, depensation=toll)

# %%
show(
    depensed,
    "depensation",
    "depensation",
    "The TAM rule with depensation",
    "Find where each line bends upward. Then halve productivity, and look again.",
    "Once weak lines cannot climb out, the catch goes with them.",
    by="productivity_scale",
)
show(
    depensed_fixed,
    "depensation_fixed",
    "depensation",
    f"A fixed rate of {percent(exploitation_rate)} with depensation",
    "A fixed rate does not ease off when a stock is low. Compare with the TAM rule above.",
    "Compare how far the catch falls under each rule.",
    by="productivity_scale",
)

# %% [markdown]
# ## Four worlds
#
# The report ends by running every rule under both curves, at average and at half productivity.

# %% tags=["hide-input"]
families = {
    "Fixed rate": (sb.FixedRate(rates), "group"),
    **{f"Escapement, {name.lower()}": (target, basis) for name, basis in bases.items()},
    **{f"TAM, {name.replace('_', '-')}": (rule, "group") for name, rule in tam_rules.items()},
}
four = {
    name: project(rule, models, scales, basis=basis) for name, (rule, basis) in families.items()
}


def spread(score):
    """The range of a score over each family's settings."""
    tables = []
    for name, result in four.items():
        setting = next(
            dim
            for dim in result[score].dims
            if dim not in ("model", "productivity_scale", "stock", "group")
        )
        ends = {end: getattr(result[score], end)(setting) for end in ("min", "median", "max")}
        tables.append(tidy(xr.Dataset(ends), *ends).assign(family=name))
    return pd.concat(tables)


for score, unit, caption in [
    (
        "risk",
        "stock",
        "A line spans all the settings of one kind of rule, and its dot is the middle one. A short line is a rule that is hard to get wrong.",
    ),
    (
        "median_catch",
        "group",
        "Compare the right-hand ends: the most that each kind of rule can catch in each world.",
    ),
]:
    page.save(f"four_worlds_{score}", ranges := spread(score))
    title = f"The range of {'risk' if score == 'risk' else 'catch'} under each kind of rule"
    page.figure(
        charts.intervals(
            ranges,
            "family",
            score,
            title,
            color="model",
            choose=[unit, "productivity_scale"],
            ends=("min", "max"),
            labels={**labels, "min": "Least", "max": "Most"},
        ),
        caption,
    )

observed, lossless = (
    project(sb.FixedRate(rates), models, scales, loss=form) for form in ("observed", "none")
)
by_rate = (
    observed[["median_catch", "p_low_catch"]]
    .to_dataframe()
    .reset_index()
    .rename(columns={"group": "management_group"})
)
page.save(
    "fixed_rate",
    by_rate[
        [
            "model",
            "productivity_scale",
            "exploitation_rate",
            "management_group",
            "median_catch",
            "p_low_catch",
        ]
    ],
)
page.figure(
    charts.lines(
        tidy(four["Fixed rate"], "median_catch"),
        "exploitation_rate",
        "median_catch",
        "Catch at a fixed rate, in the four worlds",
        color="model",
        facet="group",
        choose=["productivity_scale"],
        labels=labels,
    ),
    "The curve that we believe can move the peak as much as productivity does.",
)

# %% [markdown]
# ## Beyond the report
#
# ### The cost of believing the wrong curve
#
# Pick the fixed rate with the largest catch under one curve. Then let the other be true.

# %% tags=["hide-input"]
believed = project(sb.FixedRate(rates), models)
pick = believed["median_catch"].idxmax("exploitation_rate").rename(model="believed")
outcome = believed[["median_catch", "weakest"]].sel(exploitation_rate=pick)
regret = outcome.assign(
    lost=1 - outcome["median_catch"] / believed["median_catch"].max("exploitation_rate")
)
regret = (
    tidy(regret, "lost", "weakest")
    .query("model != believed")
    .sort_values("believed", kind="stable")
)
page.save(
    "wrong_model",
    regret := regret[["group", "believed", "model", "exploitation_rate", "lost", "weakest"]],
)
page.table(
    regret.assign(believed=regret["believed"].str.capitalize()),
    "Managing by one curve when the other is true",
    {
        "believed": "Managed by",
        "model": "True",
        "exploitation_rate": "Rate chosen",
        "lost": ("Catch lost (% of the best)", ".0%"),
        "weakest": labels["weakest"],
    },
)

# %% [markdown]
# ### Catch against risk
#
# Each point below is one rule from the last page. A rule is *beaten* if another gives more catch with no more risk to the weakest stock. Only the unbeaten ones are worth arguing over.

# %% tags=["hide-input"]
tried = {
    "Fixed rate": fixed.isel(loss=0, drop=True),
    **{
        f"Escapement, {name.lower()}": escapement.sel(basis=name, drop=True)
        for name in list(bases)[1:]
    },
    **{f"TAM, {name.replace('_', '-')}": result for name, result in swept.items()},
}
options = (
    pd.concat(
        tidy(result, "median_catch", "weakest")
        .rename(columns=dict.fromkeys(["exploitation_rate", "multiple", *swept], "setting"))
        .assign(family=name)
        for name, result in tried.items()
    )
    .drop_duplicates(["group", "median_catch", "weakest"])
    .sort_values(["weakest", "median_catch"], ascending=[True, False])
    .reset_index(drop=True)
)
options["unbeaten"] = options["median_catch"] > options.groupby("group")["median_catch"].transform(
    lambda catch: catch.cummax().shift(fill_value=-1)
)
page.save("trade_off", options)
frontier = options[options["unbeaten"]][["group", "weakest", "median_catch"]].assign(
    family="Unbeaten"
)
page.figure(
    charts.lines(
        frontier,
        "weakest",
        "median_catch",
        "What each rule buys, and what it costs",
        color="family",
        points=options,
        choose={"group": shown_as.get(focus, focus)},
        labels={**labels, "family": "Kind of rule"},
    ),
    "The line joins the rules that nothing beats. Point at a dot to see its setting. Rules that fish each stock alone are left out, since a mixed fishery cannot.",
)

# %% [markdown]
# ### History, replayed
#
# We give each stock the luck and the en-route losses that it really had, and change only the rule.

# %% tags=["hide-input"]
luck = ricker.thin(trials).residuals(by_year=True)
if model != "ricker":
    lagged = larkin.thin(trials).residuals(by_year=True).reindex_like(luck)
    luck = luck.where(luck["stock"].isin(prefers_ricker) & (model == "mixed"), lagged)
whole = (
    broods.pivot(index="brood_year", columns="stock", values="spawners")
    .notna()
    .all(axis=1)
    .rolling(8)
    .sum()
    == 8
)
start, end = (
    max(int(whole.idxmax()), past["return_year"].min() - 1),
    min(int(luck["year"].max()) + 4, past["return_year"].max(), last),
)
if whole.get(start, False) and end - start >= 4:
    history = population(
        posterior.sel(model=model, drop=True),
        broods[broods["brood_year"] <= start],
        deviations=luck.rename(draw="trial"),
    )
    real_loss = (
        record.rename(columns={"return_year": "year"})
        .set_index(["group", "year"])["loss"]
        .to_xarray()
    )
    candidates = {
        f"Fixed rate of {percent(exploitation_rate)}": (sb.FixedRate(exploitation_rate), "group"),
        "TAM rule": (tam(), "group"),
        "Twice the benchmark, each stock alone": (
            sb.FixedEscapement(2 * stocks["benchmark_2"]),
            "stock",
        ),
    }
    replay = compare(
        "rule",
        {
            name: sb.simulate(
                history, rule, end - start, groups=members, basis=basis, loss=real_loss, seed=seed
            )[["spawners", "catch"]]
            .groupby(members.rename("group").to_xarray())
            .sum()
            for name, (rule, basis) in candidates.items()
        },
    )
    page.save("replay", replay.median("trial"))
    real = (
        arrived.reset_index()
        .rename(columns={"return_year": "year"})
        .query("@start < year <= @end")
        .replace({"group": shown_as})
    )
    page.figure(
        charts.lines(
            tidy(replay.median("trial"), "spawners"),
            "year",
            "spawners",
            f"Spawners from {start + 1} to {end}, under other rules",
            color="rule",
            points=real,
            choose=["group"],
            log="y",
            labels={"spawners": ("Spawners (fish)", ".2~s")},
        ),
        "Grey dots are what was counted. Lines are medians over the posterior, on a logarithmic scale.",
    )
    caught = (
        replay["catch"]
        .mean("year")
        .median("trial")
        .transpose("group", "rule")
        .to_pandas()
        .rename(index=shown_as)
        .reset_index()
    )
    page.table(
        caught,
        "Mean catch in the replay (fish a year)",
        {name: (name, ",.2r") for name in candidates},
    )
else:
    page.say(
        "A replay needs eight years in which every stock was counted, followed by years with known en-route losses. This table has none."
    )

# %% [markdown]
# ## Against the report

# %% tags=["hide-input"]
if page.as_published:
    theirs = trusted[trusted["years"] == "own"].merge(
        sb.load("published/fraser_sockeye_dic"),
        on=["stock", "lags", "error"],
        suffixes=("", "_published"),
    )
    for error, rows in theirs.groupby("error"):
        gap = rows["dic"] - rows["dic_published"]
        page.compare(
            f"DIC with {error} error: median difference, less each stock's constant",
            0,
            (gap - gap.groupby(rows["stock"]).transform("median")).abs().median(),
            1.5,
            "DIC moves by about 1 between runs, on each side.",
            "With normal error the posterior is far from normal, and DIC then depends on the scale on which parameters are averaged.",
        )
    by_error = theirs.groupby(["stock", "error"])["dic"].min().unstack()
    page.compare(
        "Share of stocks for which lognormal error beats normal",
        1,
        (by_error["lognormal"] < by_error["normal"]).mean(),
        0,
        "A count.",
    )
    rejected = behind.index.isin(["Late Shuswap", "Early Stuart", "Stellako"]).sum()
    near = "A stock whose gap is close to 5 can fall on either side."
    page.compare(
        "Stocks for which DIC rejects Ricker, scored as published",
        rejected,
        (behind["own"] > 5).sum(),
        1,
        near,
        "Our scores put more stocks just across the line at 5.",
    )
    page.compare(
        "Stocks for which DIC rejects Ricker, scored on the same years",
        rejected,
        (behind["common"] > 5).sum(),
        1,
        near,
        "The report scored Ricker on three more broods than the Larkin forms, which favoured it.",
    )
    page.compare(
        "Stocks for which Ricker is the only model within 5 of the best DIC, scored as published",
        8,
        (behind["own"] < -5).sum(),
        1,
        near,
        near,
    )
    # Table 3 gives each prior on Smax as percentiles of beta, per million effective females.
    most = broods.loc[broods["stock"] == "Fennell", "effective_females"].max() / 1e6
    page.compare(
        "Fennell: the median of the lognormal prior on beta",
        78,
        np.exp(-norm.ppf(norm.cdf(np.log(3)) / 2)) / most,
        0.5,
        "Rounding.",
    )
    page.compare(
        "Fennell: the median of the uniform prior on beta",
        131,
        2 / 100,
        0.5,
        "Rounding.",
        f"We follow the text, where Smax runs to 100 million fish. The table fits a prior that ends at the most spawners seen, whose median is {2 / most:.0f}.",
    )
    summary = sb.load("published/fraser_sockeye_spawner_summary").set_index("stock")["median"]
    page.compare(
        "Median spawners: largest relative difference among stocks",
        0,
        (broods.groupby("stock")["spawners"].median() / summary - 1).abs().max(),
        0.001,
        "Rounding.",
        "The report's summary table and its appendix of data do not quite agree.",
    )

    risk = observed["risk"].sel(model="larkin", productivity_scale=1)
    steepest = risk.diff("exploitation_rate").idxmax("exploitation_rate") - 0.025
    takes_off = (risk > risk.min("exploitation_rate") + 0.1).idxmax("exploitation_rate")
    page.compare(
        "Risk rises sharply between 40% and 70%: the median stock's rate at which it has risen by 10 points",
        0.55,
        takes_off.median(),
        0.15,
        "The report's range.",
        f"The report judged this by eye. Our stocks reach that point from {takes_off.min():.0%} to {takes_off.max():.0%}, and {(abs(takes_off - 0.55) < 0.151).sum():.0f} of {len(takes_off)} inside its range.",
    )
    page.compare(
        "The same claim: the median stock's rate of steepest rise",
        0.55,
        steepest.median(),
        0.15,
        "The report's range.",
        "The report's range is about where the first stocks start to rise. The steepest part comes later, as they collapse.",
    )
    step = "The report's range, and half a step of 5%."
    for group in plan.index:
        name, chilko = (
            shown_as.get(group, group),
            " Summer lacks Chilko here." * (group == "Summer"),
        )
        for scale, published, tolerance, when in [
            (1, 0.775, 0.05, ""),
            (0.5, 0.6, 0.05, " at half productivity"),
        ]:
            with_loss, without = (
                float(
                    r["median_catch"]
                    .sel(model="larkin", productivity_scale=scale, group=group)
                    .idxmax()
                )
                for r in (observed, lossless)
            )
            why = f"The report's base case includes en-route loss, but its peaks look like those without it, where ours is {without:.0%}."
            page.compare(
                f"{name}: rate of peak catch{when}, with en-route loss",
                published,
                with_loss,
                tolerance,
                step + chilko,
                why + chilko,
            )
            page.compare(
                f"{name}: rate of peak catch{when}, without it",
                published,
                without,
                tolerance,
                step + chilko,
                "The report gives one rough figure for all four groups." + chilko,
            )
        steadiest = (
            observed["p_low_catch"].sel(model="larkin", productivity_scale=1, group=group).idxmin()
        )
        page.compare(
            f"{name}: rate with the fewest years of low catch",
            0.55,
            steadiest,
            0.15,
            "The report's range." + chilko,
            "Our minimum lies one step beyond the range, which the report judged by eye." + chilko,
        )
        alone = escapement["median_catch"].sel(basis="Each stock alone", group=group).idxmax()
        page.compare(
            f"{name}: target with the largest catch, each stock alone",
            2,
            alone,
            1,
            'The report says "about double".' + chilko,
            "The report gives one rough figure for all four groups." + chilko,
        )
    best = xr.concat(
        [
            r["median_catch"].max(
                [
                    d
                    for d in r["median_catch"].dims
                    if d not in ("model", "productivity_scale", "group")
                ]
            )
            for r in four.values()
        ],
        "family",
    ).max("family")
    halved = best.sel(model="larkin", group="Early Stuart")
    page.compare(
        "Share of Early Stuart's best catch lost at half productivity",
        0.8,
        1 - halved.sel(productivity_scale=0.5) / halved.sel(productivity_scale=1),
        0.05,
        'The report says "about 80%".',
        "Our best rule at half productivity is not among the report's, whose 2009 rules are not printed.",
    )
    yes = "1 means that it holds."
    page.compare(
        "The cap moves Summer's risk more than the cut-back point does",
        1,
        moves["cap"] > moves["cut_back"],
        0,
        f"{yes} Summer lacks Chilko here, and our TAM rule is assumed.",
        "Summer lacks Chilko here, and our TAM rule is assumed.",
    )
    average = observed["median_catch"].sel(productivity_scale=1)
    top, at = average.max("exploitation_rate"), average.idxmax("exploitation_rate")
    page.compare(
        "Groups whose best catch is larger under Ricker than under Larkin",
        4,
        (top.sel(model="ricker") > top.sel(model="larkin")).sum(),
        0,
        "A count. Summer lacks Chilko here.",
        "Summer lacks Chilko here, and our base case has the en-route loss that the report's peaks seem to lack.",
    )
    page.compare(
        "Groups whose best rate is lower under Ricker",
        4,
        (at.sel(model="ricker") < at.sel(model="larkin")).sum(),
        0,
        "A count. Summer lacks Chilko here.",
        "On steps of 5%, two nearby peaks can tie. Summer lacks Chilko here.",
    )
    poor = (
        observed["median_catch"]
        .sel(productivity_scale=0.5, group="Early Stuart")
        .max("exploitation_rate")
    )
    page.compare(
        "At half productivity, Early Stuart's best catch is larger under Larkin than under Ricker",
        1,
        poor.sel(model="larkin") > poor.sel(model="ricker"),
        0,
        yes,
    )
    late = cycles.sel(stock="Quesnel").isel(fishery=0, year=slice(-4, None))
    swing = late.max("year") / late.min("year")
    page.compare(
        "At a 30% rate, Quesnel keeps a twofold cycle under Larkin and loses it under Ricker",
        1,
        swing.sel(model="larkin") > 2 > swing.sel(model="ricker"),
        0,
        yes,
        f"The last cycle's highest year is {about(swing.sel(model='larkin'))} times its lowest under Larkin, and {about(swing.sel(model='ricker'))} under Ricker. The report does not print the parameters or ages that it used.",
    )
    added = losses["weakest"].sel(loss="Observed") - losses["weakest"].sel(loss="None")
    page.compare(
        "En-route loss adds the least risk in Summer",
        1,
        added.idxmin() == "Summer",
        0,
        f"{yes} Summer lacks Chilko here.",
        "Summer lacks Chilko here.",
    )
    alphas = productive.pivot(index="stock", columns="model", values="median")
    page.compare(
        "Productivity tends to be higher under Larkin than under Ricker",
        1,
        (alphas["larkin"] > alphas["ricker"]).mean() > 0.5,
        0,
        f"{yes} It is so for {(alphas['larkin'] > alphas['ricker']).sum()} of {len(alphas)} stocks.",
    )
    ranges = np.log(alphas["larkin"]).groupby(members).agg(np.ptp)
    page.compare(
        "Summer's stocks differ less in productivity than Early Summer's or Late's",
        1,
        ranges["Summer"] < ranges[["Early Summer", "Late"]].min(),
        0,
        f"{yes} Summer lacks Chilko here.",
        "Summer lacks Chilko here.",
    )
    lags = shares[shares["stock"] == "Early Stuart"]["median"]
    page.compare(
        "Early Stuart's three lag terms are of the size of its beta: within a factor of three",
        1,
        (lags / lags.iloc[0]).between(1 / 3, 3).all(),
        0,
        yes,
    )
    alone = escapement["risk"].sel(basis="Each stock alone")
    page.compare(
        "Each stock alone: the target from which the median stock's risk is within a point of its least",
        3,
        (alone <= alone.min("multiple") + 0.01).idxmax("multiple").median(),
        1,
        "The report's range, of 2 to 4 times the benchmark.",
    )
    page.compare(
        "A higher floor raises the average risk",
        1,
        (swept["floor"]["risk"].mean("stock").diff("floor") > 0).all(),
        0,
        f"{yes} Our TAM rule is assumed.",
        "Our TAM rule is assumed.",
    )
    summer = overlapping["median_catch"].sel(group="Summer")
    unprinted = "The 2009 TAM rules are not printed."
    page.cannot_check(
        "Overlap cuts Summer's catch drastically",
        f"{unprinted} Nor is the run timing. With ours, and without Chilko, the window cuts it by {percent(1 - summer.sel(overlap='window') / summer.sel(overlap='none'), 5)}.",
    )
    page.cannot_check(
        "Most stocks withstand a loss of up to half their productivity",
        f"{unprinted} With ours, halving it raises the median stock's risk by {100 * float((lambda r: r.sel(productivity_scale=0.5) - r.sel(productivity_scale=1))(poorer['risk'].sel(model='larkin')).median()):.0f} points.",
    )
    page.cannot_check(
        "Depensation must exceed 30% to 40% to matter",
        f"{unprinted} The report's result is a figure only.",
    )
    page.cannot_check(
        "Summer's catch is robust to cut-back points up to 3 million, and largest at three times the benchmark when managed to its strongest stock",
        "Both depend on Chilko, whose series is not printed.",
    )
    page.cannot_check(
        "Overlap has little effect on risk",
        f"{unprinted} With ours, it moves no stock's risk by more than {100 * float((overlapping['risk'].max('overlap') - overlapping['risk'].min('overlap')).max()):.0f} points.",
    )
    page.cannot_check(
        "The benchmarks, and the share of the run that is in no modelled stock",
        "They rest on earlier fits and on counts that are not printed. We take the benchmarks as given.",
    )
    page.cannot_check("Each stock's parameter estimates", "They appear only in figures.")
page.show_scorecard()

# %% [markdown]
# ## Limits
#
# - The ages, the run timing and the TAM rule are our assumptions. These results are not those of any real management plan.
# - As in the report, the rule knows the run exactly and the fishery takes exactly what it should. Real risks are higher.
# - Each stock's luck is independent of the others', and of last year's. Real poor years come together.
# - Losses are drawn separately for each group and year. The linear forms are fitted to the groups' counted spawners.
# - Reference points in `estimates.csv` assume the same spawners in every year, which a cyclic stock never has. With effective females it gives Smax alone, since a recruit does not replace a female.
#
# ## Exercises
#
# **1. Read a chart.** Under the highest TAM cap, which stock is at most risk?

# %% tags=["solution"]
worst = swept["cap"]["risk"].isel(cap=-1).to_series()
page.say(
    f"{plain(worst.idxmax())}: it is below its benchmark in {percent(worst.max(), 5)} of years."
)

# %% [markdown]
# **2. Use the results.** For each group, find the highest fixed rate at which no stock is below its benchmark in over half of the years.

# %% tags=["solution"]
allowed = rates.where(fixed["weakest"].isel(loss=0) <= 0.5).max("exploitation_rate").to_series()
page.say(
    "; ".join(
        f"{plain(shown_as.get(group, group))}: {percent(rate) if rate > 0 else 'none'}"
        for group, rate in allowed.items()
    )
    + "."
)

# %% [markdown]
# **3. Change the world.** Let losses come from the worse half of the record. Which rule gives up catch, and which gives up spawners?

# %% tags=["solution"]
for name, rule in {
    "The fixed rate": sb.FixedRate(exploitation_rate),
    "The TAM rule": tam(),
}.items():
    before, after = (project(rule, loss=form) for form in ("observed", "worse_half"))
    page.say(
        f"{name}: the groups' median catches go from {about(before['median_catch'].sum())} in all to {about(after['median_catch'].sum())}, and the average risk from {percent(before['risk'].mean())} to {percent(after['risk'].mean())}."
    )

# %% [markdown]
# **4. Write a rule.** Fish at 60%, but close the fishery in any year when over 30% of the fish will die on the way.


# %% tags=["solution"]
def unless_the_river_is_hot(run, loss):
    return np.where(loss > 0.3, 0, 0.6)


mine = project(unless_the_river_is_hot)
page.table(
    tidy(mine, "median_catch", "p_low_catch", "weakest"), "Closing in years of high loss", scored
)

# %% tags=["answer"]
judged = compare(
    "rule",
    {
        f"A fixed rate of {percent(exploitation_rate)}": project(
            sb.FixedRate(exploitation_rate), scale=productivity_scale * scales
        ),
        f"A TAM rule capped at {percent(cap)}": project(tam(), scale=productivity_scale * scales),
    },
)
now, half = (judged.isel(productivity_scale=n) for n in (0, 1))
page.save(
    "chosen_rules",
    now[["median_catch", "p_low_catch", "weakest"]]
    .to_dataframe()
    .reset_index()
    .drop(columns="productivity_scale"),
)
verdicts = "\n".join(
    f"- **{rule}** leaves the average stock below its benchmark in **{percent(now['risk'].sel(rule=rule).mean(), 5)}** of years, or {percent(half['risk'].sel(rule=rule).mean(), 5)} if productivity halves."
    f" The groups' median catches add up to about **{about(now['median_catch'].sel(rule=rule).sum())}** fish a year."
    for rule in judged["rule"].values
)
best_rates = peaks.isel(loss=0)
at_peak = fixed["weakest"].isel(loss=0).sel(exploitation_rate=best_rates)
page.say(f"""
    **The largest catch has a price, and the weakest stocks pay it.** Median catch peaks at fixed rates of {percent(best_rates.min())} to {percent(best_rates.max())}, depending on the group.
    There, a group's weakest stock is below its benchmark in {percent(at_peak.min(), 5)} to {percent(at_peak.max(), 5)} of years.
    A total allowable mortality (TAM) rule eases off when runs are small or the river is deadly.

    {verdicts}

    The TAM rule's settings are our assumptions. {"Chilko, the largest Summer stock, is missing from the data." * no_chilko}
""")
page.figure(
    charts.lines(
        tidy(both.isel(model=0, productivity_scale=0, drop=True), "weakest", "median_catch"),
        "weakest",
        "median_catch",
        "Catch against risk, as fishing gets harder",
        color="rule",
        facet="group",
        dots=True,
        order="limit",
        labels=labels,
    ),
    "Each line runs from a limit of 5% to one of 90%. Higher is more catch, and further left is safer.",
)

# %%
page.finish(
    f"""Median catch peaks at exploitation rates of {percent(best_rates.min())} to {percent(best_rates.max())}.
    At those rates, each group's weakest stock is below its benchmark in at least {percent(at_peak.min(), 5)} of years.""",
    headlines={
        "Catch at the fixed rate (fish)": now["median_catch"].isel(rule=0).sum(),
        "Risk at the fixed rate": now["risk"].isel(rule=0).mean(),
        "Catch under the TAM rule (fish)": now["median_catch"].isel(rule=1).sum(),
        "Risk under the TAM rule": now["risk"].isel(rule=1).mean(),
        "Lowest peak rate": best_rates.min(),
        "Highest peak rate": best_rates.max(),
    },
    rates=None
    if not all_spawners
    else sb.summarize(sb.reference_points(larkin)["umsy"])
    .sort_values("median")
    .iloc[[0, -1]]
    .assign(stock=lambda t: t["stock"] + " sockeye"),
)
