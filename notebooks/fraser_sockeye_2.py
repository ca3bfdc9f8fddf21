# %% [markdown]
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

# %% tags=["remove-cell"]
import studies

studies.resume("fraser_sockeye_2", globals())


# %%
def metrics(benchmarks, low_catches):
    return {
        "safe": sb.SpawnersAbove(benchmarks, years=4),
        "p_low_catch": sb.LowCatch(low_catches),
        "median_catch": sb.MedianCatch(),
    }


# %%
world = study.assumptions(stocks, curves, metrics, trials)

# %% [markdown]
# ## A fixed exploitation rate
#
# The simplest rule takes the same share of every run. Here is one stock by itself, with this library's weak priors, and a fifth of its fish assumed to die on the way:

# %%
rates = sb.sweep("exploitation_rate", np.arange(5, 91, 5) / 100)

sockeye = sb.load("fraser_sockeye/spawner_recruit")
quesnel = sb.one_stock(sockeye, "Quesnel")
quesnel_fit = sb.fit(quesnel, lags=(1, 2, 3), seed=seed)
return_ages = {4: 0.96, 5: 0.04}
fish = sb.Population.from_fit(quesnel_fit, quesnel, return_ages, trials)

benchmark = known.loc["Quesnel", "benchmark_2"]
scores = metrics(benchmark, low_catches=200_000)
outcome = sb.simulate(
    fish, sb.FixedRate(rates), years, metrics=scores, loss=0.2, seed=seed
)

# %%
study.one_stock(outcome)

# %% [markdown]
# The results below do that for all the stocks at once, in their groups, with the last page's fits. Each stock has a rate at which its risk takes off. Catch climbs slowly to its peak, and falls fast beyond it.

# %%
fixed_rates = study.fixed_rate(world, rates)
chosen_rules = study.chosen_rules(world, fixed_rates)

# %% [markdown]
# ## A fixed escapement
#
# This rule catches every fish above a target. Stocks that swim together cannot each have their own rate, so a group must follow its weakest stock or its strongest.

# %%
targets = study.fixed_escapement(world, sb.sweep("multiple", range(1, 11)))

# %% [markdown]
# ## Total allowable mortality
#
# The Fraser's own rule lies between those two. It limits the total allowable mortality (TAM): catch and en-route loss together.
#
# Small runs are left alone, but for a *floor*. Middling runs are fished down to a fixed escapement. From the *cut-back point* on, mortality stays at the *cap*. Suppose that a fifth of the fish will die on the way:

# %%
rule = sb.TotalAllowableMortality(cap, cut_back=1_600_000, floor=floor)
for run in (300_000, 1_000_000, 3_000_000):
    page.say(f"A run of {run:,} is fished at {rule(run, loss=0.2):.0%}.")

# %% [markdown]
# We move each of the three settings in turn.

# %%
half_millions = range(500_000, 5_000_001, 500_000)
points = sb.sweep("cut_back", [10_000, 100_000, *half_millions])
caps = sb.sweep("cap", np.arange(40, 91, 5) / 100)
floors = sb.sweep("floor", [0.02, *np.arange(5, 41, 5) / 100])

# %%
tam_rules = study.tam_rule(world, points, caps, floors)

# %% [markdown]
# ## Runs overlap
#
# The groups do not pass the fishery one at a time. On a day when a weak group is present, the others cannot be fished harder than it can.
#
# A group can count as present by the calendar, in the *window* that holds 90% of its run. Or it can count by *abundance*, when it is over 10% of that day's fish.

# %%
by_overlap = study.overlap(world)

# %% [markdown]
# ## Choose a rule
#
# Now put the two main rules side by side, and change the world that they must work in. A good rule is one that you would not regret if productivity halved.

# %%
by_limit = study.choose(world, rates)
