"""R's everyday functions, with R's meaning, and our spellings of some that a formula lacks."""

import re
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import PolyContrasts

from pglogit.design.formulas.categories import Categories, RFactor
from pglogit.design.frames.labels import Label, as_label, factorise
from pglogit.design.frames.matching import KnownLabels
from pglogit.design.frames.spellings import meaning
from pglogit.design.frames.table import as_values, is_numeric

# Each gives the very same model. What has no such spelling is not listed.
_OUR_SPELLINGS = {
    r"\b(as\.)?ordered`?\(": "factor(x, ordered=TRUE)",
    r"\bns\(": "cr(x, df=4, constraints='center'), with your own df",
    r"\bas\.(numeric|double)`?\(": "x.astype(float), or x.cat.codes + 1 for a factor's codes",
    r"\bas\.integer`?\(": "x.astype(int), or x.cat.codes + 1 for a factor's codes",
    r"\bas\.character`?\(": "x.astype(str)",
    r"\binteraction\(": "a * b, or (1 | a:b) for groups",
    r"(?<![\w.])mean\(": "x.mean()",
    r"(?<![\w.])median\(": "x.median()",
    r"\bsd\(": "x.std()",
    r"\blog\((?=[^()]*,)": "log(x) / log(base)",
    r"(?<![\w.])cut\(": "pd.cut(x, [...]), with the breaks listed",
    r"\bNA\b": "the column beforehand, with NaN in those rows",
    r"\bqlogis\(": "log(p / (1 - p))",
    r"\bweights\(": "the response alone, and pass sample_weight=",
    r"\btrials\(": "y | trials(n), with nothing else on the left side",
    r"\bgr\(": "(1 | g), and pass a covariance as group_structure={'g': KnownCovariance(A)}",
    r"\bt2\(": "te(x, z)",
    r"\bti\(": "te(x, z) in the place of s(x) + s(z) + ti(x, z)",
    r"\b[TF]\b": "TRUE or FALSE",
    r"!(?!=)": "I(~(...))",
    r"%%": "%",
    r"%/%": "//",
    r"&&": "&, with each side in brackets",
    r"\b\d+:\d+\b": "each number, as in c(1, 2, 3)",
}


def hint_for_r_users(text: str) -> str:
    """A sentence with our spelling of something of R's in the text, if it has any."""
    for pattern, ours in _OUR_SPELLINGS.items():
        if found := re.search(pattern, text):
            theirs = found[0].replace("`", "").replace("(", "()")
            return f" For R's {theirs}, write {ours}."
    return ""


def c(*items: Any) -> Any:
    """A vector of constants."""
    if any(isinstance(item, pd.Series) for item in items):
        raise TypeError("c() takes constants, and no columns")
    flat = [each for item in items for each in (item if np.ndim(item) else [item])]
    return list(map(_as_text, flat)) if any(isinstance(x, str) for x in flat) else np.array(flat)


def factor(x: Any, levels: Any = None, labels: Any = None, ordered: bool = False) -> RFactor:
    """Categories, whose contrasts are polynomial if they are ordered."""
    marked = x if isinstance(x, RFactor) and levels is None else RFactor(_data(x), levels=levels)
    if labels is not None:
        if levels is None or np.ndim(labels) != 1 or len(labels) != len(levels):
            raise ValueError("labels= needs levels=c(...), with a level for each label")
        codes, found = factorise(as_values(marked.data, "x"))
        places = KnownLabels(map(as_label, levels)).match(found, "x")
        named = np.array([*map(as_label, labels), None], dtype=object)[np.append(places, -1)[codes]]
        marked = RFactor(named, levels=list(dict.fromkeys(labels)))
    return replace(marked, contrasts=PolyContrasts()) if ordered else marked


def relevel(x: Any, ref: Any) -> RFactor:
    """The same categories with one moved to the front. A number is its position, as in R."""
    if np.ndim(ref) or not (isinstance(ref, str) or ref == int(ref)):
        raise ValueError("ref must be one level in quotes, or its position")
    if isinstance(x, Categories):
        if getattr(x, "reference", None) is not None:
            raise ValueError("for more than the first level, write factor(x, levels=c(...))")
        return RFactor(x.data, x.contrasts, x.levels, reference=ref)
    if is_numeric(x) and not isinstance(ref, str):
        raise ValueError(f"the column holds numbers, so give ref in quotes, as '{ref}'")
    declared = x.dtype.categories if isinstance(x.dtype, pd.CategoricalDtype) else None
    return RFactor(x, levels=declared, reference=ref)


def ifelse(test: Any, yes: Any, no: Any) -> Any:
    """Missing where the test is, or else where the branch that it picks is."""
    test, branches = _plain(test), [_plain(yes), _plain(no)]
    if not is_numeric(test):
        raise TypeError("the test of ifelse must be true or false")
    if not all(map(is_numeric, branches)):  # beside text, numbers are text
        as_text = np.frompyfunc(lambda x: None if np.isnan(x) else _as_text(x), 1, 1)
        branches = [as_text(each) if is_numeric(each) else each for each in branches]
    chosen = np.where(test != 0, *branches)
    if not test.ndim:  # one test gives one value, whatever the branches hold
        return chosen.flat[0]
    return pd.Series(chosen).infer_objects().mask(np.isnan(test))


def pmax(*values: Any, na_rm: bool = False) -> Any:
    """The largest in each row."""
    return reduce(np.fmax if na_rm else np.maximum, values)


def pmin(*values: Any, na_rm: bool = False) -> Any:
    """The smallest in each row."""
    return reduce(np.fmin if na_rm else np.minimum, values)


def is_in(x: Any, table: Any) -> Any:
    """R's ``x %in% table``, which a missing value is not. Beside text, numbers are text."""
    values = as_values(np.atleast_1d(x) if np.isscalar(x) else _data(x), "x")
    items = [as_label(each) for each in (table if pd.api.types.is_list_like(table) else [table])]
    codes, found = factorise(values)
    if any(isinstance(each, str) for each in (*found, *items)):
        found, items = ([_comparable(each) for each in side] for side in (found, items))
    elif values.dtype in (np.float16, np.float32):  # compared in their own precision
        items = np.array(items, values.dtype).tolist()
    is_listed = np.array([*map(set(items).__contains__, found), False])[codes]
    return is_listed[0] if np.isscalar(x) else pd.Series(is_listed)


def is_na(x: Any) -> Any:
    """Whether each value is missing."""
    return pd.isna(_data(x))


def _data(x: Any) -> Any:
    return x.data if isinstance(x, Categories) else x


def _plain(x: Any) -> np.ndarray:
    """An array in which a missing number is NaN."""
    x = _data(x)
    has_gaps = isinstance(x, pd.Series) and is_numeric(x) and x.hasnans
    return x.to_numpy(float, na_value=np.nan) if has_gaps else np.asarray(x)


def _as_text(value: Any) -> str:
    """As R's as.character gives it."""
    label = as_label(value)
    if isinstance(label, bool):
        return str(label).upper()
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def _comparable(label: Label) -> Any:
    own = meaning(label)
    return own if own.form.endswith("date") else _as_text(label)


R_CONSTANTS = {"pi": np.pi, "TRUE": True, "FALSE": False}
R_FUNCTIONS: dict[str, Any] = {
    **{function.__name__: function for function in (c, factor, relevel, ifelse, pmax, pmin)},
    "as.factor": factor,
    "is.na": is_na,
    "%in%": is_in,
}
