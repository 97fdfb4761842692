"""Replay a design on new rows."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.formulas.binding import without_redundant_y
from pglogit.design.formulas.expression import columns_of
from pglogit.design.formulas.missing import gather_for
from pglogit.design.frames.arrays import as_frame, checked_array
from pglogit.design.frames.row_data import RowData, gather, refuse_missing
from pglogit.design.frames.table import Frame, is_frame
from pglogit.design.learning.training import build_rows
from pglogit.design.terms.design import Design
from pglogit.design.terms.matrices import ArrayPredictors, FramePredictors
from pglogit.design.terms.model_rows import Rows

_NOTHING = RowData()


def replay(
    design: Design,
    data: Any,
    given: RowData = _NOTHING,
    *,
    response: bool = False,
    trials: bool = False,
    offset: bool = True,
    groups: bool = True,
    sizes: bool = False,
    owner: str = "The model",
) -> Rows:
    """New rows under a fit's design. The flags say what is needed; `offset` is the first design's.

    With `sizes`, trials and weights are read too, if the rows have the fit's columns for them.

    Under a formula, rows that lack a value are left out; `Rows.scatter` puts them back as NaN.
    """
    if design.from_array:
        x = checked_array(data)
        _require_width(x.shape[1], design, owner)
        given = _complete(given, design, None, response, trials, offset)
        gathered = gather({}, given, None, x.shape[0])
        refuse_missing(gathered)
        index = data.index if isinstance(data, pd.DataFrame) else None
        return replace(build_rows(ArrayPredictors(design, x), gathered, response), index=index)
    frame = _frame(data, design, owner)
    left_side = design.response.expressions
    given = given.with_weights_as_trials() if design.response.is_proportion else given
    given = without_redundant_y(given, left_side, frame) if response else given
    given = _complete(given, design, frame, response, trials, offset)
    if sizes:
        named = {role: design.sources.get(role) for role in ("trials", "sample_weight")}
        given = replace(given, **{role: name for role, name in named.items() if name in frame})
        has_pair = len(left_side) == 2 and all(name in frame for name in columns_of(left_side))
        trials = trials or has_pair or given.trials is not None
    needs_pair = len(left_side) == 2 and trials and given.trials is None
    expressions = [
        e for each in design.designs for e in each.expressions(offset or each is not design, groups)
    ]
    expressions += left_side if needs_pair or (response and given.y is None) else ()
    columns = {name: frame[name] for name in columns_of(expressions)}
    gathered = gather_for(expressions, columns, given, frame)
    if design.formula is None:
        refuse_missing(gathered)
    predictors = FramePredictors(design, gathered.table, offset, groups)
    for each in predictors.designs:
        each.evaluate()
    return build_rows(predictors, gathered, response, response or trials)


def _frame(data: Any, design: Design, owner: str) -> Frame:
    if design.formula is not None:
        return Frame(data)
    if not is_frame(data):
        is_table = isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype == object
        data = as_frame(data if is_table else checked_array(data))
    frame = Frame(data)
    if design.feature_names is None or not frame.is_named:
        _require_width(len(frame.names), design, owner)
        frame.rename(design.feature_names)
    return frame


def _require_width(width: int, design: Design, owner: str) -> None:
    if width != design.n_features:
        raise ValueError(
            f"X has {width} features, but {owner} is expecting {design.n_features} features "
            "as input."
        )


def _complete(
    given: RowData, design: Design, frame: Frame | None, response: bool, trials: bool, offset: bool
) -> RowData:
    """Keep the row data that is needed, and take from the new rows what the fit took by name."""
    if given.trials is not None and not design.response.is_binomial:
        raise ValueError("Only the binomial model takes trials.")
    needed = {"y": response, "trials": trials or response, "offset": offset}
    found = {role: value for role, value in given.given().items() if needed.get(role, response)}
    left_side = design.response.expressions

    def has(names: Iterable[str]) -> bool:
        return frame is not None and all(name in frame for name in names)

    for role, source in design.sources.items():
        if role in found or not needed.get(role, response) or (role == "y" and left_side):
            continue
        if isinstance(source, float) or (isinstance(source, str) and has([source])):
            found[role] = source
        elif role in needed:
            column = f"a column {source!r}, or " if source else ""
            raise ValueError(
                f"The model was fitted with {role}, which the new rows need too: "
                f"give {column}{role}= with a value for each row."
            )
    is_pair = len(left_side) == 2
    if is_pair and trials and "trials" not in found and not has(columns_of(left_side)):
        raise ValueError(
            f"The new rows need their trials: give trials=, or the columns of "
            f"{design.response.name}."
        )
    return RowData(**found)
