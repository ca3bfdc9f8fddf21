"""Fits as NetCDF files, in the layout that ArviZ opens."""

import dataclasses
import json
import uuid
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from salmonbook import __version__, curves, priors
from salmonbook.curves import Curve
from salmonbook.errors import InputError, _check_format
from salmonbook.models import Covariate, Fit, sampling, spec

__all__ = ["load_fit", "save_fit"]

FORMAT = 1
_KINDS = {name: getattr(priors, name) for name in priors.__all__} | {"Covariate": Covariate}


def save_fit(fit: Fit, path: str | Path) -> None:
    """Write a fit as NetCDF, which `load_fit` and `arviz.from_netcdf` open.

    The groups are `posterior`, `log_likelihood`, `observed_data` and `diagnostics`.
    """
    path = Path(path)
    if path.suffix.lower() != ".nc" or not path.parent.is_dir():
        raise InputError(f"Cannot save a fit as {path}. Give a .nc file, in a folder that exists.")
    parts = [
        {**vars(model), "curve": _describe(model.curve), "stocks": stocks}
        for model, stocks in fit._parts
    ]
    pointwise = fit.log_likelihood().drop_vars(["stock", "brood_year"]).rename("log_recruits")
    groups = {
        "posterior": _by_chain(fit.posterior),
        "log_likelihood": _by_chain(pointwise.to_dataset()),
        "observed_data": _as_dataset(fit.broods, "brood"),
        "diagnostics": _as_dataset(fit.diagnostics, "part"),
    }
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {
        "salmonbook_format": FORMAT,
        "salmonbook_version": __version__,
        "name": fit.name,
        "models": json.dumps(parts, default=_encode),
    }
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        tree.to_netcdf(draft, engine="h5netcdf")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load_fit(path: str | Path, curve: Curve | None = None) -> Fit:
    """Open a fit that `save_fit` wrote. A file holds no code, so give a `curve` of your own again."""
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        found = int(tree.attrs["salmonbook_format"])
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{path} is missing, or is not a whole saved fit. Check the path, or save it again."
        ) from None
    _check_format(path, found, FORMAT)
    parts = []
    for part in json.loads(tree.attrs["models"], object_hook=_decode):
        stocks, described = part.pop("stocks"), part.pop("curve")
        part["lags"] = tuple(part["lags"])
        parts.append((spec.Model(curve or _rebuild(path, **described), **part), stocks))
    posterior = xr.Dataset(coords={"stock": tree["posterior"].coords["stock"].values.tolist()})
    for name, draws in tree["posterior"].data_vars.items():
        posterior[name] = draws.dims[1:], draws.values.reshape(-1, *draws.shape[2:])
    broods, diagnostics = (
        pd.DataFrame({name: v.values.tolist() for name, v in tree[group].data_vars.items()}).rename(
            columns=dict(json.loads(tree[group].attrs["columns"]))
        )
        for group in ("observed_data", "diagnostics")
    )
    return Fit(tree.attrs["name"], posterior, broods, diagnostics, _parts=tuple(parts))


def _by_chain(draws: xr.Dataset) -> xr.Dataset:
    # A thinned fit may not divide evenly into the chains that it came from.
    chains = 1 if draws.sizes["draw"] % sampling.CHAINS else sampling.CHAINS
    size = draws.sizes["draw"] // chains
    split = {
        name: (("chain", *v.dims), v.values.reshape(chains, size, *v.shape[1:]))
        for name, v in draws.items()
    }
    labels = {"chain": np.arange(chains), "draw": np.arange(size)}
    return xr.Dataset(split, labels | {n: v.values.tolist() for n, v in draws.coords.items()})


def _as_dataset(table: pd.DataFrame, row: str) -> xr.Dataset:
    # A user's column may have a slash in its name, which NetCDF forbids.
    names = {name.replace("/", "|"): name for name in table}
    columns = {safe: (row, np.array(table[name].tolist())) for safe, name in names.items()}
    return xr.Dataset(columns, attrs={"columns": json.dumps(names)})


def _describe(curve: Curve) -> dict[str, Any]:
    base = next((c.name for c in curves._NAMED.values() if c.effect is curve.effect), None)
    return {"name": curve.name, "base": base, "peak": curve.peak, "depensation": curve.depensation}


def _rebuild(path: str | Path, base: str | None, **described: Any) -> Curve:
    if base is None:
        raise InputError(f'{path} was fitted with your curve "{described["name"]}". Give `curve`.')
    return dataclasses.replace(curves._named(base), **described)


def _encode(value: Any) -> dict[str, Any]:
    if isinstance(value, np.ndarray):
        return {"_kind": "array", "values": value.tolist()}
    return {"_kind": type(value).__name__, **vars(value)}


def _decode(value: dict[str, Any]) -> Any:
    kind = value.pop("_kind", None)
    if kind == "array":
        return np.array(value["values"], dtype=float)
    return _KINDS[kind](**value) if kind else value
