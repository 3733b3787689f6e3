import numba
import numpy as np
import pytest
from scipy import stats

from geoems.compute.queueing import erlang_b, erlang_c


def test_erlang_b_is_the_last_term_of_a_truncated_poisson_law():
    servers, load = np.array([0, 1, 3, 10, 500]), np.array([2, 0.5, 2, 12, 480.0])
    expected = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    assert erlang_b(servers, load) == pytest.approx(expected)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.6), (3, 2.0), (8, 7.1)])
def test_erlang_c_agrees_with_the_birth_and_death_chain(servers, load):
    present = np.arange(2000)
    chance = np.cumprod([1, *(load / np.minimum(present[1:], servers))])
    chance /= chance.sum()
    assert erlang_c(servers, load) == pytest.approx(chance[servers:].sum())


def test_under_overload_every_call_waits():
    assert erlang_c(2, 3.0) == 1


def test_the_formulas_work_inside_a_compiled_loop():
    assert numba.njit(lambda: erlang_c(1, 0.6))() == pytest.approx(0.6)
