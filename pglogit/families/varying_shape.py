"""The negative binomial whose shape k = exp(κ) differs from row to row. It has no Pólya-Gamma form.

κ is log r, plus η if the variance is linear; log r is fixed, estimated or a second predictor. With
ψ = η - κ, a row gives log P(0) = -k·log(1 + exp(ψ)) for each of its size, and
y·η - y·log(1 + exp(ψ)) + G for each of its count/y. So a zero part can change the size alone.
"""

from pglogit.compiled.elementary import exp, logistic, softplus
from pglogit.compiled.lanes import use_whole_registers
from pglogit.compiled.products import fill
from pglogit.compiled.routines import routine, summing_routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families.family import Block, Routines
from pglogit.families.gamma_mixing import (
    MOST_LOG_SHAPE,
    log_rising,
    rising_slope,
    shape_information,
)

_LOG_R, _IS_LINEAR, _HAS_FORMULA = range(3)  # the family's constants
_KAPPA, _OF_KAPPA, _INFORMATION = range(-3, 0)  # the columns of `Block.scratch` after a zero part's


@routine
def _find_shapes(block: Block) -> None:
    use_whole_registers()
    eta, kappa, n = block.eta, block.scratch[_KAPPA], block.sizes.size
    is_linear, has_formula = block.constants[_IS_LINEAR], block.constants[_HAS_FORMULA]
    fill(kappa[:n], block.auxiliary[0] if block.auxiliary.size else block.constants[_LOG_R])
    for i in range(n if has_formula else 0):
        kappa[i] = eta[1, i]
    for i in range(n):
        kappa[i] = min(kappa[i] + is_linear * eta[0, i], MOST_LOG_SHAPE)


@summing_routine
def _log_likelihood(block: Block) -> float:
    use_whole_registers()
    _find_shapes(block)
    eta, kappa, sizes, total = block.eta[0], block.scratch[_KAPPA], block.sizes, 0.0
    counts, y = block.responses[0], block.responses[1]
    for i in range(sizes.size):
        shape = counts[i] + exp(kappa[i]) * sizes[i]
        total += counts[i] * eta[i] - shape * softplus(eta[i] - kappa[i])
    for i in range(sizes.size):
        total += counts[i] / (y[i] + 1e-300) * log_rising(kappa[i], y[i])
    return total


@summing_routine
def _score(block: Block) -> None:
    use_whole_registers()
    _find_shapes(block)
    eta, kappa, of_kappa = block.eta[0], block.scratch[_KAPPA], block.scratch[_OF_KAPPA]
    counts, y, sizes = block.responses[0], block.responses[1], block.sizes
    residual, is_linear, of_log_r = block.residual[0], block.constants[_IS_LINEAR], 0.0
    for i in range(sizes.size):
        of_kappa[i] = counts[i] / (y[i] + 1e-300) * rising_slope(kappa[i], y[i])
    for i in range(sizes.size):
        tilt, prior_size = eta[i] - kappa[i], exp(kappa[i]) * sizes[i]
        expected = (counts[i] + prior_size) * logistic(tilt)
        rest = of_kappa[i] - prior_size * softplus(tilt)
        residual[i] = counts[i] + (rest if is_linear else -expected)
        of_kappa[i] = rest + expected
        of_log_r += rest + expected
    for i in range(sizes.size if block.constants[_HAS_FORMULA] else 0):
        block.residual[1, i] = of_kappa[i]
    if block.auxiliary.size:
        block.auxiliary_score[0] += of_log_r


@routine
def _information(block: Block, k: int, j: int, out: Vector) -> None:
    """η and κ are orthogonal, and predictor 0 moves both if the variance is linear."""
    use_whole_registers()
    eta, kappa, is_linear = block.eta[0], block.scratch[_KAPPA], block.constants[_IS_LINEAR]
    of_eta, of_kappa = 0.0 if k or j else 1.0, 1.0 if k and j else is_linear
    for i in range(block.sizes.size):
        shape, tilt = exp(kappa[i]), eta[i] - kappa[i]
        p = logistic(tilt)
        out[i] = of_eta * shape * p + of_kappa * shape_information(shape, p, softplus(tilt))


@routine
def _curvature(block: Block, k: int, j: int, weight: Vector) -> None:
    """Fisher's information, as the observed one is indefinite."""
    sizes, information = block.sizes, block.scratch[_INFORMATION]
    _information(block, k, j, information)
    for i in range(sizes.size):
        weight[i] += sizes[i] * information[i]


@routine
def _zero_chance(block: Block, log_chance: Vector, slopes: Matrix) -> None:
    use_whole_registers()
    _find_shapes(block)
    eta, kappa, is_linear = block.eta[0], block.scratch[_KAPPA], block.constants[_IS_LINEAR]
    for i in range(block.sizes.size):
        shape, tilt = exp(kappa[i]), eta[i] - kappa[i]
        whole, of_eta = shape * softplus(tilt), shape * logistic(tilt)
        log_chance[i], slopes[1, i] = -whole, whole - of_eta
        slopes[0, i] = whole if is_linear else of_eta


OF_VARYING_SHAPE = Routines(
    _log_likelihood, _score, _curvature, zero_chance=_zero_chance, information=_information
)
