"""Check that the parts of a stored fit agree with each other."""

import math
from functools import singledispatch
from typing import Any

import numpy as np

from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.smooth_calls import MOST_IN_TENSOR, MOST_K
from pglogit.design.terms.coding import Layout
from pglogit.design.terms.design import Design
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.groups import Group
from pglogit.design.terms.response import Response
from pglogit.design.terms.smooths import Smooth
from pglogit.design.terms.splines import MOST_KNOTS, Curve, Surface
from pglogit.design.terms.tensors import Tensor
from pglogit.families import Family
from pglogit.priors import Laplace, Normal, Priors, StudentT
from pglogit.priors.distributions.lkj import LKJ
from pglogit.priors.distributions.positive import PositivePrior
from pglogit.results.posterior.names import first_coefficient
from pglogit.storing.checking import require


@singledispatch
def check_agreement(record: Any) -> None:
    """Check a record's sizes and positions, which later steps index and allocate by."""


@check_agreement.register
def _expression(expression: Expression) -> None:
    is_own = not expression.is_column or expression.columns == (expression.name,)
    require(is_own, f"the columns of {expression.name!r}")


@check_agreement.register
def _response(response: Response) -> None:
    n_labels = len(response.labels)
    is_enough = n_labels > 1 if response.has_categories else n_labels == 2 * response.is_binomial
    require(is_enough and sorted(response.order) == [*range(n_labels)], "the response's labels")
    require(response.is_binomial or not response.has_trials, "the trials")
    require(len(response.expressions) <= 2, "the response's expressions")


@check_agreement.register
def _group(group: Group) -> None:
    is_whole = {len(cell) for cell in group.cells} == {len(group.keys)} != {0}
    require(is_whole and len(set(group.cells)) == len(group.cells), "a group's levels")
    if smooth := group.smooth:
        is_alone = group.blocks == tuple(range(smooth.basis.width)) and not group.structure
        require(is_alone and smooth.by is None, f"the levels of {smooth.name}")
    if group.structure:
        is_keyed = 0 <= group.along < len(group.keys)
        require(is_keyed and group.level_structure, "the labels of a group's structure")
    require(len(group.blocks) == len(group.layout.names) > 0, "a group's terms")


@check_agreement.register(Curve)
@check_agreement.register(Surface)
def _basis(basis: Curve | Surface) -> None:
    n_knots, n_variables = len(basis.knots), 1 if isinstance(basis, Curve) else 2
    shapes = dict.fromkeys(("low", "high", "spread"), (n_variables,)) | {
        "knots": (n_knots, n_variables),
        **dict.fromkeys(("values", "weights"), (n_knots, basis.width)),
        "plane": (3, basis.width),
    }
    arrays = {name: vars(basis)[name] for name in shapes.keys() & vars(basis)}
    is_sound = all(a.shape == shapes[name] and np.isfinite(a).all() for name, a in arrays.items())
    require(is_sound and 0 < basis.width < n_knots <= MOST_KNOTS, "a smooth's arrays")
    steps = np.diff(basis.knots[:, 0]) if isinstance(basis, Curve) else basis.spread
    require((steps > 0).all() and (basis.low < basis.high).all(), "a smooth's knots")


@check_agreement.register
def _tensor(tensor: Tensor) -> None:
    require(2 <= len(tensor.margins) <= 3 and tensor.width < MOST_IN_TENSOR, "a tensor's margins")


@check_agreement.register
def _smooth(smooth: Smooth) -> None:
    is_whole = len(smooth.variables) == len(smooth.basis.low)
    is_within = isinstance(smooth.basis, Tensor) or smooth.basis.width < smooth.k
    require(is_whole and is_within and 0 < smooth.k <= MOST_K, f"the sizes of {smooth.name}")
    if by := smooth.multiplier:
        is_finite = math.isfinite(by.centre) and 0 < by.unit < math.inf
        require(is_finite and smooth.by is None, f"the variables of {smooth.name}")


@check_agreement.register
def _design(design: Design) -> None:
    width = len(design.layout.names)
    require(all(0 <= j < width for own in design.terms.values() for j in own), "the terms")
    for smooth in (each for each in design.layout.smooths if each.spans):
        n_variables = [len(smooth.variables)] * len(smooth.curves(design.factors))
        require([len(own) for own in smooth.spans] == n_variables, f"the ranges of {smooth.name}")
    require(all(name == own.name for name, own in design.variables.items()), "the variables")
    require(design.response.expressions or "y" in design.sources, "the response's sources")
    for other in design.more:
        is_part = other.name and other.formula and not (other.more or other.from_array)
        require(is_part and other.variables.keys() <= design.variables.keys(), "the designs")
    if design.feature_names is not None:
        require(len(design.feature_names) == design.n_features, "the features")
    if design.from_array:
        is_bare = not (
            design.layout.factors
            or design.layout.products
            or design.factors
            or design.groups
            or design.more
        )
        require(is_bare and width == design.n_features + design.has_intercept, "the columns")
        return
    for layout in (design.layout, *(group.layout for group in design.groups)):
        _check_layout(layout, design.factors)


def _check_layout(layout: Layout, factors: tuple[Factor, ...]) -> None:
    for coding in (coding for product in layout.products for coding in product):
        require(0 <= coding.factor < len(factors), "the factors")
        factor = factors[coding.factor]
        size = len(factor.levels or factor.fields or [0])
        if coding.contrasts is not None:
            is_right = factor.levels and coding.contrasts.shape == (size, coding.width)
        elif coding.omitted is not None:
            is_right = 0 <= coding.omitted < size == coding.width + 1
        else:
            is_right = coding.width in (0, size)
        require(is_right, f"the columns of {factor.expression.name!r}")
    widths = [math.prod(coding.width for coding in product) for product in layout.products]
    for smooth in layout.smooths:
        require(all(0 <= i < len(factors) for i in smooth.factors), "the factors")
        numbers = smooth.factors if smooth.multiplier else smooth.variables
        is_numbers = all(factors[i].levels is factors[i].fields is None for i in numbers)
        n_curves = 1 if smooth.by is None else len(factors[smooth.by].levels or ())
        require(is_numbers and n_curves, f"the variables of {smooth.name}")
        widths.append(n_curves * smooth.basis.width)
    require(sum(widths) == len(layout.names), "the coefficients' names")


def check_priors(priors: Priors, design: Design, family: Family) -> None:
    """A refit hands them to compiled code, which takes one of the right kind for each parameter."""
    kinds = Normal | StudentT | Laplace if family.has_cutpoints else PositivePrior
    require(all(isinstance(each, kinds) for each in priors.auxiliary.values()), "the priors")
    for own, each in zip(priors.designs, design.designs, strict=True):
        named = sorted(name for names, _ in own.coefficients for name in names)
        shown = each.layout.names[: each.n_unpenalised]
        groups = [group for group in each.outline.groups if not group.smooth]
        pairs = [
            (named, sorted(shown[first_coefficient(each) :])),
            (list(own.smooths), each.outline.smooth_scales),
            ({g: tuple(sds) for g, sds in own.scales.items()}, {g.name: g.terms for g in groups}),
            (own.correlations, {g.name: LKJ() for g in groups if g.pairs}),
            (own.rhos, {g.name: g.rho_prior for g in groups if g.rho_prior}),
        ]
        require(all(stored == needed for stored, needed in pairs), "the priors")
