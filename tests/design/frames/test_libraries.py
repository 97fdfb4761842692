"""Every dtype of every library, with and without nulls, against plain pandas."""

import datetime as dt
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pglogit.design import replay
from tests.design.helpers import assert_same_rows, build, build_xy, frame, matrix

DATA = frame()
CODES = np.resize([2, 0, 1, 1, 0], 60)
NUMBER = ["y ~ v", "y ~ I(v * v + v)", "y ~ scale(v)", "y ~ (1 | v)", "y ~ offset(v)"]
LABEL = ["y ~ v", "y ~ C(v)", "y ~ (1 | v)", "v ~ x"]
KEY = ["y ~ C(v)", "y ~ (1 | v)", "v ~ x"]
HOURS = [pd.Timestamp("2024-03-01") + pd.Timedelta(hours=h) for h in (0, 25, 50)]
RANKS = ["low", "mid", "high"]
WIDTHS = [np.dtype(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)]

# The three values, their Arrow type, the dtype of plain pandas, and the formulas to try.
CASES = {
    **{str(t): ([1, 100, 127], pa.from_numpy_dtype(t), "int64", NUMBER) for t in WIDTHS},
    "float32": ([0.5, 1.25, 300.0], pa.float32(), float, NUMBER),
    "float64": ([0.1, 0.2, 1e9], pa.float64(), float, NUMBER),
    "bool": ([False, True, True], pa.bool_(), bool, ["y ~ v", "y ~ I(~v)", *KEY]),
    "decimal": ([*map(Decimal, ("0.1", "2.5", "7"))], pa.decimal128(6, 2), float, NUMBER),
    "long": ([10**17 + i for i in range(3)], pa.int64(), "int64", KEY),
    "unsigned": ([2**63 + i for i in range(3)], pa.uint64(), "uint64", KEY),
    "key": ([Decimal(10**17 + i) for i in range(3)], pa.decimal128(20, 0), "int64", KEY),
    "long key": ([Decimal(10**25 + i) for i in range(3)], pa.decimal128(30, 0), object, KEY),
    "text": (["None", "b", "é"], pa.string(), object, [*LABEL, "y ~ I(v.str.len())"]),
    "large text": (["a", "b", "c"], pa.large_string(), object, LABEL),
    "bytes": ([b"a", b"b", b"\xff"], pa.binary(), object, LABEL),
    "time": ([dt.time(1), dt.time(2, 30), dt.time(23)], pa.time64("us"), object, KEY),
    "naive": (HOURS, pa.timestamp("us"), "datetime64[ns]", [*KEY, "y ~ I(v.dt.hour)"]),
    "zoned": (
        [hour.tz_localize("Asia/Tokyo") for hour in HOURS],
        pa.timestamp("us", "Asia/Tokyo"),
        "datetime64[ns, Asia/Tokyo]",
        [*KEY, "y ~ I(v.dt.hour)"],
    ),
    "date": ([h.date() for h in HOURS], pa.date32(), "datetime64[ns]", ["y ~ I(v.dt.day)"]),
    "duration": (
        [hour - HOURS[0] for hour in HOURS],
        pa.duration("us"),
        "timedelta64[ns]",
        [*KEY, "y ~ I(v.dt.days)"],
    ),
}
LIBRARIES = {
    "arrow": lambda table: table,
    "chunks": lambda table: pa.concat_tables([table.slice(0, 7), table.slice(7)]),
    "arrow-backed": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "dict of arrow": lambda table: {name: table[name] for name in table.column_names},
    "dict of polars": lambda table: pl.from_arrow(table).to_dict(),
}


def gaps(has_nulls):
    return (np.arange(60) % 7 == 3) & has_nulls


def arrow_table(column):
    return pa.table({"y": DATA.y.to_numpy(), "x": DATA.x.to_numpy(), "v": column})


def assert_means_the_same(data, plain, is_null, formulas):
    """`plain` holds the complete rows alone, so that it needs no way to write a null."""
    for formula in formulas:
        kind = "category" if formula.startswith("v") else "binomial"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Dropped|.* is constant")
            rows, expected = build(formula, data, kind), build(formula, plain, kind)
        assert rows.n_missing == is_null.sum()
        assert_same_rows(rows, expected)
        assert rows.design.group_levels == expected.design.group_levels
        assert rows.design.response.labels == expected.design.response.labels
        assert_same_rows(replay(expected.design, data, response=True), expected)


def plain_frame(values, dtype, is_null):
    values = [int(v) if isinstance(v, Decimal) and dtype is not float else v for v in values]
    return DATA.assign(v=pd.Series([values[i] for i in CODES], dtype=dtype))[~is_null]


@pytest.mark.parametrize("has_nulls", [False, True])
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("case", CASES)
def test_arrow_and_polars(case, library, has_nulls):
    (values, arrow_type, dtype, formulas), is_null = CASES[case], gaps(has_nulls)
    column = pa.array([values[i] for i in CODES], arrow_type, mask=is_null)
    data = LIBRARIES[library](arrow_table(column))
    assert_means_the_same(data, plain_frame(values, dtype, is_null), is_null, formulas)


@pytest.mark.parametrize("has_nulls", [False, True])
@pytest.mark.parametrize(
    ("case", "held_as"),
    [
        *((str(t), str(t).replace("uint", "UInt").replace("int", "Int")) for t in WIDTHS),
        *{"float32": "Float32", "float64": "Float64", "bool": "boolean"}.items(),
        *{"long": "Int64", "unsigned": "UInt64", "text": "string"}.items(),
        *(("float32", "float16"), ("float32", "float32"), ("text", "string[pyarrow]")),
        *((case, object) for case in CASES if case not in ("naive", "zoned", "date", "duration")),
        *((case, list) for case in ("long", "unsigned", "bool", "key", "text", "naive")),
    ],
)
def test_pandas_and_lists(case, held_as, has_nulls):
    (values, _, dtype, formulas), is_null = CASES[case], gaps(has_nulls)
    cells = [None if null else values[i] for i, null in zip(CODES, is_null, strict=True)]
    column = cells if held_as is list else pd.Series(cells, dtype=held_as)
    data = {"y": DATA.y, "x": DATA.x, "v": column}
    assert_means_the_same(data, plain_frame(values, dtype, is_null), is_null, formulas)


@pytest.mark.parametrize("has_nulls", [False, True])
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("is_ordered", [False, True])
def test_categoricals(is_ordered, library, has_nulls):
    is_null = gaps(has_nulls)
    levels = RANKS if is_ordered else sorted(RANKS)
    plain = DATA.assign(v=pd.Categorical.from_codes(CODES, levels, is_ordered))
    data = LIBRARIES[library](arrow_table(pa.array(plain.v.mask(is_null))))
    if is_ordered and "polars" in library:
        data = pl.DataFrame(data).cast({"v": pl.String}).cast({"v": pl.Enum(RANKS)})
    formulas = [*LABEL, "y ~ I(v >= 'mid')"] if is_ordered else LABEL
    assert_means_the_same(data, plain[~is_null], is_null, formulas)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("is_ordered", [False, True])
def test_a_dictionary_is_its_text_inside_an_expression(is_ordered, library):
    is_null, plain = gaps(True), DATA.assign(v=np.take(RANKS, CODES))
    column = pd.Categorical(plain.v.mask(is_null), RANKS, is_ordered)
    data = LIBRARIES[library](arrow_table(pa.array(column)))
    if "polars" in library:
        data = pl.DataFrame(data).cast({"v": pl.String}).cast({"v": pl.Categorical})
    formulas = ["y ~ I(v + '!')", "y ~ v.map({'low': 1, 'mid': 2, 'high': 4})"]
    formulas += [] if is_ordered else ["y ~ I(v > 'i')", "y ~ I(v == v.max())"]
    assert_means_the_same(data, plain[~is_null], is_null, formulas)


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical.from_codes(CODES, RANKS),
        pd.Categorical.from_codes(CODES, [30, 20, 10]),
        pd.cut(CODES * 6, [-1, 5, 10, 20]),
        pd.period_range("2024-01", periods=3, freq="M")[CODES],
    ],
)
def test_a_pandas_frame_means_the_same_as_an_arrow_table(column):
    plain, is_null = DATA.assign(v=column), gaps(True)
    table = pa.Table.from_pandas(plain.assign(v=plain.v.mask(is_null)))
    assert_means_the_same(table, plain[~is_null], is_null, KEY)


@pytest.mark.parametrize("nulls", ["mask", "encode"])
def test_the_order_in_which_text_was_encoded_means_nothing(nulls):
    plain, is_null = DATA.assign(v=np.array(["a", "b", "c"])[CODES]), gaps(True)
    text = pa.array(plain.v.tolist(), mask=is_null)
    chunks = [part.dictionary_encode(nulls) for part in (text[:4], text[4:9], text[9:])]
    assert_means_the_same(arrow_table(pa.chunked_array(chunks)), plain[~is_null], is_null, LABEL)


@pytest.mark.parametrize("convert", [pa.array, pl.Series, list, tuple, np.ma.masked_equal])
def test_a_response_passed_alone(convert):
    ids = [None, *(10**17 + CODES[1:]).tolist()]
    y = convert([0, *ids[1:]], 0) if convert is np.ma.masked_equal else convert(ids)
    with pytest.warns(UserWarning, match="Dropped 1 of"):
        rows = build_xy(DATA[["x"]], y, "category")
    np.testing.assert_array_equal(rows.response, CODES[1:])


def test_numbers_in_the_other_byte_order():
    swapped = CODES.astype(CODES.dtype.newbyteorder())
    assert_means_the_same(DATA.assign(v=swapped), DATA.assign(v=CODES), gaps(False), NUMBER)


@pytest.mark.parametrize("library", LIBRARIES)
def test_columns_of_nulls_or_of_lists_are_refused(library):
    with pytest.raises(ValueError, match=r"no complete rows.*60 in 'v'"):
        build("y ~ v", LIBRARIES[library](arrow_table(pa.nulls(60))))
    for cell in ([1, 2], {"a": 1}):
        data = LIBRARIES[library](arrow_table(pa.array([cell] * 60)))
        assert matrix(build("y ~ x", data)).shape == (60, 2)
        with pytest.raises(TypeError, match=r"'v' holds .* where a number or a label must be"):
            build("y ~ v", data)


@pytest.mark.parametrize("left", ["won", "I(p * n)", "I(n - q * n)", "cbind(p * n, (1 - p) * n)"])
def test_a_float32_proportion_times_its_trials_is_whole(left):
    n = np.random.default_rng(0).integers(2, 100_000, 60)
    won = np.r_[0, 1, n[2] - 1, n[3], n[4:] // 3]
    data = pd.DataFrame({"n": n, "p": np.float32(won / n), "q": np.float32(1 - won / n)})
    trials = None if "cbind" in left else "n"
    rows = build(f"{left} ~ 1", data.assign(won=data.p * data.n), trials=trials)
    np.testing.assert_array_equal(rows.response, won)
    np.testing.assert_array_equal(rows.trials, n)


def test_a_float16_proportion_times_its_trials_is_whole():
    data = {"p": np.float16([1 / 3, 20 / 77]), "n": [30, 77]}
    assert build("I(p * n) ~ 1", data, trials="n").response.tolist() == [10, 20]


@pytest.mark.parametrize(("won", "n"), [(0.01, 10**7), (3.001, 10), (4e6 + 0.5, 10**7)])
def test_other_fractions_are_not_whole(won, n):
    with pytest.raises(ValueError, match="must be a whole number"):
        build("won ~ 1", {"won": np.float32([won])}, trials=n)


@pytest.mark.parametrize("dtype", ["datetime64[us]", pd.ArrowDtype(pa.timestamp("us"))])
def test_a_date_beside_times_is_its_midnight(dtype):
    data = DATA.assign(v=pd.Series(HOURS, dtype=dtype).take(CODES).array)
    names = {"start": dt.date(2024, 3, 1)}
    rows = build("y ~ 0 + I((v - start).dt.days) + I(1 * (v == start))", data, context=names)
    assert matrix(rows).tolist() == np.column_stack([CODES, CODES == 0]).tolist()
