"""What one partition cannot know is refused."""

import pandas as pd
import pytest

from pglogit.design import ResponseRule, RowData
from pglogit.design.formulas.binding import plan_formula
from pglogit.design.frames.table import Frame
from pglogit.design.learning.survey import survey
from tests.design.helpers import frame

DATA = frame().assign(day=pd.date_range("2023-01-01", periods=60))


def surveyed(term):
    plan = plan_formula(f"y ~ {term}", Frame(DATA), RowData(), {"pd": pd})
    return survey(plan, ResponseRule("binomial"), DATA)


@pytest.mark.parametrize(
    "term", ["I((day - day.min()).dt.days)", "np.digitize(x, x.quantile([0.5]))", "k.isin(n)"]
)
def test_code_that_needs_other_rows_is_refused(term):
    with pytest.raises(NotImplementedError, match="not supported on a Dask frame"):
        surveyed(term)


def test_a_constant_is_no_statistic():
    assert surveyed("I((day - pd.Timestamp('2023-01-01')).dt.days)").n_used == 60
