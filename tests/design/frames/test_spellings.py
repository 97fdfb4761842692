"""A known label stays known in any spelling, or the user is told."""

import datetime as dt
import enum
import io
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.multiclass import type_of_target

import pglogit
from pglogit.design import replay
from tests.design.helpers import build, build_xy, frame, joined, matrix, through_json

DATA = frame()
CODES = np.arange(60) % 3
DAYS = pd.date_range("2024-01-01", periods=3)
LONG = [10**17, 2 * 10**17 + 1, 3 * 10**17 + 7]
LABELS = {
    "integers": [7, 8, 90],
    "whole floats": [7.0, 8.0, 90.0],
    "padded": ["007", "008", "090"],
    "fractions": [0.1, 0.1 + 0.2, 1 / 3],
    "float32": np.float32([0.1, 0.2, 0.3]),
    "long": LONG,
    "booleans": [False, True, True],
    "timestamps": DAYS,
    "dates": DAYS.date,
    "zoned": DAYS.tz_localize("Europe/Paris"),
    "times": [dt.time(1), dt.time(2, 30), dt.time(23)],
    "durations": DAYS - DAYS[0],
    "timedeltas": pd.Series((DAYS - DAYS[0]).to_pytimedelta(), dtype=object),
    "periods": pd.period_range("2024-01", periods=3, freq="Q"),
    "intervals": pd.cut([1, 7, 12], [0, 5, 10, 20]),
    "open intervals": pd.cut([-1, 0.2, 12], [-np.inf, 0, 0.5, np.inf], right=False),
    "date intervals": pd.interval_range(DAYS[0], periods=3),
    "bytes": [b"N", b"Y", b"it's \xff"],
    "decimals": pd.Categorical([*map(Decimal, ("0.10", "2.50", "7.00"))]),
    "uuids": [uuid.UUID(int=i) for i in range(3)],
}
SPELLINGS = [
    ([7, 8, 9], ["7", "8.0", " 09"]),
    ([False, True, True], ["FALSE", "true", "true"]),
    ([0.1, 0.2, 0.3], np.float32([0.1, 0.2, 0.3])),
    (LONG, np.float64(LONG)),
    (DAYS, DAYS.date),
    (DAYS, ["2024-01-01T00:00:00.000", "2024/01/02", "2024-1-3"]),
    (DAYS.tz_localize("Asia/Tokyo"), DAYS.tz_localize("Asia/Tokyo").tz_convert("UTC")),
    ([b"a", "é".encode(), "ü".encode("latin-1")], ["a", "é", "ü"]),
    ([b"01", b"02", b"03"], ["01", "02", "03"]),
    ([b"01", b"02", b"03"], [1, 2, 3]),
    (pd.interval_range(0, 3), pd.interval_range(0.0, 3.0)),
]


def with_labels(labels):
    return DATA.assign(g=pd.Series(labels).iloc[CODES].array)


def assert_stays_known(data, again):
    for formula in ("y ~ (1 | g)", "y ~ (1 | g:b)", "y ~ C(g)", "C(g) ~ x"):
        rows = build(formula, data, "binomial" if formula[0] == "y" else "category")
        new = replay(rows.design, again, response=True)
        np.testing.assert_array_equal(matrix(new)[:, 1:].round(9), matrix(rows)[:, 1:].round(9))
        np.testing.assert_array_equal(joined(new, "response"), joined(rows, "response"))
        for ours, theirs in zip(next(new.chunks()).groups, next(rows.chunks()).groups, strict=True):
            np.testing.assert_array_equal(ours.codes, theirs.codes)


@pytest.mark.parametrize("case", LABELS)
def test_labels_stay_known_through_a_csv_file(case):
    data = with_labels(LABELS[case])
    again = pd.read_csv(io.StringIO(data.to_csv()))
    assert_stays_known(data, again)
    assert_stays_known(again, data)


@pytest.mark.parametrize(("one", "other"), SPELLINGS)
@pytest.mark.filterwarnings("ignore:.*too long to keep every digit")
def test_labels_stay_known_in_other_spellings(one, other):
    assert_stays_known(with_labels(one), with_labels(other))
    assert_stays_known(with_labels(other), with_labels(one))


@pytest.mark.parametrize(
    ("known", "label"), [(["01", "1", "2"], 1), ([10**17, 10**17 + 1, 5], 1e17)]
)
@pytest.mark.parametrize("formula", ["y ~ (1 | g)", "y ~ C(g)"])
@pytest.mark.filterwarnings("ignore:.*differ only in spelling")
def test_a_label_that_fits_two_is_refused(formula, known, label):
    with pytest.raises(ValueError, match=f"has the label .* could be any of {known[0]!r}"):
        replay(build(formula, with_labels(known)).design, {"g": [label]})


@pytest.mark.parametrize(
    ("known", "label"),
    [
        (["1.1", "1.2", "1.3"], "1.10"),
        (["001", "002", "x"], "1"),
        (["North", "South", "West"], "north "),
        (["North", "South", "West"], 0),
        (["Bern", "Genf", "Zürich"], "Zürich".encode().decode("cp1252")),
        ([0.5, 1.5, 2.5], "1,5"),
        (DAYS, "01/02/2024"),
        (DAYS, 1704067200000),
        (DAYS, DAYS[0].tz_localize("Europe/Paris")),
        (LABELS["periods"], DAYS[0]),
    ],
)
def test_a_doubtful_label_is_a_new_group_with_a_warning_and_no_level(known, label):
    data = with_labels(known)
    with pytest.warns(UserWarning, match="'g' has levels that are taken as new groups"):
        assert len(replay(build("y ~ (1 | g)", data).design, {"g": [label]}).new_levels()[0]) == 1
    with pytest.raises(ValueError, match="which the model does not know"):
        replay(build("y ~ C(g)", data).design, {"g": [label]})


@pytest.mark.parametrize(
    ("known", "label"),
    [
        ([1, 2, 3], 4),
        ([1, 2, 3], 1.5),
        ([1, 2, 3], "new 1"),
        (LONG, LONG[0] + 1),
        (["a", "b", "c"], "999"),
        (["AA", "Aa", "c"], "aa"),
        (DAYS, "2024-01-01 00:00:01"),
        (DAYS, "new"),
    ],
)
def test_a_new_label_is_new_without_a_word(known, label):
    new = replay(build("y ~ (1 | g)", with_labels(known)).design, {"g": [label]})
    assert next(new.chunks()).groups[0].codes.tolist() == [3]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["North", "North ", "South"], "differ only in case or spaces: 'North', 'North '"),
        (["\ufeffNorth", "North", "South"], "differ only in case or spaces"),
        (["07", "7", "8"], "differ only in spelling: '07', '7'"),
        ([b"a", "a", "b"], "differ only in spelling"),
        (["", "a", "b"], "blank text"),
        (np.float64(LONG), "levels may have merged"),
    ],
)
def test_suspect_group_labels(labels, message):
    with pytest.warns(UserWarning, match=message):
        assert len(build("y ~ (1 | g)", with_labels(labels)).design.group_levels[0]) == 3


@pytest.mark.parametrize("case", LABELS)
def test_classes_equal_the_labels_given_also_when_stored(case):
    data = with_labels(LABELS[case])
    rows = build("C(g) ~ x", data, "category")
    stored = through_json(rows.design)
    for response in (rows.design.response, stored.response):
        predicted = response.classes[np.take(response.order, rows.response.astype(int))]
        assert predicted.tolist() == data.g.tolist()


@pytest.mark.parametrize(
    "labels", [list(enum.Enum("Colour", "red green blue")), [(1, 2), (1, 3), (2, 2)]]
)
def test_classes_of_any_type(labels):
    response = build("g ~ x", with_labels(labels), "category").design.response
    assert set(response.classes) == set(labels)


@pytest.mark.parametrize("case", ["timestamps", "durations"])
def test_classes_that_are_times_suit_scikit_learn(case):
    classes = build("g ~ x", with_labels(LABELS[case]), "category").design.response.classes
    assert type_of_target(classes) == "multiclass"


def test_an_array_of_bytes_gives_classes_of_bytes():
    rows = build_xy(DATA[["x"]], np.array([b"N", b"Y"])[DATA.y])
    assert rows.design.response.classes.tolist() == [b"N", b"Y"]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_fit_predicts_intervals_before_and_after_saving(tmp_path):
    data = DATA.assign(band=pd.cut(DATA.x, [-9, -0.5, 0.5, 9]))
    options = {"draws": 100, "chains": 2, "n_jobs": 1, "random_state": 0}
    fit = pglogit.pg_multinomial("band ~ z", data, reference=pd.Interval(0.5, 9), **options)
    fit.save(tmp_path / "fit.nc")
    for each in (fit, pglogit.load(tmp_path / "fit.nc")):
        assert (each.predict(data) == data.band).mean() == pytest.approx(each.score(data))
        assert each.predict_interval(data)["lower"].columns.tolist() == sorted(set(data.band))


@pytest.mark.parametrize("label", ["None", "nan", "False"])
def test_no_label_is_taken_for_the_reference(label):
    response = build("g ~ x", with_labels(["A", "B", label]), "category").design.response
    assert response.order == (0, 1, 2)


@pytest.mark.parametrize(
    ("labels", "reference"), [(DAYS, "2024-01-02"), ([b"a", b"b", b"c"], "b"), ([1, 2, 3], "2")]
)
def test_the_reference_may_have_another_spelling(labels, reference):
    assert build("g ~ x", with_labels(labels), "category", reference).design.response.reference == 1


def test_a_declared_response_may_have_fractions_and_an_order():
    data = with_labels([0, 0.5, 1])
    for formula, each in [("C(g) ~ x", data), ("g ~ x", data.astype({"g": "category"}))]:
        assert build(formula, each, "category").design.response.labels == (0, 0.5, 1)
    rows = build("C(g, levels=[1, 0.5, 0]) ~ x", data, "category")
    np.testing.assert_array_equal(rows.response, 2 - CODES)
    with pytest.raises(ValueError, match=r"has the level 0\.5 at row 1"):
        build("C(g, levels=[1, 0]) ~ x", data, "category")
