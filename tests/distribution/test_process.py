"""Threads, Ctrl-C and imports."""

import _thread
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pglogit import random_polyagamma


@pytest.mark.parametrize("size", [None, 300])
def test_threads_that_share_a_generator_make_the_same_draws_as_one_thread(size):
    def draws(rng, count):
        return [random_polyagamma(2.7, 1, size=size, random_state=rng) for _ in range(count)]

    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(draws, [np.random.default_rng(1)] * 4, [500] * 4))
    alone = draws(np.random.default_rng(1), 2000)
    np.testing.assert_array_equal(np.sort(shared, axis=None), np.sort(alone, axis=None))


@pytest.mark.parametrize("size", [None, 3])
def test_a_draw_waits_for_the_generators_lock_and_gives_it_back(size):
    rng = np.random.default_rng(2)
    random_polyagamma(size=size, random_state=rng)
    with ThreadPoolExecutor(1) as pool:
        with rng.bit_generator.lock:
            draw = pool.submit(random_polyagamma, size=size, random_state=rng)
            with pytest.raises(TimeoutError):
                draw.result(timeout=0.2)
        assert np.all(draw.result() > 0)
        assert rng.bit_generator.lock.acquire(blocking=False)
        rng.bit_generator.lock.release()


@pytest.mark.parametrize(
    ("method", "h", "size"), [(None, 2.7, 50_000_000), ("gamma", 1, 10**6), ("devroye", 1e5, 2000)]
)
@pytest.mark.usefixtures("ctrl_c_raises")
def test_ctrl_c_stops_a_long_call_part_of_the_way(method, h, size):
    out, finished = np.zeros(size), threading.Event()

    def interrupt_once_started():
        while not finished.wait(0.001):
            if out[0] > 0:
                return _thread.interrupt_main()

    watcher = threading.Thread(target=interrupt_once_started)
    watcher.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            random_polyagamma(h, out=out, method=method)
    finally:
        finished.set()
        watcher.join()
    assert out[-1] == 0


def test_the_distribution_imports_no_heavy_library():
    script = """if True:
        import sys
        from pglogit import draw_polyagamma, polyagamma_cdf, polyagamma_pdf, random_polyagamma
        random_polyagamma(size=2)
        print(sorted({"arviz", "pandas", "scipy.stats", "sklearn"} & set(sys.modules)))
        from pglogit import polyagamma
        print(sorted({"arviz", "pandas", "scipy.stats", "sklearn"} & set(sys.modules)))
    """
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2])
    assert printed.split() == [b"[]", b"['scipy.stats']"]
