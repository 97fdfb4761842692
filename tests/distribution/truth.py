"""PG(h, z) in arbitrary precision, by routes that share nothing with the package."""

import mpmath as mp
import numpy as np


def log_laplace(t, h, z):
    """log E exp(-tX), on the branch that is continuous off the negative axis."""

    def log_cosh(s):
        return s + mp.log(1 + mp.exp(-2 * s))

    half = abs(mp.mpf(z)) / 2
    return h * (log_cosh(half) - log_cosh(mp.sqrt(half**2 + t / 2)))


def cumulants(h, z, count=4):
    with mp.workdps(200):
        unit = max(1, abs(mp.mpf(z))) ** 2
        series = mp.taylor(lambda t: mp.re(log_laplace(-t * unit, h, z)), 0, count, h=1e-30)
        return [series[n] * mp.factorial(n) / unit**n for n in range(1, count + 1)]


def _alternating_sum(h, z, term):
    """Sum term(2n + h) against the series' coefficients, and give the largest summand too."""
    total, weight, largest, n = 0, (2 * mp.cosh(z)) ** h, 0, 0
    while True:
        value = weight * term(2 * n + h)
        total, largest = total + value, max(largest, abs(value))
        if abs(value) < largest * mp.eps:
            return total, largest
        weight *= -(n + h) / (n + 1)
        n += 1


def _with_enough_digits(compute):
    digits = 50
    while True:
        with mp.workdps(digits):
            values, largest = compute()
            if all(value > largest * mp.eps * 1e20 for value in values):
                return [float(mp.log(value)) for value in values]
        digits *= 2


def log_density(x, h, z):
    def compute():
        y, b, half = 4 * mp.mpf(x), mp.mpf(h), abs(mp.mpf(z)) / 2
        total, largest = _alternating_sum(b, half, lambda a: a * mp.exp(-a * a / (2 * y)))
        front = 4 * mp.exp(-half * half * y / 2) / mp.sqrt(2 * mp.pi * y**3)
        return [front * total], front * largest

    return _with_enough_digits(compute)[0]


def log_tails(x, h, z):
    """The logs of the lower and upper tails, from the series of inverse Gaussian CDFs."""

    def compute():
        y, b, half = 4 * mp.mpf(x), mp.mpf(h), abs(mp.mpf(z)) / 2

        def term(a):
            pair = (mp.exp(-s * a) * mp.ncdf((s * y - a) / mp.sqrt(y)) for s in (half, -half))
            return sum(pair)

        total, largest = _alternating_sum(b, half, term)
        return [total, 1 - total], largest

    lower, upper = _with_enough_digits(compute)
    return (lower, complement(lower)) if lower < upper else (complement(upper), upper)


def complement(log_chance):
    return float(mp.log1p(-mp.exp(log_chance)))


def logs_by_fourier(x, h, z):
    """The logs of the density and of both tails, for a large h and x off the mean."""
    with mp.workdps(30):
        x, pole = mp.mpf(x), -(mp.pi**2 + mp.mpf(z) ** 2) / 2

        def exponent(t):
            return t * x + log_laplace(t, h, z)

        low, high = mp.mpf(-10), mp.mpf(40)
        for _ in range(50):
            middle = (low + high) / 2
            rising = mp.re(exponent(pole + mp.exp(middle + 1e-8)) - exponent(pole + mp.exp(middle)))
            low, high = (low, middle) if rising > 0 else (middle, high)
        centre, step = pole + mp.exp(low), mp.exp(low) / 1000
        height = mp.re(exponent(centre))
        width = step / mp.sqrt(2 * (height - mp.re(exponent(centre + 1j * step))))
        spacing = min(width / 2, abs(centre) / 8)
        nodes = [centre + 1j * spacing * (k + 0.5) for k in range(int(12 * width / spacing))]
        values = [mp.exp(exponent(t) - height) * spacing / mp.pi for t in nodes]
        tail = sum(value / t for value, t in zip(values, nodes, strict=True))
        density, tail = (float(height + mp.log(abs(mp.re(s)))) for s in (sum(values), tail))
    return (density, tail, complement(tail)) if centre > 0 else (density, complement(tail), tail)


def worst_error(draws, h, z):
    """The largest error, in standard errors, of the mean, variance and three Laplace transforms."""
    mean, variance, _, fourth = cumulants(h, z)
    with mp.workdps(80):
        deviation = mp.sqrt(variance)
        u = (draws - float(mean)) / float(deviation)
        checks = [(u, 0, 1), (u * u, 1, fourth / variance**2 + 2)]
        for s in (0.2, 0.6, 1.5):
            rates = (s / deviation, 2 * s / deviation)
            once, twice = (mp.exp(log_laplace(t, h, z) + t * mean) for t in rates)
            checks.append((np.exp(-s * u), once, twice - once**2))
        return max(abs(v.mean() - float(m)) / float(mp.sqrt(s2 / u.size)) for v, m, s2 in checks)
