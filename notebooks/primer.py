# %% [markdown]
# # Primer: salmon, curves and doubt
#
# Every fish that is caught is a fish that will not spawn. This chapter shows how that trade is measured, on an imaginary river.
#
# **This chapter teaches** the ideas that all the others use. **It assumes** no biology and no statistics.
# All of its numbers are simulated, and none describes a real stock.
#
# ## A salmon's life
#
# Salmon hatch in fresh water, grow at sea, and come home to the same river. Most spawn once, and die.
#
# <div class="sb-diagram"><svg viewBox="0 0 440 300" role="img" aria-label="The life cycle. Spawners lay eggs in the river. The young go to sea as smolts, and return years later as the run. The run is split into catch and spawners, and the cycle starts again." font-size="15" text-anchor="middle" fill="currentColor"><defs><marker id="tip" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0 8 4 0 8z"/></marker></defs><rect width="440" height="108" rx="10" fill="#009e73" opacity=".14"/><rect y="116" width="440" height="184" rx="10" fill="#2f8fd0" opacity=".14"/><g text-anchor="start" font-style="italic"><text x="10" y="20">In the river</text><text x="10" y="290">At sea</text></g><g fill="none" stroke="currentColor" stroke-width="1.5"><rect x="14" y="44" width="100" height="40" rx="8"/><rect x="176" y="44" width="88" height="40" rx="8"/><rect x="326" y="44" width="100" height="40" rx="8"/><rect x="286" y="170" width="140" height="40" rx="8"/><rect x="14" y="170" width="100" height="40" rx="8"/><rect x="130" y="244" width="100" height="40" rx="8" stroke="#d55e00"/><g marker-end="url(#tip)"><path d="M114 64h60"/><path d="M264 64h60"/><path d="M376 84v84"/><path d="M286 190H116"/><path d="M64 170V86"/><path d="M64 210v24l64 28"/></g></g><g font-weight="bold"><text x="64" y="69">Spawners</text><text x="220" y="69">Eggs</text><text x="376" y="69">Smolts</text><text x="356" y="195">Growing adults</text><text x="64" y="195">The run</text><text x="180" y="269">Catch</text></g><g font-size="13"><text x="294" y="38">crowding</text><text x="322" y="144">marine survival</text><text x="202" y="182">1 to 4 years later</text><text x="108" y="144">escapement</text></g></svg></div>
#
# The adults that come home in one year are the {term}`run`. Managers split it in two: the catch, and the {term}`spawners` that escape it.
# That split is the only part of the cycle that they control.
#
# ## Parameters
#
# These describe the imaginary river. They are explained as we go.

# %%
import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import about, percent
from salmonbook.parameters import Positive, Seed

# %% tags=["parameters"]
# Recruits per spawner when the river is nearly empty.
productivity: Positive = 4
# The number of spawners that leaves the most recruits.
smax: Positive = 2000
# Luck: the standard deviation of log recruits around the curve.
sigma: Positive = 0.5
# The seed of all random numbers.
seed: Seed = 1
# Fewer draws, trials and grid points.
quick: bool = False

# %% tags=["hide-input"]
page = sb.Page("primer", globals())
if not (1.5 <= productivity <= 50 and sigma <= 1.5):
    raise sb.InputError(
        "The primer's river needs a productivity from 1.5 to 50, and a sigma of at most 1.5."
    )
rng, trials = np.random.default_rng(seed), 200 if quick else 1000

# %% [markdown]
# ## The brood table
#
# The offspring of one year's spawners are a {term}`brood`. They come home at different ages, so each run mixes several broods.
#
# Scales reveal a fish's age. With ages, we can credit each fish to its parents. A brood's total, caught or not, is its {term}`recruits`.

# %% tags=["hide-input"]
ages, years = {4: 0.7, 5: 0.3}, range(1, 26)
truth = {"productivity": productivity, "beta": 1 / smax, "sigma": sigma}
deviations = pd.Series(sigma * rng.standard_normal(len(years)), years)
river = sb.Population(
    sb.ricker, truth, smax, ages, deviations=deviations.rename_axis("year").to_xarray()
)
# A fishery that starts hard and eases off, so that we see both few spawners and many.
easing = pd.Series(np.linspace(1, 0.1, len(years)) * (1 - 1 / productivity), years)
past = sb.simulate(river, sb.FixedRate(easing), len(years), seed=seed).squeeze(drop=True)
counted = past["spawners"].to_series()
total = sb.ricker(counted, productivity, beta=1 / smax) * np.exp(deviations)
table = pd.DataFrame(
    {
        "spawners": counted,
        **{
            f"age_{age}": (share * total).where(total.index + age <= 25)
            for age, share in ages.items()
        },
    }
).round()
table = (
    table.assign(recruits=table["age_4"] + table["age_5"]).rename_axis("brood_year").reset_index()
)
broods = table.assign(stock="Simulated river").dropna()
page.table(
    table.tail(8),
    "The last rows of a simulated brood table, in year 25",
    {
        "spawners": ("Spawners", ",d"),
        "age_4": ("Came back at age 4", ",d"),
        "age_5": ("Came back at age 5", ",d"),
        "recruits": ("Recruits", ",d"),
    },
)

# %% [markdown]
# The last broods are still at sea, so their recruits are unknown. Counting a half-returned brood as finished is a classic mistake: it looks like a crash.
#
# ## Crowding
#
# In a nearly empty river, each spawner leaves many recruits. That number is the stock's {term}`productivity`.
#
# As the river fills, gravel and food run short, and each spawner leaves fewer. This is {term}`density dependence`. The Ricker curve is the commonest way to write it:
#
# $$\text{recruits} = \text{productivity} \times \text{spawners} \times e^{-\text{spawners} / S_\text{max}}$$
#
# ## Yield, and four landmarks
#
# To keep a stock steady, its recruits must replace their parents. Whatever is left over can be caught, year after year. That surplus is the yield.
#
# | Landmark | The number of spawners that... |
# |---|---|
# | {term}`Smsy` | gives the largest lasting catch, the "maximum sustained yield" |
# | {term}`Smax` | gives the most recruits |
# | {term}`Seq` | just replaces itself, so an unfished stock settles there |
# | {term}`Sgen` | can rebuild to Smsy in one generation, if nothing is caught |
#
# These are called reference points. A fifth is a rate: {term}`Umsy` is the share of the run that is caught at Smsy.

# %% tags=["hide-input"]
settings = {
    "productivity": sb.sweep("at_low", np.arange(1.5, 8.1, 0.5)),
    "beta": 1 / sb.sweep("peak", range(1000, 3001, 500)),
}
curve = sb.predict(sb.ricker, np.arange(0, 7001, 200), **settings)
points = sb.reference_points(sb.ricker, **settings)[["sgen", "smsy", "smax", "seq"]].to_dataarray(
    "landmark"
)
landmarks = (
    xr.Dataset({"spawners": points, "recruits": sb.predict(sb.ricker, points, **settings)})
    .to_dataframe()
    .reset_index()
)
page.figure(
    charts.lines(
        curve.to_dataframe().reset_index(),
        "spawners",
        "recruits",
        "Move the curve, and watch its landmarks",
        points=landmarks.assign(landmark=landmarks["landmark"].str.capitalize()),
        names="landmark",
        diagonal=True,
        choose={"at_low": 4, "peak": 2000},
        labels={"at_low": "Productivity (recruits per spawner)", "peak": "Smax (spawners)"},
    ),
    "On the dashed line, recruits just replace their parents. The yield is the height of the curve above it, and is greatest at Smsy.",
)

# %% [markdown]
# ## We never know the curve
#
# Floods, droughts and the ocean push each brood above or below the curve. With a few dozen broods, many curves fit about equally well.
#
# A Bayesian fit keeps them all. It starts from a {term}`prior`: the curves that seem possible before we look. It then weighs each by how well it explains the data.
# The result is the {term}`posterior`. We hold it as thousands of "draws", each one a plausible curve.

# %%
fit = sb.fit(broods, sb.ricker, seed=seed)
best = sb.reference_points(fit).squeeze("stock", drop=True)

# %%
page.show_fits(fit)
known = sb.reference_points(sb.ricker, productivity=productivity, beta=1 / smax)
grid = np.linspace(0, 1.5 * broods["spawners"].max(), 41)
fitted = sb.summarize(sb.predict(fit, grid).squeeze("stock", drop=True)).assign(
    curve="Fitted, with its 90% band"
)
true = (
    sb.predict(sb.ricker, grid, **truth)
    .to_dataframe("median")
    .reset_index()
    .assign(curve="The truth")
)
page.figure(
    charts.lines(
        pd.concat([fitted, true]),
        "spawners",
        "recruits",
        f"{len(broods)} simulated broods, and what they say",
        color="curve",
        points=broods[["brood_year", "spawners", "recruits"]],
    ),
    "Nine in ten plausible curves pass inside the band. It is widest where there are no dots.",
)
low, middle, high = best["smsy"].quantile([0.05, 0.5, 0.95])
page.say(f"""
    The true Smsy is {about(known["smsy"])} spawners. The data put it near {about(middle)}, with a 90% interval from {about(low)} to {about(high)}.
    That interval means: given this model and these data, there are nine chances in ten that Smsy lies inside.
""")

# %% [markdown]
# ## Why doubt changes the advice
#
# If we knew the curve, we would fish at its Umsy. But suppose we take the best guess at Umsy, and fish at that. Half of the plausible curves are then overfished.
#
# So instead of "what is the best rate?", ask "how likely is this rate to be too high?". A manager can then choose how much risk to accept.

# %%
rates = sb.sweep("exploitation_rate", np.arange(0, 91, 2) / 100)
too_high = (rates > best["umsy"]).mean("draw")

# %%
page.figure(
    charts.lines(
        too_high.to_dataframe("probability").reset_index(),
        "exploitation_rate",
        "probability",
        "The chance that a rate is above Umsy (simulated river)",
        marks={"True Umsy": known["umsy"]},
    ),
    "With perfect knowledge this would be a step. The gentler the slope, the more catch must be given up to be safe.",
)
page.say(f"""
    The best guess at Umsy is {percent(best["umsy"].median())}. To keep the chance of overfishing to one in ten, the rate must be {percent(best["umsy"].quantile(0.1))}.
    The gap between them is the price of not knowing.
""")

# %% [markdown]
# ## Borrowing from the neighbours
#
# A river with six broods says little about itself. But rivers in one region tend to be alike.
#
# {term}`Pooling <pooling>` fits them together, as members of one family. Each estimate is pulled toward the family's, and the weaker its own data, the harder the pull.

# %% tags=["hide-input"]
lengths = {"A": 30, "B": 30, "C": 30, "D": 20, "E": 12, "F": 6, "G": 6, "H": 6}
family = {
    f"River {name}, {n} broods": productivity * np.exp(0.2 * rng.standard_normal())
    for name, n in lengths.items()
}
region = pd.concat(
    pd.DataFrame(
        {"stock": name, "brood_year": range(n), "spawners": smax * rng.uniform(0.2, 1.6, n)}
    )
    for name, n in zip(family, lengths.values(), strict=True)
)
region["recruits"] = sb.ricker(
    region["spawners"], region["stock"].map(family), beta=1 / smax
) * np.exp(sigma * rng.standard_normal(len(region)))

# %%
alone = sb.fit(region, seed=seed)
together = sb.fit(region, pooled=True, seed=seed)

# %%
both = pd.concat(
    sb.summarize(f["productivity"]).assign(fitted=name)
    for name, f in {"Alone": alone, "Pooled": together}.items()
)
page.figure(
    charts.intervals(
        both,
        "stock",
        "productivity",
        "Eight simulated rivers, fitted alone and together",
        color="fitted",
        log=True,
        marks={"The family's true centre": productivity},
    ),
    "Dots are medians and lines are 90% intervals. Compare how much pooling does for the long records and for the short ones.",
)

# %% [markdown]
# ## Try the rule before you use it
#
# A {term}`harvest rule` says how much to catch, given the size of the run. We cannot test rules on a real river, so we test them on thousands of simulated ones.
#
# Each takes one plausible curve and its own string of luck. The rule sets the catch, the spawners that are left make a later run, and the rule meets that run in turn.
# This feedback is why it is called {term}`closed-loop simulation`.

# %%
future = sb.Population.from_fit(fit, table.assign(stock="Simulated river"), ages, trials)
rules = {
    "Catch a fixed share": sb.FixedRate(float(best["umsy"].median())),
    "Leave a fixed number": sb.FixedEscapement(float(best["smsy"].median())),
}
paths = {name: sb.simulate(future, rule, years=40, seed=seed) for name, rule in rules.items()}

# %%
one = pd.concat(
    p["catch"].isel(trial=0, stock=0, drop=True).to_dataframe().reset_index().assign(rule=name)
    for name, p in paths.items()
)
page.figure(
    charts.lines(one, "year", "catch", "One simulated future, under two rules", color="rule"),
    "Both rules meet the same luck. One passes all the bad years on to the fishery, and the other shares them with the spawners.",
)
scores = pd.DataFrame(
    {
        "rule": name,
        "catch": float(p["catch"].mean()),
        "closed": float((p["catch"] == 0).mean()),
        "p_low_spawners": float((p["spawners"] < best["smsy"].median() / 2).mean()),
    }
    for name, p in paths.items()
)
page.table(
    scores,
    f"All {trials:,} simulated futures",
    {
        "catch": ("Mean catch (fish a year)", ",.2r"),
        "closed": ("Years with no fishery", ".0%"),
        "p_low_spawners": ("Years under half of Smsy", ".0%"),
    },
)

# %% [markdown]
# Science can fill in such a table. Choosing a row is a matter of values, and belongs to the people who depend on the fish.
#
# Next, the [Hoh chapter](hoh_steelhead) does all this with real counts.
#
# ## Exercises
#
# **1. Read a chart.** Use the sliders. Smsy is always below Smax, but is Seq always above it?

# %% tags=["solution"]
page.say(
    "No. For the Ricker curve, Seq = Smax × log(productivity). So Seq falls below Smax when productivity is under *e*, about 2.7."
)

# %% [markdown]
# **2. By hand.** A stock has a productivity of 3. At what exploitation rate does it dwindle to nothing?

# %% tags=["solution"]
page.say(
    f"At {percent(1 - 1 / 3)}. One recruit in three must spawn just to replace its parent, even with no crowding."
)

# %% [markdown]
# **3. Change the data.** Keep only the last ten broods. What happens to the interval for productivity?

# %% tags=["solution"]
for name, part in {"All broods": broods, "The last ten": broods.tail(10)}.items():
    ends = sb.fit(part, seed=seed)["productivity"].quantile([0.05, 0.95])
    page.say(f"{name}: from {about(ends[0])} to {about(ends[1])} recruits per spawner.")
page.say("Productivity is learned from years with few spawners, and the hard fishing came early.")

# %% [markdown]
# **4. Write a rule.** Catch half of whatever is above Sgen. A rule is any function from the run to an exploitation rate.

# %% tags=["solution"]
reserve = float(best["sgen"].median())


def half_of_the_rest(run):
    return 0.5 * (1 - reserve / np.maximum(run, reserve))


mine = sb.simulate(future, half_of_the_rest, years=40, seed=seed)
page.say(
    f"The mean catch is {about(mine['catch'].mean())}, and the fishery is closed in {percent((mine['catch'] == 0).mean())} of years."
)

# %%
page.finish()
