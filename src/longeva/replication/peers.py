"""Longeva beside stored results of R's StMoMo 0.4.1, AER 1.2-10 and sampleSelection 1.2-12."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from longeva.household import heckman, tobit
from longeva.models import Fit, Forecast, fit, rate_quantiles
from longeva.readers import read_mortality
from longeva.replication.tolerances import STANDARD_ERRORS
from longeva.simulation import Simulation

# Both sides stop an optimiser, so neither has every digit. Parameters pass through zero.
RELATIVE_GAP, PARAMETER_GAP = 1e-6, 1e-5

_ALL_AGES = "LC_log_0_100"
_LEVELS = {"q005": 0.005, "q025": 0.025, "q500": 0.5, "q975": 0.975, "q995": 0.995}
_PEER_PATHS = 10_000
_NORMAL = NormalDist()


class Agreement(NamedTuple):
    """Values that both sides computed, and the last of them as an example."""

    subject: str
    figures: str
    compared: int
    agreeing: int
    example: str
    theirs: float
    ours: float


def compare_with_r(folder: Path) -> dict[str, list[Agreement]]:
    """Every comparison, by topic. `folder` holds R's results and their inputs."""
    peer = {file.stem: pd.read_csv(file) for file in folder.glob("stmomo_*.csv")}
    data = read_mortality(folder / "ew_male.csv", sex="male")
    fits = {name: _fit(data, name) for name in peer["stmomo_fits"]["model"]}
    walks = json.loads((folder / "stmomo_random_walk.json").read_text(encoding="utf-8"))
    return {
        "StMoMo's fits": [row for name in fits for row in _fitted(name, fits[name], peer)],
        "StMoMo's forecasts": [
            row for name in walks for row in _forecast(name, fits[name], walks[name], peer)
        ],
        "StMoMo's simulation": list(
            _quantiles(fits[_ALL_AGES], peer["stmomo_simulation_quantiles"])
        ),
        "Tobit and Heckman": [*_tobit(folder), *_heckman(folder)],
    }


def _agreement(
    labels: tuple[str, str, str], theirs: ArrayLike, ours: ArrayLike, gap: ArrayLike | None = None
) -> Agreement:
    subject, figures, example = labels
    expected, found = np.ravel(theirs).astype(float), np.ravel(ours).astype(float)
    agrees = np.abs(found - expected) <= (RELATIVE_GAP * np.abs(expected) if gap is None else gap)
    return Agreement(
        subject, figures, len(expected), int(agrees.sum()), example, expected[-1], found[-1]
    )


def _fit(data: Any, name: str) -> Fit:
    if name == _ALL_AGES:
        return fit(data, "lc", ages=(0, 100))
    model, link = name.lower().split("_")
    return fit(data, model, link=link, ages=(55, 89), clip=3)


def _of(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table[table["model"] == name]


def _fitted(name: str, fitted: Fit, peer: dict[str, pd.DataFrame]) -> Iterator[Agreement]:
    keys = ["npar", "nobs", "loglik", "aic", "bic", "deviance"]
    ours = [getattr(fitted.statistics(), key) for key in keys]
    yield _agreement((name, "statistics", "deviance"), _of(peer["stmomo_fits"], name)[keys], ours)

    cells = _of(peer["stmomo_fitted_rates"], name).query("weight > 0").set_index(["age", "year"])
    rates = fitted.fitted_rates().stack()[cells.index]
    yield _agreement(
        (name, "fitted rates", "age {} in {}".format(*cells.index[-1])), cells["rate"], rates
    )

    by_age, by_year, by_cohort = fitted.parameters()
    theirs = _of(peer["stmomo_parameters"], name).dropna(subset="value").groupby("param")["value"]
    own = {"ax": by_age.get("a"), "gc": by_cohort.get("g"), "kt": by_year.T}
    shared = [key for key in own if key in theirs.groups]
    yield _agreement(
        (name, "a, g and k", "the last k"),
        np.concatenate([theirs.get_group(key) for key in shared]),
        np.concatenate([np.ravel(np.asarray(own[key])) for key in shared]),
        PARAMETER_GAP,
    )


def _forecast(
    name: str, fitted: Fit, walk: dict[str, Any], peer: dict[str, pd.DataFrame]
) -> Iterator[Agreement]:
    forecast = Forecast(source=fitted, parameter_risk=False)
    dynamics = forecast.dynamics()
    yield _agreement(
        (name, "covariance and drift", "the last drift"),
        np.append(walk["sigma"], walk["drift"]),
        np.append(forecast.covariance(), dynamics["drift"]),
    )

    central, cells = forecast.central(2012, 20), _of(peer["stmomo_forecast_rates"], name)
    rate = central.q if "logit" in name else central.mu
    ours = [rate("male", age, year) for age, year in cells[["age", "year"]].to_numpy()]
    example = "age {} in {}".format(*cells[["age", "year"]].iloc[-1])
    yield _agreement((name, "central rates", example), cells["rate"], ours)

    bounds = _of(peer["stmomo_forecast_kt"], name)
    index, ahead = dynamics.iloc[bounds["term"] - 1], bounds["year"].to_numpy() - 2011
    mean = index["last"] + ahead * index["drift"]
    reach = _NORMAL.inv_cdf(0.975) * index["volatility"] * np.sqrt(ahead)
    yield _agreement(
        (name, "k and its 95% bounds", "the last upper bound"),
        bounds[["mean", "lower95", "upper95"]].T,
        [mean, mean - reach, mean + reach],
    )


def _quantiles(fitted: Fit, theirs: pd.DataFrame) -> Iterator[Agreement]:
    found = rate_quantiles(
        Forecast(source=fitted, parameter_risk=False),
        "male",
        (2012, 2061),
        levels=list(_LEVELS.values()),
        simulation=Simulation(paths=60_000),
    ).to_frame()
    cells = list(zip(theirs["age"], theirs["year"], strict=True))
    for column, level in _LEVELS.items():
        ours = found.reindex([(level, *cell) for cell in cells])
        q, q_error = ours["q"].to_numpy(), ours["q_standard_error"].to_numpy()
        # R's rates are lognormal, which gives the error of a quantile of its paths.
        spread = math.sqrt(level * (1 - level) / _PEER_PATHS) / _NORMAL.pdf(_NORMAL.inv_cdf(level))
        peer_error = theirs[column] * theirs["sd"] / theirs["mean"] * spread
        yield _agreement(
            (_ALL_AGES, f"{level:.1%} quantiles of m", "age {} in {}".format(*cells[-1])),
            theirs[column],
            -np.log1p(-q),
            STANDARD_ERRORS * np.hypot(peer_error, q_error / (1 - q)),
        )


def _formula(text: str) -> tuple[str, list[str]]:
    outcome, terms = text.split(" ~ ")
    return outcome, terms.split(" + ")


def _coefficients(subject: str, rows: list[dict[str, Any]], ours: Any) -> Agreement:
    return _agreement(
        (subject, "coefficients and standard errors", "the last coefficient"),
        [(row["se"], row["estimate"]) for row in rows],
        ours.to_frame()[["standard_error", "estimate"]],
    )


def _tobit(folder: Path) -> Iterator[Agreement]:
    cases = json.loads((folder / "tobit_affairs.json").read_text(encoding="utf-8"))
    data = pd.read_csv(folder / "affairs.csv")
    for case, subject in ("left0", "Tobit, above 0"), ("left0_right4", "Tobit, from 0 to 4"):
        peer = cases[case]
        upper = peer["right"] or math.inf
        capped = data.assign(affairs=data["affairs"].clip(upper=upper))
        fitted = tobit(capped, *_formula(peer["formula"]), upper=upper)
        *rows, log_scale = peer["coefficients"]
        yield _coefficients(subject, rows, fitted.coefficients)
        yield _agreement(
            (subject, "scale, its error, log-likelihood", "log-likelihood"),
            [peer["scale"], log_scale["se"] * peer["scale"], peer["loglik"]],
            [fitted.scale, fitted.scale_standard_error, fitted.log_likelihood],
        )


def _heckman(folder: Path) -> Iterator[Agreement]:
    peer = json.loads((folder / "heckman_psid1976.json").read_text(encoding="utf-8"))
    selected, terms = _formula(peer["selection"])
    data = pd.read_csv(folder / "psid1976.csv")
    fitted = heckman(data, *_formula(peer["outcome"]), selected=selected, selection_terms=terms)
    *rows, scale, correlation = peer["two_step"]["coefficients"]
    yield _coefficients("Heckman, selection", rows[: len(terms) + 1], fitted.selection)
    yield _coefficients("Heckman, outcome", rows[len(terms) + 1 :], fitted.outcome)
    yield _agreement(
        ("Heckman", "scale, correlation, probit log-likelihood", "log-likelihood"),
        [scale["estimate"], correlation["estimate"], peer["two_step"]["probit_loglik"]],
        [fitted.scale, fitted.correlation, fitted.probit_log_likelihood],
    )
