"""`random_polyagamma` takes what the `polyagamma` package takes, and refuses the rest by name."""

import array

import numpy as np
import pytest
from numpy.random import MT19937, PCG64, SFC64, Generator, Philox, RandomState, SeedSequence
from numpy.testing import assert_array_equal

from pglogit import random_polyagamma
from tests.distribution import truth

METHODS = [None, "auto", "exact", "devroye", "alternate", "saddle", "gamma", "normal", "hybrid"]


@pytest.mark.parametrize("method", METHODS)
def test_scalars_give_a_float(method):
    assert type(random_polyagamma(2, 0.5, method=method)) is float


def test_every_kind_of_scalar_gives_the_same_draw():
    kinds = [(2, 1), (2.0, True), (np.int8(2), np.float32(1)), (np.float64(2), np.uint64(1))]
    draws = {random_polyagamma(*p, method=m, random_state=1) for p in kinds for m in METHODS[:2]}
    assert len(draws) == 1


@pytest.mark.parametrize(
    ("h", "z", "size", "shape"),
    [
        (1, 0, 3, (3,)),
        (1, 0, 0, (0,)),
        (1, 0, (), ()),
        (1, 0, np.array([2, 1]), (2, 1)),
        (np.array(1.0), 0, None, ()),
        ([1], 0, None, (1,)),
        ([], 0, None, (0,)),
        ((1, 2), [[0], [1], [2]], None, (3, 2)),
        (range(1, 3), 0, [3, 2], (3, 2)),
    ],
)
def test_shapes(h, z, size, shape):
    draws = random_polyagamma(h, z, size=size)
    assert (draws.shape, draws.dtype) == (shape, np.float64)
    assert (draws > 0).all()


@pytest.mark.parametrize("method", METHODS[1:])
def test_each_element_gets_its_own_parameters(method):
    h, z = np.array([200, 1000, 1000]), np.array([[1], [8]])
    draws = random_polyagamma(h, z, size=(150, 2, 3), method=method, random_state=2)
    np.testing.assert_allclose(draws.mean(axis=0), h * np.tanh(z / 2) / (2 * z), rtol=0.03)


def test_parameters_stay_aligned_over_a_long_call():
    h = np.random.default_rng(3).choice([1e3, 1e6], 200_001)
    np.testing.assert_allclose(random_polyagamma(h, random_state=3), h / 4, rtol=0.2)


def test_draws_depend_on_values_and_not_on_their_layout():
    z = np.arange(600.0).reshape(20, 30) % 7
    expected = random_polyagamma(np.full(z.shape, 2.0), z, random_state=4)
    frozen = z.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + z.tobytes(), offset=1).reshape(z.shape)
    others = (
        z.tolist(),
        z.astype(">f4"),
        z.astype(object),
        np.asfortranarray(z),
        frozen,
        unaligned,
    )
    for same in (*others, z.repeat(2, axis=1)[:, ::2]):
        assert_array_equal(random_polyagamma(2, same, random_state=4), expected)


@pytest.mark.parametrize(
    "out",
    [
        np.zeros(6),
        np.zeros((3, 2)),
        np.zeros((3, 2), order="F"),
        np.zeros(12)[::2],
        np.zeros(6, np.float32),
        array.array("d", [0] * 6),
        memoryview(np.zeros(6)),
    ],
)
def test_out_is_filled_and_returned(out):
    assert random_polyagamma(2, 1, out=out, random_state=5) is out
    np.testing.assert_allclose(np.ravel(out), random_polyagamma(2, 1, size=6, random_state=5), 1e-7)


@pytest.mark.parametrize("shift", [0, 1])
def test_out_may_overlap_the_parameters(shift):
    values = np.linspace(1, 9, 1001)
    z, out = values[:1000], values[shift : 1000 + shift]
    expected = random_polyagamma(1, z, random_state=6)
    assert_array_equal(random_polyagamma(1, z, out=out, random_state=6), expected)


def test_size_wins_over_out():
    out = np.zeros(3)
    assert random_polyagamma(size=2, out=out).shape == (2,)
    assert not out.any()


@pytest.mark.parametrize("size", [None, 5])
def test_seeds_reproduce_and_generators_advance(size):
    seeds = (7, np.int64(7), [7], SeedSequence(7), PCG64(7), Generator(PCG64(7)))
    first, *others = (random_polyagamma(size=size, random_state=seed) for seed in seeds)
    assert_array_equal(others, [first] * 5)
    assert np.all(random_polyagamma(size=size) != random_polyagamma(size=size))
    for make in (RandomState, SFC64, np.random.default_rng):
        one, twin = make(7), make(7)
        first = random_polyagamma(size=size, random_state=one)
        assert_array_equal(first, random_polyagamma(size=size, random_state=twin))
        assert np.all(first != random_polyagamma(size=size, random_state=one))


@pytest.mark.parametrize("bits", [MT19937(8), Philox(8)])
def test_other_bit_generators_give_the_right_law(bits):
    singles = np.array([random_polyagamma(1, 2, random_state=bits) for _ in range(20_000)])
    assert truth.worst_error(singles, 1, 2) < 5
    pairs = np.array([random_polyagamma(2.7, size=2, random_state=bits) for _ in range(5000)])
    assert truth.worst_error(pairs.ravel(), 2.7, 0) < 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("h", "z"), [(0, 0), (-1, 0), (np.nan, 0), (np.inf, 0), (1, np.nan), (1, -np.inf)]
)
def test_invalid_parameters_raise_or_give_nan(method, h, z):
    name, out = "z" if h == 1 else "h", np.zeros(3)
    with pytest.raises(ValueError, match=f"{name} must be"):
        random_polyagamma(h, z, method=method)
    with pytest.raises(ValueError, match=rf"{name}\[1\] is"):
        random_polyagamma([1, h, 2], [0, z, 0], method=method, out=out)
    assert not out.any()
    assert np.isnan(random_polyagamma(h, z, method=method, disable_checks=True))
    draws = random_polyagamma([1, h, 2], [0, z, 0], method=method, disable_checks=True)
    assert np.isnan(draws).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("method", "h", "other"),
    [
        ("devroye", 1.5, "exact"),
        *((method, 1e6, "auto") for method in ("exact", "devroye", "alternate")),
        ("saddle", 1e13, "auto"),
    ],
)
def test_outside_its_domain_a_method_names_one_that_works(method, h, other):
    with pytest.raises(ValueError, match=rf"{method}.* h\[1\] is {h}.*method='{other}' works"):
        random_polyagamma([1, h], method=method)
    assert random_polyagamma(h, method=other) > 0
    assert np.isnan(random_polyagamma(h, method=method, disable_checks=True))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"method": "fast"}, ValueError, "'devroye'.*not 'fast'"),
        ({"h": "1"}, TypeError, "h must hold real numbers"),
        ({"z": [1j]}, TypeError, "z must hold real numbers"),
        ({"z": [[1], [1, 2]]}, TypeError, "z must hold real numbers"),
        ({"h": None}, ValueError, "h is nan"),
        ({"h": np.ma.array([1, 2], mask=[0, 1])}, ValueError, r"h\[1\] is nan"),
        ({"h": [1, 2], "z": [1, 2, 3]}, ValueError, "do not broadcast"),
        ({"h": [1, 2], "size": 3}, ValueError, "h of shape"),
        ({"z": [1, 2], "out": np.zeros(3)}, ValueError, "z of shape"),
        ({"size": 2.0}, TypeError, "integer"),
        ({"out": [0.0]}, TypeError, "out must be an array"),
        ({"out": np.zeros(2, int)}, TypeError, "floating-point"),
        ({"out": np.broadcast_to(0.0, 2)}, ValueError, "read-only"),
        ({"random_state": 1.5}, ValueError, "random_state must be"),
    ],
)
def test_other_faults_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        random_polyagamma(**arguments)
