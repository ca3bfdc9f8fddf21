"""NUTS, as nutpie runs it, tried again with more effort until its draws pass their diagnostics."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from salmonbook._support import progress
from salmonbook.models import libraries
from salmonbook.models.brood_data import BroodData
from salmonbook.models.diagnostics import CHAINS, Diagnostics
from salmonbook.models.draws import Sample
from salmonbook.models.spec import Model

if TYPE_CHECKING:
    from nutpie.compile_pymc import CompiledPyMCModel
    from nutpie.sample import _BackgroundSampler
    from pyarrow import RecordBatch

    from salmonbook.models.graph import HiddenStates

ATTEMPTS = 4
_TUNING_DRAWS = 500
# From nutpie's names for its statistics to ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}

Chain = dict[str, np.ndarray]  # each of nutpie's variables and statistics, by draw
Chains = dict[str, np.ndarray]  # the same, by chain and draw


@dataclass(frozen=True)
class _Effort:
    """How hard one attempt tries.

    Attributes:
        target_accept: The nearer to 1, the smaller the sampler's steps.
        thinning: How many draws are made for each one that is kept.
        continues: Whether it adds to the last attempt's chains, and does not start afresh.
    """

    target_accept: float = 0.95
    thinning: int = 1
    continues: bool = False

    def after(self, failure: Diagnostics, most_thinning: int) -> _Effort | None:
        """What to try next, if anything: smaller steps for divergences, longer chains for poor mixing."""
        if failure.divergences:
            return _Effort(1 - (1 - self.target_accept) / 5, thinning=max(self.thinning, 2))
        if self.thinning >= most_thinning:
            return None
        return _Effort(
            self.target_accept,
            thinning=min(3 * self.thinning, most_thinning),
            # Chains that are far apart were badly tuned, so their draws are not worth keeping.
            continues=failure.r_hat < 1.1,
        )


class _Settings(NamedTuple):
    """The settings of one run of nutpie, under its own names."""

    chains: int
    draws: int
    tune: int
    target_accept: float


def nuts(
    model: Model,
    data: BroodData,
    draws_per_chain: int,
    seed: int,
    label: str = "",
    states: HiddenStates | None = None,
    attempts: int = ATTEMPTS,
) -> Sample:
    """Sample a complete model. If every attempt fails, the last is returned, and says so.

    With a `label`, it shows its progress. With `states`, it estimates the true broods too.
    """
    libraries.quieten_pytensor()
    from salmonbook.models.shortcuts import density  # it imports PyMC, which takes seconds

    sampler, decode = density.prepare(model, data, states)
    most_thinning = 27 if data.stock_count == 1 else 9
    effort = _Effort()
    chains: Chains = {}
    for attempt in range(attempts):
        length = draws_per_chain * effort.thinning
        shown = _label_of_attempt(label, attempt, effort)
        if effort.continues:
            seeds = np.random.SeedSequence([seed, attempt]).generate_state(CHAINS).tolist()
            chains = _continued(sampler, chains, length, effort, seeds, shown)
        else:
            chains = _afresh(sampler, length, effort, seed, shown)
        sample = _thinned(chains, effort.thinning, decode)
        next_effort = effort.after(sample.diagnostics, most_thinning)
        if sample.diagnostics.passed or next_effort is None:
            break
        effort = next_effort
    return sample


def _label_of_attempt(label: str, attempt: int, effort: _Effort) -> str:
    if not label or attempt == 0:
        return label
    return f"{label}, for longer" if effort.continues else f"{label}, again"


def _afresh(
    sampler: CompiledPyMCModel, length: int, effort: _Effort, seed: int, label: str
) -> Chains:
    tune = _TUNING_DRAWS * min(effort.thinning, 2)
    settings = _Settings(CHAINS, draws=length, tune=tune, target_accept=effort.target_accept)
    return _run([sampler], [seed], label, settings)


def _continued(
    sampler: CompiledPyMCModel,
    chains: Chains,
    length: int,
    effort: _Effort,
    seeds: list[int],
    label: str,
) -> Chains:
    """The chains, each carried on from its last draw until it has this `length`."""
    last_draws = chains["unconstrained_draw"][:, -1]
    resumed = [_starting_at(sampler, point) for point in last_draws]
    more = length - chains["diverging"].shape[1]
    settings = _Settings(1, draws=more, tune=_TUNING_DRAWS, target_accept=effort.target_accept)
    added = _run(resumed, seeds, label, settings)
    return {name: np.concatenate([chains[name], added[name]], axis=1) for name in added}


def _starting_at(sampler: CompiledPyMCModel, point: np.ndarray) -> CompiledPyMCModel:
    return dataclasses.replace(sampler, initial_point_func=lambda seed: point.copy())


def _thinned(
    chains: Chains, thinning: int, decode: Callable[[Chains], dict[str, np.ndarray]]
) -> Sample:
    """One draw in each `thinning`, with the chains end to end. Every divergence still counts."""
    kept = {}
    for name, by_chain in chains.items():
        thinned = by_chain[:, ::thinning]
        kept[name] = thinned.reshape(CHAINS * thinned.shape[1], -1)
    values = decode(kept)
    statistics = {
        ours: kept[theirs][:, 0] for theirs, ours in _STATISTICS.items() if theirs in kept
    }
    statistics["diverging"] = np.asarray(chains["diverging"].reshape(-1, thinning).any(axis=1))
    divergences = int(chains["diverging"].sum())
    return Sample(values, Diagnostics.of_chains(values, divergences), statistics)


def _run(
    samplers: list[CompiledPyMCModel], seeds: list[int], label: str, settings: _Settings
) -> Chains:
    """Run the samplers side by side, and show their progress."""
    import nutpie

    from salmonbook.models.shortcuts.taped_sampler import draws_made

    made_before = draws_made(samplers[0])
    to_make = CHAINS * (settings.draws + settings.tune)
    with contextlib.ExitStack() as on_exit:
        runs = []
        for sampler, seed in zip(samplers, seeds, strict=True):
            run = nutpie.sample(
                sampler,
                seed=seed,
                blocking=False,  # left to block, nutpie would answer Ctrl-C with a partial trace
                return_raw_trace=True,  # to dress it for ArviZ can take as long as to sample it
                progress_bar=False,
                store_unconstrained=True,
                **settings._asdict(),
            )
            on_exit.callback(_cancel, run)
            runs.append(run)
        show_share = on_exit.enter_context(progress.share(label))

        def show_progress() -> None:
            show_share((draws_made(samplers[0]) - made_before) / to_make)

        chains = []
        for run in runs:
            chains += _wait_for(run, show_progress)
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}


def _wait_for(run: _BackgroundSampler, meanwhile: Callable[[], None]) -> list[Chain]:
    import pyarrow  # nutpie brings it

    while True:
        meanwhile()
        with contextlib.suppress(TimeoutError):
            draws, statistics = run.wait(timeout=0.3).get_arrow_trace()
            break
    chains = []
    for tables in zip(draws, statistics, strict=True):
        chains.append(_as_chain(*map(pyarrow.record_batch, tables)))
    return chains


def _cancel(run: _BackgroundSampler) -> None:
    with contextlib.suppress(Exception):  # it has finished
        run.cancel()


def _as_chain(draws: RecordBatch, statistics: RecordBatch) -> Chain:
    """One chain's two tables as arrays, without the draws that tuned the sampler."""
    tuning_draws = statistics["tuning"].true_count
    columns = {name: draws[name] for name in draws.column_names}
    for name in (*_STATISTICS, "unconstrained_draw"):
        if name in statistics.column_names:
            columns[name] = statistics[name]

    chain = {}
    for name, column in columns.items():
        kept = column[tuning_draws:]
        holds_vectors = column.type.num_fields > 0
        if holds_vectors:
            chain[name] = kept.flatten().to_numpy(zero_copy_only=False).reshape(len(kept), -1)
        else:
            chain[name] = kept.to_numpy(zero_copy_only=False)
    return chain
