# %% [markdown]
# # Coho smolts: what can a stream produce, if nobody has counted it?
#
# Most coho streams have never been counted. {cite:t}`korman2014` pooled 16 that have, from Oregon to British Columbia, to say what any such stream is likely to produce.

# %% [markdown]
# **This chapter teaches** {term}`pooling`, comparing curves, and predicting for a stock that has no data.
# **It assumes** the [Hoh chapter](hoh_steelhead).
#
# ## Parameters

# %%
import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import norm

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import about, interval, listed, percent
from salmonbook.parameters import File, Literal, Positive, Seed, Survival, Trials

# %% tags=["parameters"]
# The length of your stream that coho can reach, in km.
stream_km: Positive = 10
# The fraction of wild smolts that return as adults.
marine_survival: Survival = 0.05
# Other marine survivals to compare.
survivals: list[Survival] = [0.025, 0.05, 0.1]
# The number of simulated histories in the hindcast.
trials: Trials = 500
# Your own table of stock, brood_year, spawners, smolts and habitat_km.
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
page = sb.Page("coho_smolts", globals())
draws, trials = (2000, min(trials, 100)) if quick else (6000, trials)

# %% [markdown]
# ## The data
#
# Here the recruits are {term}`smolts <smolt>`, counted as they leave for the sea. That keeps the stream's part of the life cycle apart from the ocean's.
# Counts are divided by each stream's length, so that large and small streams can be compared.

# %% tags=["hide-input"]
lengths = sb.load("coho_smolts/streams").set_index("stock")["habitat_km"]
if data:
    counts = sb.match_stocks(sb.read_broods(data, recruits="smolts", **page.reading), lengths.index)
    if "habitat_km" in counts:
        lengths = counts.groupby("stock")["habitat_km"].median().combine_first(lengths)
else:
    # The report's 251 points end Snow Creek's series in 1996.
    counts = (
        sb.load("coho_smolts/spawner_smolt")
        .rename(columns={"smolts": "recruits"})
        .query("stock != 'Snow' or brood_year <= 1996")
    )
km = counts["stock"].map(lengths)
for name in counts["stock"][~(km > 0)]:
    raise sb.InputError(f'{data}: the stream "{name}" has no length. Add a column habitat_km.')
broods = counts[["stock", "brood_year"]].assign(
    spawners=counts["spawners"] / km, recruits=counts["recruits"] / km
)
usable = (broods["spawners"] > 0) & (broods["recruits"] > 0)
left_out, broods = broods[~usable], broods[usable]
streams = broods["stock"].unique().tolist()
if len(streams) < 4:
    raise sb.InputError(
        f"{data} has {len(streams)} streams with data, and pooling needs at least 4. For one, use the chapter your_stock."
    )
page.show_remarks()
page.say(f"""
    There are {len(broods)} broods from {len(streams)} streams.
    A brood with no spawners or no smolts has no logarithm, and is left out: {listed(left_out["stock"] + " " + left_out["brood_year"].astype(str))}.
""")

# %% [markdown]
# ## The model
#
# Each stream has its own {term}`productivity` $\alpha$, in smolts per spawner, and its own {term}`capacity` $K$, in smolts per km. The Beverton-Holt curve is
#
# $$R = \frac{S}{1/\alpha + S/K}.$$
#
# The Ricker curve falls after its peak $K$. The logistic hockey stick bends more sharply. The depensatory curve gives no smolts below a threshold of spawners.
#
# The streams are members of one family: $\log\alpha$ and $\log K$ each come from a normal distribution, whose mean and spread are estimated too.
# The priors are the report's, and very vague, with one exception. The data cannot say how much thresholds differ among streams.
# The report's prior lets that spread run off without limit, and no sampler can then settle. We give it a half-normal prior of scale 1.

# %%
vague = sb.GammaPrecision(0.001, 0.001)
priors = {
    "productivity": sb.Pooled(sb.Normal(4.7, 1000), vague),
    "capacity": sb.Pooled(sb.Normal(7.3, 1000), vague, centred=True),
    "sigma": sb.Shared(vague),
}
fits = {
    c.name: sb.fit(broods, c, priors, draws=draws, seed=seed)
    for c in (sb.beverton_holt, sb.ricker, sb.logistic_hockey_stick)
}
threshold = {"depensation": sb.Pooled(sb.Normal(1.9, 1), sb.HalfNormal(1))}
curve = sb.depensatory(sb.beverton_holt, "threshold")
fits[curve.name] = depensatory = sb.fit(broods, curve, priors | threshold, draws=4000, seed=seed)
pooled = fits["beverton_holt"]

# %%
per_km = {
    "spawners": "Spawners per km",
    "recruits": "Smolts per km",
    "capacity": "Capacity (smolts per km)",
    "productivity": "Productivity (smolts per spawner)",
    "stock": "Stream",
}
grid = broods.groupby("stock", sort=False)["spawners"].max().to_xarray() * xr.DataArray(
    np.linspace(0, 1, 25) ** 1.5, dims="step"
)
curves = pd.concat(
    xr.Dataset({"spawners": grid, "recruits": sb.predict(f, grid).median("draw")})
    .to_dataframe()
    .reset_index()
    .assign(model=name)
    for name, f in fits.items()
).drop(columns="step")
page.figure(
    charts.lines(
        curves,
        "spawners",
        "recruits",
        "Each stream's broods, and four curves",
        color="model",
        points=broods,
        choose=["stock"],
        labels=per_km,
    ),
    "Choose a stream. The curves differ most at the far left and far right, where there are few dots.",
)

# %% [markdown]
# ### What pooling does
#
# A stream that never had few spawners cannot show its own productivity. Pooling pulls such a stream toward the family, and leaves a well-measured one where it is.

# %% tags=["hide-input"]
long_enough = broods[broods.groupby("stock")["stock"].transform("size") >= 5]
alone = {"productivity": sb.LogNormal(4.7, 1.5), "capacity": sb.LogNormal(7.3, 1.5)}
separate = sb.fit(
    long_enough,
    sb.beverton_holt,
    alone,
    draws=min(draws, 4000),
    seed=seed,
    name="beverton_holt_separate",
)
shrinkage = pd.concat(
    sb.summarize(f["productivity"]).assign(fitted=name)
    for name, f in {"Pooled": pooled, "Alone": separate}.items()
)
page.figure(
    charts.intervals(
        shrinkage,
        "stock",
        "productivity",
        "Productivity, pooled and alone",
        color="fitted",
        log=True,
        labels=per_km,
    ),
    "Dots are medians and lines are 90% intervals, on a logarithmic scale. The longest lines shrink the most.",
)

# %% [markdown]
# ## Which curve?
#
# The report compares the curves by {term}`DIC` and by four statistics of their residuals. We add {term}`leave-one-out <PSIS-LOO>` scores.
# If the residuals are normal, their standard deviation (SDR) is 1 and their median size (MAR) is 0.67, in units of $\sigma$.


# %% tags=["hide-input"]
def fit_statistics(fit):
    """By stream, at the draw that fits best, as the report does."""
    best = int(fit.log_likelihood().sum("brood").argmax("draw"))
    rows = fit.broods.assign(
        residual=fit.residuals()[best].values,
        predicted=lambda t: t["recruits"] / np.exp(t["residual"]),
    )
    sigma = float(fit["sigma"][best])
    return pd.DataFrame(
        {
            "model": fit.name,
            "stock": name,
            "mar": own["residual"].abs().median() / sigma,
            "sdr": own["residual"].std() / sigma,
            "r2": np.log(own["recruits"]).corr(np.log(own["predicted"])) ** 2
            if len(own) > 2
            else np.nan,
            "chi2": (own["residual"] ** 2 / np.log(own["predicted"])).sum(),
        }
        for name, own in rows.groupby("stock")
    )


statistics = pd.concat(map(fit_statistics, fits.values()))
comparison = pd.concat(f.criteria() for f in fits.values()).set_index("model")
comparison = comparison.join(
    statistics.groupby("model").agg({"mar": "mean", "sdr": "mean", "r2": "mean", "chi2": "sum"})
)
comparison = comparison.assign(
    delta_dic=comparison["dic"] - comparison["dic"].min(),
    delta_looic=comparison["looic"] - comparison["looic"].min(),
)
page.save("model_comparison", comparison.reset_index())
page.save("fit_statistics", statistics)
page.table(
    comparison[["delta_dic", "pd", "delta_looic", "mar", "sdr", "r2", "chi2"]].reset_index(),
    "Four curves compared",
    {
        "delta_dic": ("DIC above the best", ".0f"),
        "delta_looic": ("LOO above the best", ".0f"),
        "mar": ("MAR", ".2f"),
        "sdr": ("SDR", ".2f"),
        "r2": ("r²", ".2f"),
        "chi2": ("X²", ".1f"),
    },
)
typical = np.exp(depensatory["depensation_log_mean"])
page.say(f"""
    The depensatory model did not converge in the report. With that one prior changed, it {"does" if depensatory.passed else "**fails its checks here too**"}.
    A threshold cannot lie above any brood that left smolts, and our sampler is built to respect that wall.
    The typical threshold is under {about(typical.quantile(0.95), 1)} spawners per km with 95% probability, where the prior centred on {np.exp(1.9):.1f}.
    The data set a ceiling on it, and say little below that.
""")
page.figure(
    charts.lines(
        pooled.broods[["stock", "brood_year", "residual"]],
        "brood_year",
        "residual",
        "Beverton-Holt residuals through time",
        choose=["stock"],
        dots=True,
        levels={"As predicted": 0},
        labels=per_km,
    ),
    "A trend would mean that a stream has changed. Above the line, there were more smolts than predicted.",
)
page.figure(
    charts.lines(
        None,
        "spawners",
        "residual",
        "Each curve's residuals against spawners",
        points=pd.concat(
            f.broods[["stock", "spawners", "residual"]].assign(model=name)
            for name, f in fits.items()
        ),
        choose=["model"],
        log="x",
        levels={"As predicted": 0},
        labels=per_km,
    ),
    "All streams together, on a logarithmic scale. A curve of the wrong shape leaves a bend in this cloud.",
)

# %% [markdown]
# ## A stream with no data
#
# To predict a new stream, draw a family from the posterior, and then a stream from that family. The result holds both kinds of doubt.

# %%
regional = {
    name: fits[name].new_stocks(5, seed)
    for name in ("beverton_holt", "ricker", "logistic_hockey_stick")
}
new = (
    regional["beverton_holt"]
    .stack(stream=["draw", "stock"])
    .reset_index("stream", drop=True)
    .rename(stream="draw")
)


def adults(survival):
    """Reference points per km, once smolts are turned into adults."""
    points = sb.reference_points(
        sb.beverton_holt, productivity=new["productivity"] * survival, beta=new["beta"]
    )
    return points.assign(catch=points["smsy"] * points["umsy"] / (1 - points["umsy"]))


# %%
page.figure(
    charts.distributions(
        pd.concat(v.to_dataframe().assign(model=name) for name, v in regional.items()),
        ["productivity", "capacity"],
        "What a new stream might be like",
        color="model",
        log=True,
        labels=per_km,
    ),
    "Scales are logarithmic. Compare how much the choice of curve moves productivity with how much it moves capacity.",
)
chosen = adults(sb.sweep("survival", sorted(set(survivals))))
page.save(
    "regional",
    pd.concat(
        sb.summarize(chosen[name]).assign(quantity=name)
        for name in ("umsy", "smsy", "catch", "cannot_replace")
    ),
)
each = chosen.to_dataframe().reset_index()
page.figure(
    charts.distributions(
        each.assign(survival=each["survival"].map(lambda s: f"{100 * s:g}%")),
        ["umsy", "smsy"],
        "The best exploitation rate and escapement, across streams",
        color="survival",
        labels={"smsy": "Smsy (spawners per km)"},
    ),
    "A spike at zero is the streams that cannot replace themselves. Any one rate overfishes the streams to its left.",
)
slid = adults(sb.sweep("marine_survival", np.arange(1, 31) / 200))
outlook = xr.Dataset(
    {
        "catch": stream_km * slid["catch"].median("draw"),
        "umsy": slid["umsy"].median("draw"),
        "cannot_replace": slid["cannot_replace"].mean("draw"),
    }
)
page.figure(
    charts.explorer(
        outlook.to_dataframe().reset_index(),
        "marine_survival",
        ["catch", "umsy", "cannot_replace"],
        f"Move marine survival, for a stream of {stream_km:g} km",
        start=marine_survival,
        command=f"salmonbook build coho_smolts -p stream_km {stream_km:g} -p marine_survival {{marine_survival}}",
        labels={
            "marine_survival": ("Marine survival (%)", ".1~%"),
            "catch": ("Median lasting catch (fish a year)", ",.2~r"),
            "umsy": "Median Umsy (% of run)",
            "cannot_replace": ("Cannot replace itself (% of streams)", ".0%"),
        },
    ),
    "Catch falls faster than survival does, because the spawners must be paid for first.",
)

# %% [markdown]
# ### Beyond the report: does that prediction hold?
#
# We hide one stream, fit the others, and predict the hidden one from its length and its spawners alone. An honest 90% interval should hold about nine times in ten.

# %% tags=["hide-input"]
rng, hidden, refits = np.random.default_rng(seed), [], []
for name in streams[:: 6 if quick else 1]:
    own = broods[broods["stock"] == name]
    refits.append(
        sb.fit(
            broods[broods["stock"] != name],
            sb.beverton_holt,
            priors,
            draws=3000,
            seed=seed,
            name=f"Without {name}",
        )
    )
    guess = refits[-1].new_stocks(1, seed).squeeze("stock", drop=True)
    smolts = sb.predict(
        sb.beverton_holt, own["spawners"], productivity=guess["productivity"], beta=guess["beta"]
    )
    low, high = (
        (smolts * np.exp(guess["sigma"] * smolts.copy(data=rng.standard_normal(smolts.shape))))
        .quantile([0.05, 0.95], "draw")
        .values
    )
    row = {
        "stock": name,
        "broods": len(own),
        "broods_held": own["recruits"].between(low, high).sum(),
    }
    for quantity in ("capacity", "productivity"):
        row[f"{quantity}_held"] = bool(
            guess[quantity].quantile(0.05)
            <= pooled[quantity].sel(stock=name).median()
            <= guess[quantity].quantile(0.95)
        )
    hidden.append(row)
hidden = pd.DataFrame(hidden)
coverage = hidden["broods_held"].sum() / hidden["broods"].sum()
page.save("leave_one_stream_out", hidden)
page.say(f"""
    The interval for a year's smolts held in **{percent(coverage)}** of the {hidden["broods"].sum()} hidden broods.
    The interval for capacity held the stream's own estimate in {hidden["capacity_held"].sum()} of {len(hidden)} streams, and that for productivity in {hidden["productivity_held"].sum()}.
    The first figure is the strict test: the others compare with estimates that were themselves pooled.
""")
page.show_fits(*fits.values(), separate, only_checked=tuple(refits), same_unit=False)

# %% [markdown]
# ## From streams to regions
#
# A region's capacity is its length of stream times the mean capacity per km. Coho may use the largest rivers only as highways, so we also leave out stream orders 6 and 7.

# %% tags=["hide-input"]
habitat = sb.load("coho_smolts/habitat")
regions = pd.concat(
    part.groupby("area", as_index=False)["km"].sum().assign(orders=name)
    for name, part in {"All": habitat, "1 to 5": habitat[habitat["stream_order"] <= 5]}.items()
).sort_values("area", kind="stable")
mean_capacity = float(new["capacity"].mean())
regions["smolts"] = regions["km"] * mean_capacity
adult_columns = {
    f"adults_at_{s:g}": (f"Adults at {100 * s:g}% survival", ",.2r") for s in survivals
}
regions = regions.assign(**{f"adults_at_{s:g}": regions["smolts"] * s for s in survivals})
page.save("regional_capacity", regions)
page.table(
    regions,
    "Regional capacity, with every stream full of spawners",
    {
        "km": ("Length (km)", ",d"),
        "orders": "Stream orders",
        "smolts": ("Smolts", ",.2r"),
        **adult_columns,
    },
)

# %% [markdown]
# ### Could such streams have lived through 1975 to 2004?
#
# Fill a region with 10 or 90 streams drawn from the family, and give them the real marine survivals and exploitation rates.
# We build those two series from the indicator stocks, by the report's recipe.
#
# The starting escapements are not printed. We assume 45,000 for the Thompson, the report's average for those years, and 100,000 for Georgia Basin West, from its average recruits and exploitation.


# %% tags=["hide-input"]
def by_return_year(table, column):
    return (
        table.assign(year=table["brood_year"] + 3)
        .pivot(index="year", columns="stock", values=column)
        .reindex(range(1975, 2005))
    )


survival = by_return_year(sb.load("coho_smolts/marine_survival"), "survival")
exploited = by_return_year(sb.load("coho_smolts/exploitation"), "exploitation_rate")
hatchery = survival[["Big Qualicum", "Chilliwack", "Inch"]].mean(axis=1)
basin = survival[["Black", "Salmon"]].mean(axis=1).where(survival.index >= 1986, 1.5 * hatchery)
thompson = (
    survival[["Lower Thompson", "North Thompson", "South Thompson"]].mean(axis=1) * basin / hatchery
)
history = {
    "Thompson": (thompson.fillna(0.79 * basin), exploited["Interior Fraser"], 45_000),
    "Georgia Basin West": (
        basin,
        exploited[["Goldstream", "Black", "Big Qualicum", "Chilliwack", "Inch", "Salmon"]].mean(
            axis=1
        ),
        100_000,
    ),
}
hindcast = []
for region in regions.sort_values("area", ascending=False, kind="stable").itertuples():
    ocean, fishing, start = history[region.area]
    for count in (10, 90):
        stock = sb.Population(
            sb.beverton_holt,
            pooled.thin(trials).new_stocks(count, seed).rename(draw="trial"),
            pd.Series(start / region.km, range(1972, 1975)),
            {3: 1},
            productivity_scale=ocean.set_axis(ocean.index - 3),
        )
        spawners = (
            sb.simulate(stock, sb.FixedRate(fishing), years=30, seed=seed)["spawners"].mean("stock")
            * region.km
        )
        hindcast.append(
            sb.summarize(spawners, over="trial").assign(
                area=region.area, orders=region.orders, streams=f"{count} streams"
            )
        )
hindcast = pd.concat(hindcast)
page.save("hindcast", hindcast)
counted = sb.load("interior_fraser/returns").query(
    "stock.str.endswith('Thompson') and return_year <= 2004"
)
counted = (
    counted.groupby("return_year")["spawners"]
    .sum()
    .rename_axis("year")
    .reset_index()
    .assign(area="Thompson")
)
page.figure(
    charts.lines(
        hindcast,
        "year",
        "spawners",
        "Simulated spawners, and the Thompson's counts",
        color="streams",
        points=counted,
        choose=["area", "orders"],
        log="y",
        labels={"orders": "Stream orders"},
    ),
    "Lines are simulated medians, in 90% bands. Grey dots are counts from the Interior Fraser report, hatchery fish included. More streams average out, and so narrow the band.",
)

# %% [markdown]
# ## Against the report
#
# The Beverton-Holt results reproduce. The published Ricker and hockey-stick parameters do not, so we tried other readings of the equations.
# For each, the table puts the report's own parameters through the curve, and measures the misfit.


# %% tags=["hide-input"]
def hockey_stick(spawners, productivity, capacity, smoothness):
    bend = smoothness * (1 + np.exp(-1 / smoothness))
    x = spawners * productivity * bend * np.logaddexp(0, 1 / smoothness) / capacity
    return capacity * (1 - np.logaddexp(0, (1 - x) / smoothness) / np.logaddexp(0, 1 / smoothness))


readings = {
    ("beverton_holt", "As printed"): lambda s, a, k: sb.beverton_holt(s, a, beta=a / k),
    ("ricker", "As printed"): lambda s, a, k: sb.ricker(s, a, beta=a / k / np.e),
    ("ricker", "Capacity without the factor 1/e"): lambda s, a, k: sb.ricker(s, a, beta=a / k),
    ("logistic_hockey_stick", "As printed"): lambda s, a, k: hockey_stick(s, a, k, 1),
    ("logistic_hockey_stick", "Smoothness 0.5"): lambda s, a, k: hockey_stick(s, a, k, 0.5),
    ("logistic_hockey_stick", "A sharp corner"): lambda s, a, k: hockey_stick(s, a, k, 0.01),
    ("logistic_hockey_stick", "Corner at capacity / productivity"): lambda s, a, k: (
        sb.logistic_hockey_stick(s, a, beta=a / k)
    ),
}
if page.as_published:
    published = sb.load("published/coho_smolts_streams")
    misfit = {}
    for (model, reading), recruits in readings.items():
        rows = broods.merge(published[published["model"] == model])
        misfit[model, reading] = np.sqrt(
            np.mean(
                np.log(
                    rows["recruits"]
                    / recruits(rows["spawners"], rows["productivity"], rows["capacity_per_km"])
                )
                ** 2
            )
        )
    tried = pd.DataFrame(
        {
            "model": m,
            "reading": r,
            "theirs": v,
            "ours": np.sqrt((fits[m].broods["residual"] ** 2).mean()),
        }
        for (m, r), v in misfit.items()
    )
    page.save("other_readings", tried)
    page.table(
        tried,
        "Root mean squared log residual",
        {
            "theirs": ("With the report's parameters", ".3f"),
            "ours": ("With ours, as printed", ".3f"),
        },
    )
    implied = (
        len(broods)
        * 2
        * np.log(
            misfit["logistic_hockey_stick", "As printed"] / misfit["beverton_holt", "As printed"]
        )
    )
    page.say(f"""
        No other reading fits better than the printed one.
        As printed, the report's hockey-stick parameters have a deviance about {about(implied, 1)} above its Beverton-Holt's, which is most of its DIC gap of 71.
        So the equation seems right, and its fit seems to have stopped short of the best parameters. **The hockey stick's last place does not survive a refit.**
    """)

    whys = {
        "ricker": "The published parameters fit the printed equation worse than the published sigma says, and no other reading that we tried gives them.",
        "logistic_hockey_stick": "The published parameters are not the best fit of the printed equation. See the table of readings in the chapter.",
        "depensatory_beverton_holt": "The report says that this fit did not converge. Ours has a narrower prior on the spread of thresholds.",
    }
    names = [
        "productivity_log_mean",
        "productivity_log_sd",
        "capacity_log_mean",
        "capacity_log_sd",
        "sigma",
    ]
    table_3 = {
        "beverton_holt": ([4.25, 0.49, 7.34, 0.67, 0.42], 0, 17.6, [0.62, 0.93, 0.38, 6.34]),
        "ricker": ([3.82, 0.38, 7.30, 0.67, 0.45], 43.2, 20.2, [0.69, 1.00, 0.37, 7.29]),
        "logistic_hockey_stick": (
            [3.42, 0.32, 7.32, 0.66, 0.48],
            70.6,
            22.9,
            [0.66, 0.95, 0.38, 7.92],
        ),
        "depensatory_beverton_holt": (
            [4.40, 23.22, 7.28, 2.53, 0.42],
            3.3,
            19.1,
            [0.66, 0.98, 0.37, 6.3],
        ),
    }
    rounded = (
        "The printed lengths are rounded to whole km, which shifts the short streams' capacities."
    )
    plug_in = "pD depends on the scale on which parameters are averaged. We average their logarithms. The report's text also counts the priors in its deviance, and we do not."
    for model, (values, delta, complexity, four) in table_3.items():
        for name, value in zip(names, values, strict=True):
            page.compare_mean(
                f"{model}: {name.replace('_', ' ')}",
                value,
                fits[model][name],
                0.005,
                whys.get(model, rounded),
            )
        page.compare(
            f"{model}: DIC above the best",
            delta,
            comparison.loc[model, "delta_dic"],
            2,
            "DIC moves by about 1 between runs, on each side.",
            whys.get(model, ""),
        )
        page.compare(
            f"{model}: pD",
            complexity,
            comparison.loc[model, "pd"],
            1,
            "Half the tolerance for DIC.",
            plug_in,
        )
        for name, value in zip(["mar", "sdr", "r2", "chi2"], four, strict=True):
            page.compare(
                f"{model}: {name.upper()}",
                value,
                comparison.loc[model, name],
                0.1 * value,
                "These come from one draw, the best, and move by up to a tenth between runs.",
                whys.get(model, rounded),
            )
    for row in published[published["model"] == "beverton_holt"].itertuples():
        why = (
            "Nile has five broods, so its mean rests on a long upper tail: the report's own mean is near the top of its interval."
            if row.stock == "Nile"
            else "The report's 3,000 draws were not independent, and this posterior has a long tail."
        )
        page.compare_mean(
            f"Productivity, {row.stock}",
            row.productivity,
            pooled["productivity"].sel(stock=row.stock),
            0.5,
            why,
        )
        length = lengths[row.stock]
        page.compare_mean(
            f"Capacity, {row.stock}",
            row.capacity_per_km,
            pooled["capacity"].sel(stock=row.stock),
            row.capacity_per_km * 0.5 / length,
            rounded,
        )
    for model in list(fits)[1:]:
        theirs = published[published["model"] == model].set_index("stock")
        for name, column in {"productivity": "productivity", "capacity": "capacity_per_km"}.items():
            page.compare(
                f"{model}: median relative gap in the 16 streams' {name}",
                0,
                abs(fits[model][name].mean("draw").to_series() / theirs[column] - 1).median(),
                0.05,
                "Rounded lengths, and Monte Carlo error.",
                whys[model],
            )
    for part, value in {"mean": 0.74, "sd": 0.44}.items():
        page.compare_mean(
            f"depensatory_beverton_holt: depensation log {part}",
            value,
            depensatory[f"depensation_log_{part}"],
            0.005,
            whys[curve.name],
        )
    for share, value in {0.1: 51.8, 0.9: 99.5}.items():
        page.compare(
            f"Black Creek's productivity at the {100 * share:.0f}th percentile, as the Interior Fraser report quotes it",
            value,
            pooled["productivity"].sel(stock="Black").quantile(share),
            0.03 * value,
            "About 3% of Monte Carlo error in two percentiles.",
        )
    for at, rate, share in [
        (0.025, 0.2, 0.5),
        (0.05, 0.6, 2 / 3),
        (0.05, 0.55, 0.75),
        (0.1, 0.65, 0.5),
    ]:
        page.compare(
            f"Share of streams fished beyond Umsy by a rate of {rate:.0%}, at {100 * at:g}% survival",
            share,
            (chosen["umsy"].sel(survival=at) < rate).mean(),
            0.1,
            'The report says "about", and reads these from a figure.',
            f"The report's own mean and sd of log productivity give {norm.cdf(-np.log(at * (1 - rate) ** 2), 4.25, 0.49):.0%}.",
        )
    for value, modal in {0.025: 0.25, 0.05: 0.45, 0.1: 0.65}.items():
        umsy = chosen["umsy"].sel(survival=value).values
        ours = 0.05 + np.histogram(umsy[umsy > 0], np.arange(11) / 10)[0].argmax() / 10
        page.compare(
            f"Commonest Umsy at {100 * value:g}% survival",
            modal,
            ours,
            0.05,
            "The report's values are the middles of bins that seem to be 0.1 wide.",
            "Two neighbouring bins are nearly tied.",
        )
    page.compare(
        "Share of streams that cannot replace themselves at 2.5%",
        0.15,
        chosen["cannot_replace"].sel(survival=0.025).mean(),
        0.025,
        "The report rounds to 5%.",
    )
    page.compare_mean(
        "Mean capacity of a new stream (smolts per km)", 2052, new["capacity"], 0.5, rounded
    )
    for area, orders, value in [
        ("Georgia Basin West", "All", 2.74e6),
        ("Thompson", "All", 4.65e6),
        ("Thompson", "1 to 5", 2.27e6),
    ]:
        length = regions.set_index(["area", "orders"]).loc[(area, orders), "km"]
        page.compare_mean(
            f"Smolt capacity, {area}, orders: {orders.lower()}",
            value,
            length * new["capacity"],
            5000,
            rounded,
        )
    for area, value, indexed in [("Georgia Basin West", 0.082, 1986), ("Thompson", 0.047, 1990)]:
        page.compare(
            f"Mean wild survival, {area}",
            value,
            history[area][0].mean(),
            0.0005,
            "Rounding.",
            f"Ours is the report's recipe over 1975 to 2004, as its table is headed. The published figure seems to cover only the years that have an index stock: from {indexed} on, ours is {history[area][0].loc[indexed:].mean():.3f}.",
        )
    page.compare(
        "Lowest wild survival, Thompson",
        0.005,
        history["Thompson"][0].min(),
        0.0005,
        "Rounding.",
        "This is what the report's recipe gives from its printed survivals.",
    )
    page.compare(
        "Mean exploitation before 1995",
        0.7,
        np.mean([fishing.loc[:1994].mean() for _, fishing, _ in history.values()]),
        0.05,
        'The report says "about 70%".',
    )
    page.cannot_check(
        "The depensatory Ricker and hockey stick did not converge",
        "The report gives no results for them.",
    )
    page.cannot_check(
        "The hindcast matches the counts of the Thompson, and not of Georgia Basin West",
        "The report does not print either series. We show the Thompson's from 1984, from another report.",
    )
    page.cannot_check(
        "Average recruits were 334,000 and 95,000", "They come from the same unprinted escapements."
    )
    page.cannot_check(
        "The regional distribution resembles other authors'",
        "Their distributions appear only in a figure.",
    )
page.show_scorecard()

# %% [markdown]
# ## Limits
#
# - The 16 streams are coastal, and were not picked at random. An interior stream may not belong to their family.
# - The report's table of lengths has a stray entry. We corrected it, and inferred Snow Creek's length from its published capacity.
# - A stream's "lasting catch" assumes a steady marine survival, and that someone knows that stream's own best rate.
#
# ## Exercises
#
# **1. Read a chart.** Below what marine survival can a quarter of streams no longer replace themselves?

# %% tags=["solution"]
page.say(
    f"About {float(1 / new['productivity'].quantile(0.25)):.1%}: one over the lower quartile of smolts per spawner."
)

# %% [markdown]
# **2. Use the draws.** At the chosen survival, what share of streams would an exploitation rate of 60% fish beyond their Umsy?

# %% tags=["solution", "show-input"]
page.say(percent((adults(marine_survival)["umsy"] < 0.6).mean(), 5))

# %% [markdown]
# **3. Find the shrinkage.** Which stream's productivity did pooling move the most?

# %% tags=["solution"]
moved = abs(
    np.log(pooled["productivity"].median("draw") / separate["productivity"].median("draw"))
).to_series()
page.say(
    f"{listed([moved.idxmax()])}, by a factor of {np.exp(moved.max()):.1f}. Look at how few low escapements it has."
)

# %% [markdown]
# **4. Change the model.** Give all streams one productivity. Do the data object?

# %% tags=["solution"]
same = sb.fit(
    broods,
    sb.beverton_holt,
    priors | {"productivity": sb.Shared(sb.LogNormal(4.7, 2))},
    draws=3000,
    seed=seed,
)
gap = same.criteria()["looic"][0] - pooled.criteria()["looic"][0]
page.say(f"The leave-one-out score changes by {gap:+.0f}. Higher is worse.")

# %% tags=["answer"]
mine = adults(marine_survival)
answer = {
    "Smolt capacity": stream_km * new["capacity"],
    "Spawners for the largest catch": stream_km * mine["smsy"],
    "Lasting catch, fish a year": stream_km * mine["catch"],
}
yours = pd.concat(
    sb.summarize(values).assign(quantity=name)
    for name, values in {**answer, "Umsy": mine["umsy"]}.items()
).set_index("quantity")
page.save(
    "your_stream", yours.reset_index().assign(stream_km=stream_km, marine_survival=marine_survival)
)
said = {name: interval(yours.loc[name]) for name in answer}
said["Umsy"] = interval(yours.loc["Umsy"], lambda rate: percent(rate, 5))
page.say(f"""
    **The answer, for a stream of {stream_km:g} km at {100 * marine_survival:g}% marine survival.** It can produce about {said["Smolt capacity"]} smolts a year.

    Its largest lasting catch is about {said["Lasting catch, fish a year"]} adults, at an exploitation rate of {said["Umsy"]}.
    The chance that it cannot replace itself at all is {percent(mine["cannot_replace"].mean())}.
""")
lasting = adults(sb.sweep("survival", np.arange(1, 31) / 200))["catch"] * stream_km
page.figure(
    charts.lines(
        sb.summarize(lasting),
        "survival",
        "catch",
        f"The lasting catch from {stream_km:g} km of an uncounted stream",
        marks={"Chosen": marine_survival},
    ),
    f"The band is a 90% interval, and it is wide: streams differ. In a test on hidden streams, such intervals for smolts held {percent(coverage)} of the time.",
)

# %%
page.finish(
    f"""A typical stream makes about {about(new["capacity"].median())} smolts per km.
    At {100 * min(survivals):g}% marine survival, about {percent(chosen["cannot_replace"].isel(survival=0).mean(), 5)} of streams cannot replace themselves, even unfished.""",
    headlines={
        "Smolt capacity": yours["median"].iloc[0],
        "Lasting catch (fish)": yours["median"].iloc[2],
        "Umsy": yours["median"].iloc[3],
        "Share of hidden broods held": coverage,
    },
    rates=pd.concat(
        sb.summarize(chosen["umsy"].sel(survival=s)).assign(
            stock=f"Coho streams, {100 * s:g}% survival"
        )
        for s in chosen["survival"].values
    ),
)
