"""The compiled loop's own arithmetic, and when and how it is loaded."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from longeva.errors import SpeedWarning

numba = pytest.importorskip("numba")
kernel = pytest.importorskip("longeva.books.engine.kernel")

_RUN = """
import sys
import longeva as lv

basis = lv.fit(lv.read_mortality("bundled:us"), ages=(50, 100), years=(1970, 2017)).forecast()
members = lv.Members(age=range(55, 95), sex="male", annual_amount=1)
book = lv.AnnuityBook(members=members, mortality=basis, individual_risk="none")
bond = lv.LongevityBond(mortality=basis, sex="male", age=65, payment=1, term=25)
for position, paths in (bond, 100_000), (book, 1000), (book, 20_000):
    simulation = lv.Simulation(paths=paths)
    valuation = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=simulation)
    valuation.run(position.legs(2026))
    print("longeva.books.engine.kernel" in sys.modules, sys.modules.get("numba") is not None)
"""


@pytest.fixture(scope="module")
def power():
    return np.vectorize(numba.njit(**kernel._OPTIONS)(kernel.power_of_two))


def test_powers_of_two_are_right_to_fifteen_digits(power):
    rng = np.random.default_rng(0)
    exponents = np.r_[np.linspace(-1.5, 1.5, 601), rng.uniform(-1020, 1020, 400)]
    for exponent, found in zip(exponents, power(exponents), strict=True):
        assert abs(Decimal(found) / 2 ** Decimal(exponent) - 1) < 1e-15


@np.errstate(all="ignore")
def test_powers_of_two_keep_their_limits_and_pass_on_nan(power):
    exponents = [-np.inf, -1e300, -1100, 0, 10, 1100, 1e300, np.inf, np.nan]
    np.testing.assert_equal(power(exponents), [0, 0, 0, 1, 1024, np.inf, np.inf, np.inf, np.nan])
    assert power(-np.geomspace(1e-300, 1, 2000)).max() <= 1


def test_logarithms_are_right_to_fifteen_digits_and_pass_on_nan():
    log = np.vectorize(numba.njit(**kernel._OPTIONS)(kernel.log_two))
    values = np.r_[np.linspace(0.5, 2, 601), np.geomspace(1e-300, 1e300, 401)]
    np.testing.assert_allclose(log(values), np.log2(values), rtol=1e-15, atol=2e-16)
    with np.errstate(all="ignore"):
        assert np.isnan(log(np.nan))


def test_only_a_large_run_of_a_book_loads_the_compiler():
    run = subprocess.run([sys.executable, "-c", _RUN], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["False"] * 4 + ["True"] * 2


def test_without_numba_a_large_run_says_so_and_goes_on():
    script = f"import sys; sys.modules['numba'] = None{_RUN}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["False"] * 6
    assert run.stderr.count("Numba is not installed") == 1


def test_a_damaged_cache_is_reported_and_the_loop_is_compiled_afresh(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel._load()
    assert kernel._load().stats.cache_hits
    (saved,) = tmp_path.rglob("*.nbc")
    saved.write_bytes(saved.read_bytes()[:100])
    with pytest.warns(SpeedWarning, match="Set NUMBA_CACHE_DIR"):
        assert kernel._load().signatures == kernel.pay.signatures
