# %% [markdown]
# # Interior Fraser coho: how much fishing, when the ocean is poor?
#
# In the 1990s the survival of these coho at sea collapsed, and in 1998 most fishing for them stopped.
# {cite:t}`korman_interior` asked what {term}`exploitation rate` they can bear at each level of {term}`marine survival`.

# %% [markdown]
# **This chapter teaches** covariates, {term}`pooling` and {term}`closed-loop simulation`.
# **It assumes** the [Hoh chapter](hoh_steelhead). This page fits the curves, and the [next](interior_fraser_coho_2) turns them into advice.

# %%
from typing import NamedTuple

import numpy as np

import salmonbook as sb
from salmonbook.parameters import (
    File,
    Literal,
    Positive,
    Probability,
    Rate,
    Seed,
    Spread,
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
objective: Literal["all_units_short_term", "total_20000", "total_40000"] = (
    "all_units_short_term"
)
# The share of years in which the objective should be met.
probability: Probability = 0.75
# How far real exploitation strays from the plan: the sd of its logarithm.
outcome_error: Spread = 0.2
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

# %% tags=["setup"]
page = sb.Page("interior_fraser_coho", globals())
draws = 2000 if quick else 8000
if quick:
    trials = min(trials, 100)
units = sb.load("interior_fraser/units").set_index("stock")

# %% [markdown]
# ## The data
#
# The coho form five {term}`conservation units <conservation unit>`. Most return at age 3, and about one in ten at age 4.
# Tagged hatchery fish give an index of marine survival.

# %%
if data:
    broods = sb.read_broods(data, **page.reading)
    broods = sb.match_stocks(broods, units.index)
else:
    broods = sb.load("interior_fraser/brood_table")

# %%
from studies.interior_fishery_page import Interior

study = Interior(page)
checked_units = study.check_data(broods, units)
study.indicators()

# %% [markdown]
# ### The brood table, rebuilt from ages
#
# One year's return mixes two broods. If $p_b$ is the share of brood $b$ that comes back at age 3, then
#
# $$\text{return}_t = p_{t-3} R_{t-3} + (1 - p_{t-4}) R_{t-4}.$$
#
# The report predicts $p$ from the size of the return, by a logistic line, and solves these equations for the recruits $R$.
# Its scale samples are not printed, so we recover each unit's line from the shares in its table.

# %%
study.rebuilt_broods()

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
broods = broods.eval("""
    share_age3 = recruits_age3 / (recruits_age3 + recruits_age4)
    share_age4 = 1 - share_age3
    log_survival_age3 = log(survival_age3)
    log_survival_age4 = log(survival_age4)
""")
complete_broods = broods.dropna(subset="recruits")
usual_survival = np.exp(complete_broods["log_survival_age3"].mean())

shares = {
    "log_survival_age3": "share_age3",
    "log_survival_age4": "share_age4",
}
survival = sb.Covariate(shares, centre=np.log(usual_survival), prior_at=0)
ocean = {"gamma": survival}

# %%
priors = {
    "productivity": sb.Pooled(
        log_mean=sb.Normal(1, 0.5**-0.5),
        log_sd=sb.GammaPrecision(0.1, 0.1),
        centred=True,
    ),
    "beta": sb.LogNormal(1, 0.1**-0.5),
    "gamma": sb.Shared(sb.Normal(0, 0.01**-0.5)),
    "sigma": sb.GammaPrecision(0.01, 0.01),
}
base = sb.fit(
    broods, sb.ricker, priors, covariates=ocean, draws=draws, seed=seed
)

# %%
page.show_model(base)

# %% [markdown]
# The report tries seven variants. Two of them matter for the advice, because they remove the Ricker curve's downturn:
#
# - **Larger capacity** pins each unit's equilibrium at 1.5 times the base model's.
# - **Depensatory** pins it at 1.75 times, and adds {term}`depensation`, so that a small stock does badly.
#
# The report's text puts that prior on $1/\beta$, but in its table it is the equilibrium that rose. We follow the table, and assume that "highly informative" means within 2%.
#
# The report prints no priors for its Deriso and power curves. Their $\beta$ means something else, so it takes this library's weak prior.

# %% tags=["show-input"]
vague = sb.LogNormal(0, 0.001**-0.5)


class Variant(NamedTuple):
    curve: sb.Curve
    changes: dict  # to the base model's priors; None drops one


def pinned_at(seq):
    """Put a tight prior on the equilibrium, in place of beta's."""
    return {"beta": None, "seq": sb.LogNormal(np.log(seq), 0.02)}


def variants(base_seq):
    """The variants, given each unit's equilibrium in the base model."""
    larger = pinned_at(1.5 * base_seq)
    weakened = pinned_at(1.75 * base_seq) | {"depensation": depensation}
    straight = {"beta": None, "gamma": None}
    return {
        "ricker_no_covariate": Variant(sb.ricker, {"gamma": None}),
        "ricker_independent": Variant(sb.ricker, {"productivity": vague}),
        "ricker_prior_capacity": Variant(sb.ricker, larger),
        "ricker_depensatory": Variant(sb.depensatory(sb.ricker), weakened),
        "density_independent": Variant(sb.density_independent, straight),
        "deriso": Variant(sb.deriso, {"shape": -0.9, "beta": None}),
        "power": Variant(sb.power, {"beta": None}),
    }


# %%
models = study.fit_variants(
    base,
    variants,
    broods=broods,
    priors=priors,
    ocean=ocean,
    usual_survival=usual_survival,
)
study.comparison(models)

# %% [markdown]
# ## Each unit's curve

# %%
study.curves(models)
study.reference_points(models, checked_units)

# %% [markdown]
# Smolts per km divides the most recruits by the hatchery index and by the length of stream. Wild smolts probably survive better than the index, which makes these figures too high.

# %%
study.umsy_by_survival(models)
study.residuals(models)

# %% [markdown]
# ## Black Creek
#
# The Strait of Georgia has one monitored wild population. The report fits the same curves to it, with that region's hatchery index.
# The [smolt chapter](coho_smolts) shows how Black Creek compares with other streams.
# The report does not print the prior on productivity for one stock, so we use a vague one.

# %%
creek = study.black_creek(models, productivity=vague)
