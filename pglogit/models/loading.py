"""A saved file in, a fitted estimator out."""

import os
from collections.abc import Mapping
from typing import Any

from pglogit.models.classifiers import BinomialLogit, MultinomialLogit, OrdinalLogit
from pglogit.models.counts import NegativeBinomial, Poisson
from pglogit.models.fitting import estimator_of
from pglogit.storing.checking import check_type, reading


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
    from pglogit.storing import files  # a fit alone needs no xarray

    fit, groups, options = files.read(path, context)
    with reading(path):
        estimator: Any = estimator_of(fit.family)(**options)
        check_type(estimator, type(estimator), "options")
        estimator._adopt(fit, groups)
    return estimator
