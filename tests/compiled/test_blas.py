"""Fits that overlap, on threads that live on."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pglogit.mcmc.running.blas import single_threaded_blas


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize("first_to_end", [0, 1])
def test_overlapping_fits_hold_the_limit_and_then_lift_it(first_to_end):
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as a, ThreadPoolExecutor(1) as b:
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        fits = [(thread, single_threaded_blas()) for thread in (a, b)]
        for thread, fit in fits:
            thread.submit(fit.__enter__).result()
        for thread, fit in (fits[first_to_end], fits[1 - first_to_end]):
            assert thread.submit(blas_threads).result() == {1}
            thread.submit(fit.__exit__, None, None, None).result()
        assert blas_threads() == {2}
