# %% [markdown]
# # Fraser sockeye: what if the biology is wrong?
#
# A rule must work in a future that may not resemble the past. Here we change one belief at a time.
#
# ## Productivity falls
#
# We cut every stock's productivity, down to a twentieth of its past level, and manage by the TAM rule.
# Beside the two curves is a mixed model, which takes Ricker for the nine stocks where the report chose it, and Larkin for the rest.

# %% tags=["remove-cell"]
import studies

studies.resume("fraser_sockeye_3", globals())

# %%
falling = sb.sweep("productivity_scale", np.arange(1, 21) / 20)

# %%
by_productivity = study.falling_productivity(world, falling)

# %% [markdown]
# Productivity can also differ by stock and year. In this assumed pattern, the least productive half of the stocks slide to a third of their productivity in 16 years, and recover in another 16.

# %%
study.slump(world, years_ahead=[0, 16, 32], scales=[1, 1 / 3, 1])

# %% [markdown]
# ## Ricker against Larkin
#
# The two curves tell different stories about the cycles. To see them plainly, we turn off luck and use each curve's median parameters.

# %%
cycles = study.without_luck(world)

# %% [markdown]
# ## En-route loss
#
# Warmer rivers may make losses worse, and crowded ones may too. A fixed rate takes no notice of them.
# The TAM rule does, but only as well as it can foresee them.

# %%
by_loss = study.en_route_loss(world)

# %% [markdown]
# ## Depensation
#
# Very small runs may do badly, when mates are scarce or predators take a fixed number. Here a brood loses a share of its recruits, the toll, whenever its spawners are few: by default, below the benchmark.

# %%
toll = sb.sweep("depensation", np.arange(10) / 10)

# %%
study.depensation(world, toll)

# %% [markdown]
# ## Four worlds
#
# The report ends by running every rule under both curves, at average and at half productivity.

# %%
four_worlds = study.four_worlds(world, fixed_rates, [*targets, *tam_rules])

# %% [markdown]
# ## Beyond the report
#
# ### The cost of believing the wrong curve
#
# Pick the fixed rate with the largest catch under one curve. Then let the other be true.

# %%
study.wrong_curve(world, fixed_rates)

# %% [markdown]
# ### Catch against risk
#
# Each point below is one rule from the last page. A rule is *beaten* if another gives more catch with no more risk to the weakest stock. Only the unbeaten ones are worth arguing over.

# %%
study.trade_off(stocks, [fixed_rates, *targets, *tam_rules])

# %% [markdown]
# ### History, replayed
#
# We give each stock the luck and the en-route losses that it really had, and change only the rule.

# %%
study.replay(world, curves)

# %% [markdown]
# ## Against the report

# %%
from studies.sockeye_claims import Simulations, claims

study.scorecard(
    claims,
    world,
    report_priors,
    curves,
    comparison,
    Simulations(
        fixed_rates=fixed_rates,
        targets=targets,
        tam_rules=tam_rules,
        by_overlap=by_overlap,
        by_productivity=by_productivity,
        by_loss=by_loss,
        cycles=cycles,
        four_worlds=four_worlds,
    ),
)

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
study.most_at_risk(tam_rules.cap)

# %% [markdown]
# **2. Use the results.** For each group, find the highest fixed rate at which no stock is below its benchmark in over half of the years.

# %% tags=["solution"]
study.highest_safe_rates(stocks, fixed_rates)

# %% [markdown]
# **3. Change the world.** Let losses come from the worse half of the record. Which rule gives up catch, and which gives up spawners?

# %% tags=["solution"]
study.worse_losses(world)

# %% [markdown]
# **4. Write a rule.** Fish at 60%, but close the fishery in any year when over 30% of the fish will die on the way.


# %% tags=["solution"]
def unless_the_river_is_hot(run, loss):
    return np.where(loss > 0.3, 0, 0.6)


# %% tags=["solution"]
study.try_rule(world, unless_the_river_is_hot)

# %% tags=["answer"]
study.answer(world, curves, fixed_rates, chosen_rules, by_limit)
