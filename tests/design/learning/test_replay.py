"""Replaying a design, and changing rows for marginal effects."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pglogit.design import RowData, Variable, replay
from tests.design.helpers import assert_same_rows, build, build_xy, frame, joined, matrix

DATA = frame()
BOTH_PATHS = pytest.mark.parametrize(
    "rows", [build("y ~ x + a", DATA), build_xy(DATA[["x", "a"]], DATA.y)], ids=["formula", "X"]
)


@BOTH_PATHS
def test_new_rows_need_no_response_and_no_order(rows):
    chosen = DATA.a == "w"
    new = replay(rows.design, DATA.loc[chosen, ["a", "x"]])
    np.testing.assert_array_equal(matrix(new), matrix(rows)[chosen])
    assert new.index.equals(DATA.index[chosen])


@BOTH_PATHS
def test_an_unseen_level_is_an_error(rows):
    with pytest.raises(ValueError, match=r"'a' has the level 'z' at row 1.*'u', 'v', 'w'"):
        replay(rows.design, pd.DataFrame({"x": 0.0, "a": ["u", "z"]}))


@BOTH_PATHS
def test_a_column_must_keep_its_kind(rows):
    with pytest.raises(ValueError, match="'x' must hold numbers, but holds 'u'"):
        replay(rows.design, DATA.assign(x="u"))
    with pytest.raises(ValueError, match="no column 'x'"):
        replay(rows.design, DATA[["a"]])


def test_one_row_as_a_series_or_a_dict():
    rows = build("y ~ x + a + C(k)", DATA)
    for row in (DATA.iloc[3], DATA.iloc[3].to_dict()):
        np.testing.assert_array_equal(matrix(replay(rows.design, row)), matrix(rows)[[3]])


def test_levels_match_by_value_whatever_the_dtype():
    rows = build("y ~ C(k) + a", DATA)
    data = DATA.assign(k=DATA.k * 1.0, a=pd.Categorical(DATA.a, ["w", "z", "v", "u"]))
    np.testing.assert_array_equal(matrix(replay(rows.design, data)), matrix(rows))


def test_missing_input_gives_missing_output():
    design = build("y ~ I(x > 2) + scale(x)", DATA).design
    new = replay(design, {"x": [1, np.nan, 3]})
    np.testing.assert_array_equal(new.scatter(matrix(new)[:, 1]), [0, np.nan, 1])
    assert new.scatter(np.ones((4, 2)), axis=1).shape == (4, 3)
    for x in ([], [None, None]):
        nothing = replay(design, {"x": x})
        assert list(nothing.chunks()) == []
        np.testing.assert_array_equal(nothing.scatter(np.empty(0)), np.full(len(x), np.nan))


def test_without_a_formula_missing_input_is_an_error():
    design = build_xy(DATA[["x"]], DATA.y).design
    for x in (pd.DataFrame({"x": [1, np.nan]}), [[1], [np.nan]]):
        with pytest.raises(ValueError, match=r"contains NaN.* row 1"):
            replay(design, x)


@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray])
def test_arrays_and_frames_stand_in_for_each_other(convert):
    x = DATA[["x", "z"]]
    rows = build_xy(convert(x), DATA.y)
    for new in (x, x.to_numpy(), sparse.csr_array(x.to_numpy())):
        np.testing.assert_array_equal(matrix(replay(rows.design, new)), matrix(rows))
    with pytest.raises(ValueError, match="X has 1 features, but Model is expecting 2"):
        replay(rows.design, np.ones((3, 1)), owner="Model")


@pytest.mark.parametrize("role", ["offset", "trials"])
@pytest.mark.parametrize("x", [None, DATA[["x"]].to_numpy()], ids=["formula", "X"])
def test_training_arrays_are_never_reused(role, x):
    given = {role: DATA.n.to_numpy()}
    rows = build("y ~ x", DATA, **given) if x is None else build_xy(x, DATA.y, **given)
    new = DATA if x is None else x
    with pytest.raises(ValueError, match=f"fitted with {role}.* give {role}="):
        replay(rows.design, new, trials=True)
    assert getattr(next(replay(rows.design, new, offset=False).chunks()), role) is None
    supplied = replay(rows.design, new, RowData(**{role: DATA.k}), trials=True)
    np.testing.assert_array_equal(joined(supplied, role), DATA.k)


def test_row_data_given_by_name_is_read_from_the_new_rows():
    rows = build("y ~ x + offset(log(z))", DATA, trials="n", offset="k", sample_weight="z")
    assert_same_rows(replay(rows.design, DATA, response=True), rows)
    doubled = replay(rows.design, DATA[["x", "k"]].assign(z=2 * DATA.z))
    np.testing.assert_allclose(joined(doubled, "offset"), joined(rows, "offset") + np.log(2))
    with pytest.raises(ValueError, match="a column 'n', or trials="):
        replay(rows.design, DATA.drop(columns="n"), trials=True)


def test_cbind_gives_the_trials_of_new_rows():
    design = build("cbind(y, k) ~ x", DATA).design
    np.testing.assert_array_equal(replay(design, DATA, trials=True).trials, DATA.y + DATA.k)
    assert set(replay(design, DATA[["x"]], RowData(trials=5), trials=True).trials) == {5}
    with pytest.raises(ValueError, match="need their trials"):
        replay(design, DATA[["x"]], trials=True)


def test_a_response_can_be_given_apart_from_the_formula():
    expected = build("b ~ x", DATA)
    for formula in ("~ x", "b ~ x"):
        rows = build(formula, DATA[["x"]], y=DATA.b)
        assert_same_rows(rows, expected)
        assert_same_rows(replay(rows.design, DATA[["x"]], RowData(DATA.b), response=True), expected)
    assert_same_rows(build("I(b == 'q') ~ x", DATA, y=DATA.k), expected)
    with pytest.raises(ValueError, match="'b' has the level 'r'"):
        replay(expected.design, DATA.assign(b="r"), response=True)


def test_a_separate_y_has_sorted_classes():
    response = build("~ x", DATA, y=pd.Categorical(DATA.b, ["q", "p"])).design.response
    assert (list(response.classes), response.order, response.coded_labels[1]) == (
        ["p", "q"],
        (1, 0),
        "p",
    )


def test_variables_and_their_roles():
    formula = "y ~ bs(x, df=4):b + C(k) + flag + offset(log(z * k)) + (n | a)"
    assert list(build(formula, DATA.assign(flag=DATA.x > 0)).design.variables.values()) == [
        Variable("k", (1, 2, 3)),
        Variable("flag", (False, True)),
        Variable("x"),
        Variable("b", ("p", "q")),
        Variable("n"),
        Variable("z", in_terms=False),
        Variable("a", ("u", "v", "w"), in_terms=False, is_group=True),
    ]


def test_assign_and_take_equal_a_replay_of_the_changed_frame():
    rows = build("y ~ scale(x) * a + offset(x) + (x | b)", DATA, trials="n")
    positions = [5, 5, 0]
    changed = rows.assign({"x": rows.column("x") + 1, "a": "w"}).take(positions)
    data = DATA.assign(x=DATA.x + 1, a="w").iloc[positions]
    assert_same_rows(changed, replay(rows.design, data, response=True))


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
def test_assign_and_take_on_a_matrix(convert):
    x = DATA[["k", "y"]].to_numpy()
    rows = build_xy(convert(x), DATA.b)
    changed = rows.assign({"x1": rows.column("x1") + 0.5}).take([5, 5, 0])
    np.testing.assert_array_equal(matrix(changed)[:, 1:], np.add(x, [0, 0.5])[[5, 5, 0]])
    np.testing.assert_array_equal(matrix(rows)[:, 1:], x)


@pytest.mark.parametrize("convert", [np.asarray, lambda x: pd.DataFrame(x, copy=False)])
def test_a_copy_is_safe_from_changes_to_the_data(convert):
    x, weight = DATA[["x", "z"]].to_numpy(copy=True), np.ones(60)
    rows = build_xy(convert(x), DATA.y, sample_weight=weight).copy()
    x[:], weight[:] = 0, 2
    assert_same_rows(rows, build_xy(DATA[["x", "z"]].to_numpy(), DATA.y, sample_weight=1))
