# %% [markdown]
# # Hoh steelhead: how many spawners are enough?
#
# Managers let 2,400 wild winter steelhead spawn in Washington's Hoh River.
# {cite:t}`gayeski2006` fitted a curve to 22 broods, and advised raising that goal above 3,500.

# %% [markdown]
# **This chapter teaches** how to fit one stock's curve, and how to judge an {term}`escapement goal` against it.
# **It assumes** the [primer](primer).
#
# ## Parameters

# %%
import numpy as np
import pandas as pd
import xarray as xr

import salmonbook as sb
from salmonbook import charts
from salmonbook.page import about, interval, percent, plain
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

# %% tags=["hide-input"]
page = sb.Page("hoh_steelhead", globals())
for name, ends in {"productivity_prior": productivity_prior, "smax_prior": smax_prior}.items():
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise sb.InputError(f"{name} needs a lower and then an upper end, such as 1,8.")
draws = 4000 if quick else 12_000

# %% [markdown]
# ## The data
#
# Each row pairs one year's {term}`spawners` with their {term}`recruits`: all the offspring that came back as adults, caught or not.

# %%
table = sb.read_broods(data, **page.reading) if data else sb.load("hoh/spawner_recruit")
broods = sb.one_stock(table, stock)

# %%
page.show_remarks()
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
    "The gap between the two lines is the surplus that a fishery can take.",
)

# %% [markdown]
# Recruits are not counted directly. They are rebuilt from each year's run, split by age.
#
# Steelhead can spawn twice, and a repeat spawner must not count as a recruit again.
# The report borrowed ages from the nearby Quilleute River, and took the repeat spawners out of the two older ages.

# %%
ages = {4: 0.4725, 5: 0.467, 6: 0.0605}
factors = sb.first_spawner_shares(ages, repeat_share=0.1094)

# %%
page.table(
    pd.DataFrame({"age": list(ages), "all": ages.values(), "first": factors.values()}),
    "The report's reconstruction factors",
    {
        "age": ("Age (years)", "d"),
        "all": ("Share of the run", ".4f"),
        "first": ("First-time spawners, as a share of the run", ".4f"),
    },
)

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
beverton_holt = sb.fit(broods, sb.beverton_holt, priors, draws=draws, seed=seed)
flexible = sb.fit(broods, sb.schnute_kronlund, priors, draws=draws, seed=seed)
fits = ricker, beverton_holt, flexible
points = sb.reference_points(ricker).squeeze("stock")

# %% [markdown]
# We add one model that the report lacks, in which good and bad years come in runs. It is explained [below](#hoh-runs).

# %%
streaky = sb.fit(broods, sb.ricker, priors, residuals="ar1", draws=draws, seed=seed)

# %%
page.show_fits(*fits, streaky)

# %% [markdown]
# ## What the curve says

# %%
step = float(f"{max(broods['spawners'].max(), escapement_goal, advised_goal) / 45:.1g}")
spawners = step * np.arange(1, 61)
fitted = ricker.broods[["brood_year", "spawners", "recruits"]]
bands = pd.concat(
    sb.summarize(sb.predict(f, spawners).squeeze("stock", drop=True)).assign(model=f.name)
    for f in fits
)
page.figure(
    charts.lines(
        bands,
        "spawners",
        "recruits",
        "Three curves through the same broods",
        color="model",
        points=fitted,
        diagonal=True,
    ),
    "Lines are medians, in 90% bands. The curves can only agree where there are dots. Under the dashed diagonal, a brood fails to replace itself.",
)

# %%
each = pd.concat(
    xr.merge([f.posterior, sb.reference_points(f)])
    .to_dataframe()
    .assign(model=f.name, scale=lambda t: 1 / t["beta"])
    for f in fits
)
page.figure(
    charts.distributions(
        each,
        ["productivity", "scale", "sigma", "seq"],
        "What the data say about each parameter",
        color="model",
        labels={"scale": "1 / beta (spawners)"},
    ),
    "A narrow hump is a well-known value. A hump that is cut off at one side was stopped by the prior.",
)
page.figure(
    charts.distributions(
        flexible.posterior.to_dataframe(),
        ["shape"],
        "Ricker or Beverton-Holt?",
        labels={"shape": "Shape (0 is Ricker, 1 is Beverton-Holt)"},
    ),
    "The wider this spreads, the less the data can tell the two curves apart.",
)

# %%
summary = sb.estimates(*fits, streaky).set_index(["model", "quantity"])

# A posterior that leans on the end of its prior is the prior's answer, not the river's.
near_an_end = max(
    float((abs(2 * (values - low) / (high - low) - 1) > 0.98).mean())
    for values, (low, high) in [
        (ricker["productivity"], productivity_prior),
        (points["smax"], smax_prior),
    ]
)
if near_an_end > 0.5:
    raise sb.InputError(
        "The priors' limits, and not the data, would set this answer. Widen productivity_prior or smax_prior, or use the chapter your_stock."
    )
caution = (
    "**The priors' limits shape this answer. Widen `productivity_prior` or `smax_prior`, or use the chapter `your_stock`.**"
    * (near_an_end > 0.04)
)
page.say(f"""
    Under the Ricker curve, a spawner leaves {interval(summary.loc["ricker", "productivity"])} recruits when the river is nearly empty.
    With no fishing, the run would settle at {{term}}`Seq` = {interval(summary.loc["ricker", "seq"])} fish.
    In {percent(points["cannot_replace"].mean())} of draws the stock cannot replace itself. {caution}
""")
page.table(
    pd.concat(f.criteria() for f in (*fits, streaky))[
        ["model", "dic", "pd", "looic", "looic_se", "pareto_k"]
    ],
    "How well each model predicts: lower is better",
)

# %% [markdown]
# {term}`DIC` and the {term}`leave-one-out <PSIS-LOO>` score both estimate how well a model would predict a new brood. Differences of 2 or 3 mean little.
#
# ### The report's two curves
#
# The report drew a "modal" curve through the most probable productivity and equilibrium.
# It drew a second through the 95th percentile of the equilibrium, and read its advice from that curve's peak.

# %% tags=["hide-input"]
from scipy.stats import gaussian_kde


def mode(values):
    grid = np.linspace(*np.quantile(values, [0.01, 0.99]), 400)
    return grid[gaussian_kde(np.ravel(values))(grid).argmax()]


modal_productivity = mode(ricker["productivity"])
equilibria = {"Modal": mode(points["seq"]), "95th percentile": float(points["seq"].quantile(0.95))}
peaks = {name: seq / np.log(modal_productivity) for name, seq in equilibria.items()}
two = pd.concat(
    pd.DataFrame(
        {
            "spawners": spawners,
            "recruits": sb.ricker(spawners, modal_productivity, beta=1 / smax),
            "curve": name,
        }
    )
    for name, smax in peaks.items()
)
goals = {f"Goal, {escapement_goal:,.0f}": escapement_goal}
if advised_goal != escapement_goal:
    goals[f"Advice, {advised_goal:,.0f}"] = advised_goal
page.figure(
    charts.lines(
        two,
        "spawners",
        "recruits",
        "The modal and the 95th-percentile curve",
        color="curve",
        points=fitted,
        diagonal=True,
        marks=goals,
    ),
    f"The modal curve peaks at {about(peaks['Modal'])} spawners, and the other at {about(peaks['95th percentile'])}.",
)

# %% [markdown]
# ### The report's method, in a few lines
#
# The report used no Markov chain. It drew five million parameter sets from the priors, and weighted each by its {term}`likelihood`.
# That is slow for large models, but it makes an independent check of our sampler.

# %%
rng = np.random.default_rng(seed)
size = 500_000 if quick else 5_000_000
alpha, smax, sigma = (rng.uniform(p.lower, p.upper, size) for p in priors.values())
log_alpha, squares = np.log(alpha), 0
for s, r in zip(fitted["spawners"], fitted["recruits"], strict=True):
    squares = squares + (np.log(r / s) - log_alpha + s / smax) ** 2
log_likelihood = -len(fitted) * np.log(sigma) - squares / (2 * sigma**2)
weight = np.exp(log_likelihood - log_likelihood.max())
weight /= weight.sum()

# %%
weighted = {"productivity": alpha, "smax": smax, "sigma": sigma, "seq": log_alpha * smax}
both = pd.DataFrame(
    {
        "quantity": name,
        "weighted": weight @ values,
        "nuts": summary.loc[("ricker", name), "mean"],
        "weighted_sd": np.sqrt(weight @ (values - weight @ values) ** 2),
        "nuts_sd": summary.loc[("ricker", name), "sd"],
    }
    for name, values in weighted.items()
)
effective = 1 / (weight**2).sum()
page.save("sampling_weighted", both)
page.table(
    both,
    "Two methods, one posterior",
    {
        "weighted": "Mean, by weights",
        "nuts": "Mean, by NUTS",
        "weighted_sd": "Sd, by weights",
        "nuts_sd": "Sd, by NUTS",
    },
)
page.say(f"""
    The means differ by at most {about(100 * abs(both["weighted"] / both["nuts"] - 1).max(), 1)}%.
    Nearly all the weight falls on a few sets: the {size:,} are worth about {about(effective, 1)} independent draws.
""")

# %% [markdown]
# ## Judging a goal
#
# A goal can aim at the largest catch, or at the largest run. Those are different numbers of spawners: {term}`Smsy` and Smax.
#
# Neither is known exactly. So for each goal we ask in what share of the {term}`posterior` it does nearly as well as the best.

# %%
chances = sb.profiles(ricker, spawners, share_of_maximum).squeeze("stock", drop=True)
surplus = (sb.predict(ricker, spawners).squeeze("stock", drop=True) - chances["spawners"]).clip(
    min=0
)

# %%
good_yield, good_run = (
    f"{percent(share_of_maximum)} of the largest {what}" for what in ("catch", "run")
)
profile = (
    chances.assign(catch=surplus.median("draw"))
    .to_dataframe()
    .reset_index()
    .rename(columns={"spawners": "escapement_goal"})
)
page.save("profiles", profile)
page.figure(
    charts.explorer(
        profile,
        "escapement_goal",
        ["catch", "optimal_yield", "optimal_recruitment"],
        "Move the goal",
        start=escapement_goal,
        command="salmonbook build hoh_steelhead -p escapement_goal {escapement_goal}",
        labels={
            "catch": ("Median catch (fish a year)", ",.2~r"),
            "optimal_yield": ("Chance of a good catch (%)", ".0%"),
            "optimal_recruitment": ("Chance of a good run (%)", ".0%"),
        },
    ),
    f"A good catch is at least {good_yield}, and a good run at least {good_run}. See whether any one goal is likely to give both.",
)

# %% [markdown]
# (hoh-runs)=
# ## Beyond the report: good years come in runs
#
# The report's model treats each brood as fresh evidence. Its {term}`residuals <residual>` show whether that is so.

# %%
residuals = ricker.broods.set_index("brood_year")["residual"]
autocorrelation = residuals.corr(residuals.set_axis(residuals.index + 1))
page.save("residuals", ricker.broods[["stock", "brood_year", "residual"]])
page.figure(
    charts.lines(
        residuals.reset_index(),
        "brood_year",
        "residual",
        "Recruits above and below the Ricker curve",
        dots=True,
        levels={"As predicted": 0},
    ),
    f"Independent residuals would cross the line often. Here each correlates with the one before by {autocorrelation:.2f}.",
)

# %% [markdown]
# An {term}`AR(1)` model carries a share $\phi$ of each residual into the next year: $\varepsilon_t = \phi\,\varepsilon_{t-1} + w_t$.
# A run of good years then counts as one piece of evidence, and not as many.

# %%
abundances = {"smsy": "Smsy", "smax": "Smax", "seq": "Seq"}
pair = summary.reset_index().query("model in ['ricker', 'ricker_ar1'] and quantity in @abundances")
page.figure(
    charts.intervals(
        pair.replace({"quantity": abundances}),
        "quantity",
        "spawners",
        "Reference points with and without runs of good years",
        color="model",
    ),
    "Dots are medians and lines are 90% intervals. Compare the lengths of each pair.",
)
width = summary["p95"] - summary["p5"]
page.say(f"""
    The carried share is {interval(summary.loc["ricker_ar1", "phi"], "{:.2f}".format)}.
    With it, the interval for Seq is {about(width["ricker_ar1", "seq"] / width["ricker", "seq"])} times as wide as in the report's model,
    and that for Smax {about(width["ricker_ar1", "smax"] / width["ricker", "smax"])} times.
""")

# %% [markdown]
# ## Against the report

# %% tags=["hide-input"]
if page.as_published:
    for age, published in {4: 0.4725, 5: 0.3701, 6: 0.048}.items():
        page.compare(
            f"Reconstruction factor, age {age}",
            published,
            factors[age],
            0.0005 if age == 6 else 0.00005,
            "Rounding.",
        )
    posterior = {
        "productivity": ricker["productivity"],
        "Smax": points["smax"],
        "sigma": ricker["sigma"],
        "Seq": points["seq"],
    }
    misprint = "A misprint by a factor of ten. The report's own coefficient of variation, 0.152, implies 0.536."
    for name, mean, sd, rounding in [
        ("productivity", 3.53, 0.0536, 0.005),
        ("Smax", 3403, 682, 0.5),
        ("sigma", 0.159, 0.028, 0.0005),
        ("Seq", 4153, 290, 0.5),
    ]:
        # Most of the Monte Carlo error is the report's own, from its few effective draws.
        ours = posterior[name]
        error = float(ours.std()) * np.sqrt(
            size / 5e6 / effective + 1 / ricker.diagnostics["ess_bulk"][0]
        )
        basis = "Rounding, plus three Monte Carlo standard errors, the report's and ours."
        page.compare(f"Mean of {name}", mean, ours.mean(), rounding + 3 * error, basis)
        page.compare(
            f"Sd of {name}",
            sd,
            ours.std(),
            rounding + 3 * error,
            basis,
            misprint * (name == "productivity"),
        )
    # The report read modes and percentiles from 100 bins across each prior's range.
    binned = "One of the 100 bins that the report read it from."
    page.compare(
        "Mode of productivity",
        3.35,
        modal_productivity,
        7 / 100,
        binned,
        "The top of this posterior is nearly flat, so its mode moves with Monte Carlo error, the report's and ours.",
    )
    page.compare(
        "Mode of Smax",
        3112,
        mode(points["smax"]),
        9500 / 100,
        binned,
        "The top of this posterior is nearly flat too.",
    )
    page.compare("Mode of sigma", 0.157, mode(ricker["sigma"]), 1.95 / 100, binned)
    page.compare("Mode of Seq", 4010, equilibria["Modal"], 10_000 * np.log(8) / 100, binned)
    page.compare(
        "95th percentile of Seq",
        4570,
        equilibria["95th percentile"],
        10_000 * np.log(8) / 100,
        binned,
    )
    page.compare(
        "Peak of the 95th-percentile curve (spawners)",
        3780,
        peaks["95th percentile"],
        10_000 * np.log(8) / 100 / np.log(3.35),
        binned,
    )
    page.compare(
        "Peak of the modal curve (spawners)",
        3321,
        peaks["Modal"],
        10_000 * np.log(8) / 100 / np.log(3.35),
        binned,
    )
    for name, quartiles, bin_width in [
        ("productivity", (3.1, 3.83), 7 / 100),
        ("Smax", (2850, 3600), 9500 / 100),
        ("sigma", (0.12, 0.165), 1.95 / 100),
        ("Seq", (3900, 4200), 10_000 * np.log(8) / 100),
    ]:
        for end, share, value in zip(("Lower", "Upper"), (0.25, 0.75), quartiles, strict=True):
            page.compare(
                f"{end} quartile of {name}",
                value,
                posterior[name].quantile(share),
                bin_width,
                binned,
                "The report calls its quartiles approximate. All eight lie below ours, as the lower edges of its bins would.",
            )
    held = sb.fit(broods, sb.schnute_kronlund, priors | {"shape": 0.39}, draws=draws, seed=seed)
    doubt = sb.estimates(*fits[:2], held).pivot(index="model", columns="quantity", values="sd")
    for name in ("productivity", "seq"):
        page.compare(
            f"Ricker has the smallest sd of {name}, with the third curve's shape held at 0.39",
            1,
            doubt[name].idxmin() == "ricker",
            0,
            "1 means that it holds.",
            "The report does not print its priors for the other curves.",
        )
    unprinted = "The report does not print its priors for this curve. The data say little about the shape, so the priors we assumed matter."
    page.compare_mean(
        "Mean of the Schnute-Kronlund shape", 0.47, flexible["shape"], 0.005, unprinted
    )
    page.compare(
        "Sd of the Schnute-Kronlund shape",
        0.24,
        flexible["shape"].std(),
        0.005 + 3 * 0.24 / np.sqrt(effective),
        basis,
        unprinted,
    )
    page.cannot_check("Recruits, rebuilt from the runs", "The report does not print the runs.")
page.show_scorecard()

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
likely = profile.loc[profile["optimal_recruitment"] >= 0.8, "escapement_goal"]
page.say(
    f"From {about(likely.min())} to {about(likely.max())} spawners."
    if len(likely)
    else "There are none."
)

# %% [markdown]
# **2. Use the draws.** How likely is it that Smax is above the goal?

# %% tags=["solution", "show-input"]
page.say(percent((points["smax"] > escapement_goal).mean()))

# %% [markdown]
# **3. Change a prior.** Double the upper limit on productivity. Which curve's Smsy moves more, and why?

# %% tags=["solution"]
wider = {**priors, "productivity": sb.Uniform(productivity_prior[0], 2 * productivity_prior[1])}
for old in (ricker, beverton_holt):
    new = sb.fit(broods, old.curve, wider, seed=seed)
    before, after = (about(sb.reference_points(f)["smsy"].median()) for f in (old, new))
    page.say(f"`{old.name}`: from {before} to {after} spawners.")
page.say(
    "A Beverton-Holt curve can rise as steeply as it likes before the first dot, so only the prior holds it back."
)

# %% [markdown]
# **4. Change the model.** The report suspects that productivity shifted. Let it wander from year to year, and draw its path.

# %% tags=["solution"]
wandering = sb.fit(broods, residuals="random_walk", seed=seed)
path = sb.summarize(wandering.productivity_by_year(seed))[["brood_year", "p5", "median", "p95"]]
page.figure(
    charts.lines(path, "brood_year", "productivity", "Productivity as a random walk"),
    "The band is a 90% interval. A shift shows as a lasting change of level.",
)

# %% tags=["answer"]
judged = {}
for goal in (escapement_goal, advised_goal):
    chance = sb.profiles(ricker, goal, share_of_maximum).squeeze()
    catch = (sb.predict(ricker, goal) - goal).clip(min=0).median()
    judged[goal] = (
        float(catch),
        float(chance["optimal_yield"]),
        float(chance["optimal_recruitment"]),
    )
verdicts = "\n".join(
    f"- A goal of **{goal:,.0f}** leaves about **{about(catch)}** fish a year to catch. Its chance of giving {good_yield} is {percent(on_catch, 5)}, and of giving {good_run}, {percent(on_run, 5)}."
    for goal, (catch, on_catch, on_run) in judged.items()
)
river = plain(broods["stock"][0])
page.say(f"""
    **The answer depends on what the goal is for.** For {river}, the largest lasting catch takes {interval(summary.loc["ricker", "smsy"])} spawners.
    The largest run takes {interval(summary.loc["ricker", "smax"])}. {caution}

    {verdicts}
""")
aims = profile.rename(columns={"optimal_yield": good_yield, "optimal_recruitment": good_run}).melt(
    "escapement_goal", [good_yield, good_run], "aim", "probability"
)
page.figure(
    charts.lines(
        aims,
        "escapement_goal",
        "probability",
        "The chance that each goal meets each aim",
        color="aim",
        marks=goals,
    ),
    "Read up from a goal to each line. These chances assume the report's Ricker model.",
)

# %%
page.finish(
    f"""The largest catch takes about {about(points["smsy"].median())} spawners, and the largest run about {about(points["smax"].median())}.
    Which goal is right depends on which one is wanted.""",
    headlines={
        "Smsy (spawners)": points["smsy"].median(),
        "Smax (spawners)": points["smax"].median(),
        "Catch at the goal (fish)": judged[escapement_goal][0],
        "Chance of a good catch at the goal": judged[escapement_goal][1],
    },
    rates=sb.summarize(points["umsy"]).assign(
        stock=broods["stock"][0] if data else "Hoh steelhead"
    ),
)
