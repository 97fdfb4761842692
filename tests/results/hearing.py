"""Small fits, and what they say."""

import warnings

from sklearn.exceptions import ConvergenceWarning

SMALL = {"draws": 200, "chains": 2, "n_jobs": 1, "random_state": 0, "progress": False}


def heard(function, *args, **options):
    """The result, and the text of its warnings but for those of short chains."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = function(*args, **options)
    return result, "\n".join(str(each.message) for each in caught)


def fitted(function, *args, **options):
    return heard(function, *args, **SMALL | options)[0]


def said(function, *args, **options):
    return heard(function, *args, **SMALL | options)[1]
