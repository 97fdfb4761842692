import pytest

from pglogit.priors import Normal
from tests.mcmc.calibration import LEVEL, PROBLEMS, ranks, uniformity


@pytest.mark.parametrize("name", PROBLEMS)
def test_ranks_are_uniform(name):
    assert uniformity(ranks(PROBLEMS[name], 200)) > LEVEL


def test_a_wrong_prior_is_caught():
    assert uniformity(ranks(PROBLEMS["binomial"], 200, Normal(0, 0.5))) < LEVEL
