import threading

import numpy as np
import pytest
from plain_books import YEAR, Drifting, pensioners, tables, valuation
from threadpoolctl import threadpool_info, threadpool_limits

from longeva.books import AnnuityBook, Members
from longeva.simulation import Block, Simulation, TableBasis
from longeva.threads import single_blas_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


pytestmark = pytest.mark.skipif(not blas_threads(), reason="this BLAS has no threads to limit")


def test_the_limit_nests_and_is_lifted_even_by_an_error():
    @single_blas_thread()
    def fail():
        with single_blas_thread():
            pass
        assert blas_threads() == {1}
        raise ZeroDivisionError

    with threadpool_limits(2):
        with pytest.raises(ZeroDivisionError):
            fail()
        assert blas_threads() == {2}


def test_one_thread_leaving_does_not_lift_the_limit_for_another():
    entered, leave = threading.Event(), threading.Event()

    def hold():
        with single_blas_thread():
            entered.set()
            leave.wait(10)

    other = threading.Thread(target=hold)
    with threadpool_limits(2):
        with single_blas_thread():
            other.start()
            entered.wait(10)
        found = blas_threads()
        leave.set()
        other.join()
    assert found == {1}


def test_a_book_has_the_same_digits_wherever_it_is_first_used():
    def values(first_outside):
        basis = Drifting(base=TableBasis(table=tables()))
        members = Members(**pensioners(6))
        (leg,) = AnnuityBook(members=members, mortality=basis, individual_risk="normal").legs(YEAR)
        if first_outside:
            leg.cash_flows(Block(YEAR, leg.years, paths=2))
        return valuation(4).run([leg])[0].present_values.values

    with threadpool_limits(2):
        outside = values(first_outside=True)
    with threadpool_limits(1):
        np.testing.assert_array_equal(outside, values(first_outside=False))


def test_small_blocks_stay_on_the_callers_thread_unless_workers_are_stated():
    def threads(**settings):
        simulation = Simulation(paths=640, **settings)
        return set(simulation.map_blocks(lambda block: threading.get_ident(), 2026, 1, "Trying"))

    assert threads() == {threading.get_ident()}
    assert threading.get_ident() not in threads(workers=2)
