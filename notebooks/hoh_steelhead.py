# %% [markdown]
# # Hoh steelhead: how many spawners are enough?
#
# Managers let 2,400 wild winter steelhead spawn in Washington's Hoh River.
# {cite:t}`gayeski2006` fitted a curve to 22 broods, and advised raising that goal above 3,500.

# %% [markdown]
# **This chapter teaches** how to fit one stock's curve, and how to judge an {term}`escapement goal` against it.
# **It assumes** the [primer](primer).

# %%
import numpy as np

import salmonbook as sb
from salmonbook.page import chance
from salmonbook.parameters import File, Literal, Positive, Probability, Seed

# %% tags=["parameters"]
# The escapement goal to judge, in spawners.
escapement_goal: Positive = 2400
# Another goal to set beside it, in spawners. The default is the report's advice.
advised_goal: Positive = 3500
# A yield or a recruitment counts as good when it is at least this share of the maximum.
share_of_maximum: Probability = 0.9
# The ends of the uniform prior on productivity, in recruits per spawner.
productivity_prior: list[Positive] = [1, 8]
# The ends of the uniform prior on Smax, in spawners.
smax_prior: list[Positive] = [500, 10000]
# Your own table of spawners and recruits, in place of the Hoh's.
data: File | None = None
# The stock to take from that table, if it has several.
stock: str | None = None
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

# %% tags=["setup"]
page = sb.Page("hoh_steelhead", globals())
draws = 4000 if quick else 12_000

# %% [markdown]
# ## The data
#
# Each row pairs one year's {term}`spawners` with their {term}`recruits`: all the offspring that came back as adults, caught or not.

# %%
if data:
    table = sb.read_broods(data, **page.reading)
else:
    table = sb.load("hoh/spawner_recruit")
broods = sb.one_stock(table, stock)

# %%
from studies.hoh import Hoh
from studies.hoh_claims import claims

study = Hoh(page)
study.data(broods)

# %% [markdown]
# Recruits are not counted directly. They are rebuilt from each year's run, split by age.
#
# Steelhead can spawn twice, and a repeat spawner must not count as a recruit again.
# The report borrowed ages from the nearby Quilleute River, and took the repeat spawners out of the two older ages.

# %%
ages = {4: 0.4725, 5: 0.467, 6: 0.0605}
factors = sb.first_spawner_shares(ages, repeat_share=0.1094)

# %%
study.factors(ages, factors)

# %% [markdown]
# The report does not print the runs, so we start from its recruits. For your own runs, use `sb.recruits_by_age`.
#
# ## The model
#
# A few spawners each leave many recruits. As the river fills, each leaves fewer. Three curves describe that crowding:
#
# $$
# \begin{aligned}
# \text{Ricker:}\quad & R = \alpha S\, e^{-\beta S} \\
# \text{Beverton-Holt:}\quad & R = \alpha S / (1 + \beta S) \\
# \text{Schnute-Kronlund:}\quad & R = \alpha S / (1 + \kappa \beta S)^{1/\kappa}
# \end{aligned}
# $$
#
# Here $\alpha$ is {term}`productivity`, and $\beta$ is the strength of crowding. The third curve is Ricker's when its shape $\kappa$ is 0, and Beverton-Holt's when it is 1.
# Log recruits scatter around the curve with standard deviation $\sigma$.
#
# The report's {term}`priors <prior>` are flat between wide limits. What it calls beta is our $1/\beta$, which for the Ricker curve is {term}`Smax`.
# It prints limits for Ricker only, so we assume the same ones for the other curves.

# %%
priors = {
    "productivity": sb.Uniform(*productivity_prior),
    "scale": sb.Uniform(*smax_prior),
    "sigma": sb.Uniform(0.05, 2),
}
ricker = sb.fit(broods, sb.ricker, priors, draws=2 * draws, seed=seed)
beverton_holt = sb.fit(
    broods, sb.beverton_holt, priors, draws=draws, seed=seed
)
schnute_kronlund = sb.fit(
    broods, sb.schnute_kronlund, priors, draws=draws, seed=seed
)

# %% [markdown]
# We add one model that the report lacks, in which good and bad years come in runs. It is explained [below](#hoh-runs).

# %%
ricker_ar1 = sb.fit(
    broods, sb.ricker, priors, residuals="ar1", draws=draws, seed=seed
)

# %%
models = study.models(
    priors, ricker, beverton_holt, schnute_kronlund, ricker_ar1
)

# %% [markdown]
# ## What the curve says

# %%
# Sixty round steps, such as 100, that go past every count and goal.
largest = max(broods["spawners"].max(), escapement_goal, advised_goal)
step = float(f"{largest / 45:.1g}")
spawners = step * np.arange(1, 61)
recruits = sb.predict(ricker, spawners)

# %%
study.curves(models, spawners)
study.posteriors(models)
study.scores(models)

# %% [markdown]
# {term}`DIC` and the {term}`leave-one-out <PSIS-LOO>` score both estimate how well a model would predict a brood that it has not seen. Differences of 2 or 3 mean little.
# The second flatters AR(1), which sees the years on both sides of that brood. It is unreliable where a Pareto k is over 0.7.
#
# ### The report's two curves
#
# The report drew a "modal" curve through the most probable productivity and equilibrium.
# It drew a second through the 95th percentile of the equilibrium, and read its advice from that curve's peak.

# %%
report_curves = study.two_curves(models, spawners)

# %% [markdown]
# ### The report's method, in a few lines
#
# The report used no Markov chain. It drew five million parameter sets from the priors, and weighted each by its {term}`likelihood`.
# That is slow for large models, but it makes an independent check of our sampler.

# %%
# With y = log(recruits / spawners), Ricker's curve is a line: y = a - b s.
s = ricker.broods["spawners"].to_numpy()
y = np.log(ricker.broods["recruits"].to_numpy() / s)
n = len(s)


def log_likelihood(alpha, smax, sigma):
    a = np.log(alpha)
    b = 1 / smax
    # The sum over the broods of (y - a + b s)^2, multiplied out for speed.
    squares = y @ y + a * (n * a - 2 * y.sum())
    squares += b * (b * (s @ s) + 2 * (y @ s) - 2 * a * s.sum())
    return -n * np.log(sigma) - squares / (2 * sigma**2)


# %%
rng = np.random.default_rng(seed)
sets = 500_000 if quick else 5_000_000
batch = 10_000  # sets at a time, to spare memory


def draw_from(prior):
    return rng.uniform(prior.lower, prior.upper, batch)


# %%
kept = []
for _ in range(sets // batch):
    alpha = draw_from(priors["productivity"])
    smax = draw_from(priors["scale"])
    sigma = draw_from(priors["sigma"])
    score = log_likelihood(alpha, smax, sigma)
    # Sets with under a millionth of the best one's weight add nothing.
    matters = np.flatnonzero(score > score.max() + np.log(1e-6))
    kept.append([each[matters] for each in (alpha, smax, sigma, score)])

alpha, smax, sigma, score = np.concatenate(kept, axis=1)
weight = np.exp(score - score.max())
weight /= weight.sum()
seq = np.log(alpha) * smax

# %%
weighted_sample = study.two_methods(
    models,
    sets,
    weight,
    productivity=alpha,
    smax=smax,
    sigma=sigma,
    seq=seq,
)

# %% [markdown]
# ## Judging a goal
#
# A goal can aim at the largest catch, or at the largest run. Those are different numbers of spawners: {term}`Smsy` and Smax.
#
# Neither is known exactly. So for each goal we ask in what share of the {term}`posterior` it does nearly as well as the best.

# %%
chances = sb.profiles(ricker, spawners, share_of_maximum)
surplus = recruits - recruits["spawners"]
catch = surplus.clip(min=0).median("draw")

# %%
profiles = study.judge(chances, catch)

# %% [markdown]
# (hoh-runs)=
# ## Beyond the report: good years come in runs
#
# The report's model treats each brood as fresh evidence. Its {term}`residuals <residual>` show whether that is so.

# %%
study.residuals(ricker)

# %% [markdown]
# An {term}`AR(1)` model carries a share $\phi$ of each residual into the next year: $\varepsilon_t = \phi\,\varepsilon_{t-1} + w_t$.
# A run of good years then counts as one piece of evidence, and not as many.

# %%
study.runs_of_luck(models)

# %% [markdown]
# ## Against the report

# %%
study.scorecard(
    claims, models, priors, factors, report_curves, weighted_sample
)

# %% [markdown]
# ## Limits
#
# - The Hoh's ages are borrowed from another river and held constant. That smooths the recruits, and so adds to the autocorrelation.
# - The Hoh never had very few spawners, so productivity is an extrapolation.
# - Counts are taken as exact, and the curve as unchanging.
# - Catch here is a long-run surplus on the median curve. The report also values diversity in life history, which no curve measures.
#
# ## Exercises
#
# **1. Read a chart.** Use the slider to find the goals that are at least 80% likely to give a good run.

# %% tags=["solution"]
study.likely_goals(profiles)

# %% [markdown]
# **2. Use the draws.** How likely is it that Smax is above the goal?

# %% tags=["solution", "show-input"]
points = sb.reference_points(ricker)
is_above = points["smax"] > escapement_goal
page.say(chance(is_above.mean(), step=1))

# %% [markdown]
# **3. Change a prior.** Double the upper limit on productivity. Which curve's Smsy moves more, and why?

# %% tags=["solution"]
low, high = productivity_prior
wider = {**priors, "productivity": sb.Uniform(low, 2 * high)}
for fit in (ricker, beverton_holt):
    refit = sb.fit(broods, fit.curve, wider, seed=seed)
    before = sb.reference_points(fit)["smsy"].median()
    after = sb.reference_points(refit)["smsy"].median()
    page.say(f"Under `{fit.name}` it moves by {after / before - 1:+.0%}.")

# %% tags=["solution"]
page.say(
    "A Beverton-Holt curve can rise as steeply as it likes before the first dot, so only the prior holds it back."
)

# %% [markdown]
# **4. Change the model.** The report suspects that productivity shifted. Let it wander from year to year, and draw its path.

# %% tags=["solution"]
wandering = sb.fit(broods, residuals="random_walk", seed=seed)
path = sb.summarize(wandering.productivity_by_year(seed))

# %% tags=["solution"]
study.wandering(path)

# %% tags=["answer"]
study.answer(models, profiles)
