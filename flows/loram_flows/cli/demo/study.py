"""The demo's study: gene networks that were estimated from simulated data, in an xarray store.

Each patient has a true network, which is a DAG. Gene expression follows it from one time point to
the next, with noise. The estimate regresses each gene on all genes one time point earlier, and
keeps the significant coefficients. So it misses some true edges, and its false ones close cycles.
"""

import string

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import loram
from loram import InputError
from loram_storage import commands

MAX_PATIENTS = 10_000  # the study is made in memory

_GENES = [f"gene{letter}" for letter in string.ascii_uppercase[:16]]
_TIME_POINTS = 100
_EFFECT_SCALE = 0.25  # takes the weights of `loram.generate` to magnitudes from 0.125 to 0.5
_MIN_T_STATISTIC = 2  # a test at about the 5% level
_PATIENTS_PER_CHUNK = 1000
_DIMENSIONS = ("patient", "regulator", "target")
# The store's title. It also tells an earlier demo's store, which may be replaced, from a user's.
_TITLE = "Simulated gene networks of loram demo"


def simulate(patients: int) -> xr.Dataset:
    """A dataset with each patient's estimated network as ``weights``, and the true one."""
    estimates = []
    truths = []
    for patient in range(patients):
        # Without noise, the generated graph is its true DAG.
        dag = loram.generate(len(_GENES), noise_scale=0, seed=patient).adjacency
        effects = _EFFECT_SCALE * dag.toarray()
        expression = _time_course(effects, np.random.default_rng(patient))
        estimates.append(_lagged_regression(expression))
        truths.append(effects != 0)
    return xr.Dataset(
        {"weights": (_DIMENSIONS, np.stack(estimates)), "truth": (_DIMENSIONS, np.stack(truths))},
        coords={
            "patient": [f"p{number:02}" for number in range(1, patients + 1)],
            "regulator": _GENES,
            "target": _GENES,
        },
        attrs={"title": _TITLE},
    )


def write(study: xr.Dataset, store: commands.Location) -> None:
    """Store the study in place of nothing, or of an earlier demo's."""
    attributes = store / ".zattrs"
    if store.is_file() or (store.children() and _TITLE.encode() not in (attributes.read() or b"")):
        raise InputError(f"{store} was not written by loram demo; pass another --out")
    # In zarr 3, xarray would warn that text coordinates have no specification yet.
    chunks = {"chunks": (_PATIENTS_PER_CHUNK, len(_GENES), len(_GENES))}
    study.to_zarr(store.url, mode="w", zarr_format=2, encoding=dict.fromkeys(study, chunks))


def _time_course(effects: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """Expression by time point and gene: noise, plus the effects of the time point before."""
    expression = rng.normal(size=(_TIME_POINTS, len(effects)))
    for time in range(1, _TIME_POINTS):
        expression[time] += expression[time - 1] @ effects
    return expression


def _lagged_regression(expression: NDArray[np.float64]) -> NDArray[np.float64]:
    """Entry ``[i, j]`` is the effect of gene i on another gene j, or 0 if it is not significant."""
    before = expression[:-1]
    after = expression[1:]
    precision = np.linalg.inv(before.T @ before)
    slopes = precision @ before.T @ after

    degrees_of_freedom = before.shape[0] - before.shape[1]
    noise_variances = np.sum((after - before @ slopes) ** 2, axis=0) / degrees_of_freedom
    standard_errors = np.sqrt(np.outer(np.diag(precision), noise_variances))
    slopes[np.abs(slopes) < _MIN_T_STATISTIC * standard_errors] = 0
    np.fill_diagonal(slopes, 0)
    return slopes
