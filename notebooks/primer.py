# %% [markdown]
# # Primer: salmon, curves and doubt
#
# Every fish that is caught is a fish that will not spawn. This chapter shows how that trade is measured, on an imaginary river.
#
# **This chapter teaches** the ideas that all the others use. **It assumes** no biology and no statistics.
# All the numbers on this page are simulated. The [next](primer_2) builds the same model in PyMC, on real counts.
#
# ## A salmon's life
#
# Salmon hatch in fresh water, grow at sea, and come home to the same river. Most spawn once, and die.
#
# <div class="sb-diagram"><svg viewBox="0 0 440 300" role="img" aria-label="The life cycle. Spawners lay eggs in the river. The young go to sea as smolts, and return years later as the run. The run is split into catch and spawners, and the cycle starts again." font-size="15" text-anchor="middle" fill="currentColor"><defs><marker id="tip" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0 8 4 0 8z"/></marker></defs><rect width="440" height="108" rx="10" fill="#009e73" opacity=".14"/><rect y="116" width="440" height="184" rx="10" fill="#2f8fd0" opacity=".14"/><g text-anchor="start" font-style="italic"><text x="10" y="20">In the river</text><text x="10" y="290">At sea</text></g><g fill="none" stroke="currentColor" stroke-width="1.5"><rect x="14" y="44" width="100" height="40" rx="8"/><rect x="176" y="44" width="88" height="40" rx="8"/><rect x="326" y="44" width="100" height="40" rx="8"/><rect x="286" y="170" width="140" height="40" rx="8"/><rect x="14" y="170" width="100" height="40" rx="8"/><rect x="130" y="244" width="100" height="40" rx="8" stroke="#d55e00"/><g marker-end="url(#tip)"><path d="M114 64h60"/><path d="M264 64h60"/><path d="M376 84v84"/><path d="M286 190H116"/><path d="M64 170V86"/><path d="M64 210v24l64 28"/></g></g><g font-weight="bold"><text x="64" y="69">Spawners</text><text x="220" y="69">Eggs</text><text x="376" y="69">Smolts</text><text x="356" y="195">Growing adults</text><text x="64" y="195">The run</text><text x="180" y="269">Catch</text></g><g font-size="13"><text x="294" y="38">crowding</text><text x="322" y="144">marine survival</text><text x="202" y="182">1 to 4 years later</text><text x="108" y="144">escapement</text></g></svg></div>
#
# The adults that come home in one year are the {term}`run`. Managers split it in two: the catch, and the {term}`spawners` that escape it.
# That split is the only part of the cycle that they control.

# %%
import numpy as np
import pandas as pd

import salmonbook as sb
from salmonbook.page import about, percent
from salmonbook.parameters import Positive, PositiveSpread, Seed

# %% tags=["parameters"]
# Recruits per spawner when the river is nearly empty.
productivity: Positive = 4
# The number of spawners that leaves the most recruits.
smax: Positive = 2000
# Luck: the standard deviation of log recruits around the curve.
sigma: PositiveSpread = 0.5
# The seed of all random numbers.
seed: Seed = 1
# Fewer draws, trials and grid points.
quick: bool = False

# %% tags=["setup"]
page = sb.Page("primer", globals())

# %%
from studies.primer import Primer

study = Primer(page)
study.check_river()

# %% [markdown]
# ## The brood table
#
# The offspring of one year's spawners are a {term}`brood`. They come home at different ages, so each run mixes several broods.
#
# Scales reveal a fish's age. With ages, we can credit each fish to its parents. A brood's total, caught or not, is its {term}`recruits`.
#
# Let us make up a river, with a fishery that starts hard and eases off, so that we see both few spawners and many. Its curve is explained below.

# %%
rng = np.random.default_rng(seed)
years = pd.Index(range(1, 26), name="year")
truth = {"productivity": productivity, "beta": 1 / smax}
ages = {4: 0.7, 5: 0.3}  # the shares that come home at each age
luck = pd.Series(sigma * rng.standard_normal(25), index=years)

# %%
river = sb.Population(
    curve=sb.ricker,
    parameters={**truth, "sigma": sigma},
    spawners=smax,
    ages=ages,
    deviations=luck.to_xarray(),
)
hardest = 1 - 1 / productivity  # fished any harder, the stock dwindles
easing = pd.Series(np.linspace(1, 0.1, 25) * hardest, index=years)
past = sb.simulate(river, sb.FixedRate(easing), years=25, seed=seed)

# %% [markdown]
# Now credit each fish to its parents, as far as year 25 can tell.

# %%
spawners = past["spawners"].squeeze(drop=True).to_series()
offspring = sb.ricker(spawners, **truth) * np.exp(luck)
table = pd.DataFrame({"stock": "Simulated river", "spawners": spawners})
for age, share in ages.items():
    is_home = years + age <= 25
    table[f"age_{age}"] = (share * offspring).where(is_home)
table = table.round()
table["recruits"] = table["age_4"] + table["age_5"]
table = table.reset_index(names="brood_year")

# %%
study.brood_table(table)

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

# %%
study.landmarks()

# %% [markdown]
# ## We never know the curve
#
# Floods, droughts and the ocean push each brood above or below the curve. With a few dozen broods, many curves fit about equally well.
#
# A Bayesian fit keeps them all. It starts from a {term}`prior`: the curves that seem possible before we look. It then weighs each by how well it explains the data.
# The result is the {term}`posterior`. We hold it as thousands of "draws", each one a plausible curve.

# %%
broods = table.dropna()
fit = sb.fit(broods, sb.ricker, seed=seed)
points = sb.reference_points(fit).squeeze("stock", drop=True)

# %%
study.fitted(fit, points, truth)

# %% [markdown]
# ## Why doubt changes the advice
#
# If we knew the curve, we would fish at its Umsy. But suppose we take the best guess at Umsy, and fish at that. Half of the plausible curves are then overfished.
#
# So instead of "what is the best rate?", ask "how likely is this rate to be too high?". A manager can then choose how much risk to accept.

# %%
rates = sb.sweep("exploitation_rate", np.arange(0, 91, 2) / 100)
too_high = (rates > points["umsy"]).mean("draw")

# %%
study.risk(too_high, points, truth)

# %% [markdown]
# ## Borrowing from the neighbours
#
# A river with six broods says little about itself. But rivers in one region tend to be alike.
#
# {term}`Pooling <pooling>` fits them together, as members of one family. Each estimate is pulled toward the family's, and the weaker its own data, the harder the pull.

# %%
brood_counts = dict(A=30, B=30, C=30, D=20, E=12, F=6, G=6, H=6)
neighbours = []
for letter, count in brood_counts.items():
    rows = pd.DataFrame({"brood_year": range(count)})
    rows["stock"] = f"River {letter}, {count} broods"
    difference = np.exp(0.2 * rng.standard_normal())
    rows["true_productivity"] = productivity * difference
    neighbours.append(rows)
region = pd.concat(neighbours, ignore_index=True)

# %%
region["spawners"] = smax * rng.uniform(0.2, 1.6, len(region))
region["recruits"] = sb.ricker(
    region["spawners"], region["true_productivity"], beta=1 / smax
)
region["recruits"] *= np.exp(sigma * rng.standard_normal(len(region)))

# %%
alone = sb.fit(region, seed=seed)
together = sb.fit(region, pooled=True, seed=seed)

# %%
study.pooling(alone, together)

# %% [markdown]
# ## Try the rule before you use it
#
# A {term}`harvest rule` says how much to catch, given the size of the run. We cannot test rules on a real river, so we test them on thousands of simulated ones.
#
# Each takes one plausible curve and its own string of luck. The rule sets the catch, the spawners that are left make a later run, and the rule meets that run in turn.
# This feedback is why it is called {term}`closed-loop simulation`.

# %%
trials = 200 if quick else 1000
future = sb.Population.from_fit(fit, table, ages, trials)
umsy = points["umsy"].median().item()
smsy = points["smsy"].median().item()
rules = {
    "Catch a fixed share": sb.FixedRate(umsy),
    "Leave a fixed number": sb.FixedEscapement(smsy),
}
paths = {}
for name, rule in rules.items():
    paths[name] = sb.simulate(future, rule, years=40, seed=seed)

# %%
study.futures(paths, smsy)

# %% [markdown]
# Science can fill in such a table. Choosing a row is a matter of values, and belongs to the people who depend on the fish.
#
# The five studies do all this with real counts. Start with the [Hoh](hoh_steelhead).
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
for kept in (broods, broods.tail(10)):
    draws = sb.fit(kept, seed=seed)["productivity"]
    low = about(draws.quantile(0.05))
    high = about(draws.quantile(0.95))
    page.say(f"With {len(kept)} broods it runs from {low} to {high}.")

# %% tags=["solution"]
page.say(
    "Productivity is learned from years with few spawners, and the hard fishing came early."
)

# %% [markdown]
# **4. Write a rule.** Catch half of whatever is above Sgen. A rule is any function from the run to an exploitation rate.

# %% tags=["solution"]
sgen = points["sgen"].median().item()


def half_of_the_rest(run):
    share_above_sgen = 1 - sgen / np.maximum(run, sgen)
    return 0.5 * share_above_sgen


path = sb.simulate(future, half_of_the_rest, years=40, seed=seed)
page.say(f"The mean catch is {about(path['catch'].mean())} fish a year.")
