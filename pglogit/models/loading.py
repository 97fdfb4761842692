"""A saved file in, a fitted estimator out."""

import os
from collections.abc import Mapping
from typing import Any

from pglogit.design import structures_of
from pglogit.models.classifiers import BinomialLogit, MultinomialLogit, OrdinalLogit
from pglogit.models.counts import NegativeBinomial, Poisson
from pglogit.models.fitting import estimator_of
from pglogit.storing.checking import check_type
from pglogit.storing.options import options_from_json


def load(
    path: str | os.PathLike[str], *, context: Mapping[str, Any] | None = None
) -> BinomialLogit | Poisson | NegativeBinomial | MultinomialLogit | OrdinalLogit:
    """Restore a fit from the file that its ``save`` wrote. No code from the file is run.

    Parameters
    ----------
    path : str or path
        The file.
    context : dict, optional
        Your own functions and variables that the formula uses, by name.

    Returns
    -------
    BinomialLogit, Poisson, NegativeBinomial, MultinomialLogit or OrdinalLogit
    """
    from pglogit.storing import files as storage  # a fit alone needs no xarray

    fit, groups, stored = storage.read(path, context)
    response = fit.design.response
    with storage.reading(path, "is damaged"):
        options = options_from_json(stored)
        if response.is_nominal and response.reference != 0:
            options["reference"] = response.labels[response.reference]
        for part, design in zip(fit.family.parts[1:], fit.design.more, strict=True):
            options[part.option] = design.formula
        options["group_structure"] = structures_of(fit.design) or None
        estimator: Any = estimator_of(fit.family)(fit.design.formula, **options)
        check_type(estimator, type(estimator), "options")
        estimator._adopt(fit, groups)
    return estimator
