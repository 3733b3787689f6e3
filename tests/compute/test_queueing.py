import math

import numba
import numpy as np
import pytest
from scipy import stats

from geoems.compute.queueing import erlang_b, erlang_c, mg1_wait, mgc_wait, mmc_wait


def test_erlang_b_is_the_last_term_of_a_truncated_poisson_law():
    servers, load = np.array([0, 1, 3, 10, 500]), np.array([2, 0.5, 2, 12, 480.0])
    expected = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    assert erlang_b(servers, load) == pytest.approx(expected)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.6), (3, 2.0), (8, 7.1)])
def test_erlang_c_and_its_wait_agree_with_the_birth_and_death_chain(servers, load):
    present = np.arange(2000)
    chance = np.cumprod([1, *(load / np.minimum(present[1:], servers))])
    chance /= chance.sum()
    assert erlang_c(servers, load) == pytest.approx(chance[servers:].sum())
    queue = chance @ np.maximum(present - servers, 0)
    assert mmc_wait(servers, load / 5, 5.0) == pytest.approx(queue / (load / 5))
    assert mgc_wait(servers, load / 5, 5.0, 50.0) == pytest.approx(queue / (load / 5))


def test_the_wait_for_one_server_agrees_with_lindleys_recursion():
    rng = np.random.default_rng(1)
    walk = np.cumsum(rng.uniform(0, 6, 500_000) - rng.exponential(5, 500_000))
    simulated = (walk - np.minimum.accumulate(walk)).mean()
    assert mg1_wait(0.2, 3.0, 12.0) == pytest.approx(simulated, rel=0.03)
    assert mgc_wait(1, 0.2, 3.0, 12.0) == pytest.approx(mg1_wait(0.2, 3.0, 12.0))


def test_overload_waits_for_ever_and_no_calls_wait_no_time():
    assert mg1_wait(1.0, 1.0, 2.0) == mmc_wait(2, 1.0, 2.0) == mmc_wait(0, 1.0, 1.0) == math.inf
    assert erlang_c(2, 3.0) == 1
    assert mgc_wait(0, 0.0, 0.0, 0.0) == 0


def test_the_formulas_work_inside_a_compiled_loop():
    assert numba.njit(lambda: mgc_wait(1, 0.2, 3.0, 12.0))() == pytest.approx(3)
