"""The laws that the approximate methods draw from, and their distances from the true CDF."""

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_simpson
from scipy.optimize import brentq

from pglogit import polyagamma
from pglogit.compiled.jit import kernel
from pglogit.distribution.default.large import matched_parts

POLE = np.pi**2 / 4


@kernel
def parts_of_the_default(z):
    return matched_parts(z)


def true_transform(t, h, z):
    """log E exp(itX)."""
    s = np.sqrt(z * z / 4 - 0.5j * t)
    return h * (0.5j * t / (abs(z) / 2 + s) + np.log((1 + np.exp(-abs(z))) / (1 + np.exp(-2 * s))))


def default_transform(t, h, z):
    scale, shift, mean, concentration = parts_of_the_default(float(z))
    rest = 2j * t * mean / (1 + np.sqrt(1 - 2j * t * mean / concentration))
    return h * (1j * t * shift + rest - np.log(1 - 1j * t * scale))


def gamma_transform(t, h, z):
    rates = 2 * np.pi**2 * (np.arange(200) + 0.5) ** 2 + z * z / 2
    return -h * np.log(1 - 1j * np.divide.outer(t, rates)).sum(axis=-1)


def error_by_inversion(transform, h, z):
    """Gil-Pelaez's formula on the difference of two characteristic functions."""
    mean, deviation = polyagamma.mean(h, z), polyagamma.std(h, z)
    step = 0.1 / deviation
    count = 128
    while max(law(count * step, h, z).real for law in (transform, true_transform)) > -25:
        count *= 2
    t = (np.arange(count) + 0.5) * step
    difference = np.exp(transform(t, h, z)) - np.exp(true_transform(t, h, z))
    x = mean + deviation * np.linspace(-5, 5, 501)
    return abs((np.exp(-1j * np.outer(x, t)) @ (difference / t)).imag).max() * step / np.pi


def cumulant_function(v):
    """K, K′ and K″ of J*(1) at u = v/2."""
    root = np.sqrt(v + 0j)
    x = (np.tan(root) / root).real
    log_cosine = (np.log(1 + np.exp(2j * root)) - 1j * root).real - np.log(2)
    return -log_cosine, x, x * x + (1 - x) / v


def saddle_law(h, z):
    """Points and the normalised saddlepoint CDF there, by quadrature over the saddlepoint."""
    ends = [
        brentq(lambda w, x=x: cumulant_function(POLE - np.exp(w))[1] - 4 * x / h, -25, 40)
        for x in (polyagamma.ppf(1e-13, h, z), polyagamma.isf(1e-13, h, z))
    ]
    w = np.linspace(*ends, 4001)
    v = POLE - np.exp(w)
    value, x, curvature = cumulant_function(v)
    log_weight = w + 0.5 * np.log(curvature) + h * (value - (v + z * z / 4) * x / 2)
    mass = cumulative_simpson(np.exp(log_weight - log_weight.max()), initial=0)
    return h * x / 4, mass / mass[-1]


def normal_law(h, z):
    mean, deviation = polyagamma.mean(h, z), polyagamma.std(h, z)
    return stats.truncnorm(-mean / deviation, np.inf, mean, deviation)


def cdf_error(method, h, z):
    """The largest difference between a method's CDF and the true one."""
    if method == "saddle":
        x, cdf = (values[::4] for values in saddle_law(h, z))
    elif method == "normal":
        x = normal_law(h, z).ppf(cdf := np.linspace(0.001, 0.999, 500))
    else:
        return error_by_inversion(default_transform if method == "auto" else gamma_transform, h, z)
    return abs(cdf - polyagamma.cdf(x, h, z)).max()
