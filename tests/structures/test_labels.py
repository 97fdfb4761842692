"""What the structures take, how they match labels, and what they refuse. Nothing is sampled."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from pglogit import AR1, BYM2, KnownCovariance
from pglogit.design import replay, with_structures
from pglogit.storing.designs import design_from_json, design_to_json
from tests.design.helpers import build

PAIRS = [(3, 1), (1, 2), (2, 3), (3, 4), (5, 6)]
AROUND = {1: [2, 3], 2: [1, 3], 3: [1, 2, 4], 4: [3], 5: [6], 6: [5], 7: []}
SQUARE = pd.DataFrame([[int(b in AROUND[a]) for b in AROUND] for a in AROUND], AROUND, AROUND)
KIN = pd.DataFrame(np.eye(7) + 0.2 * SQUARE.to_numpy() + np.diag(np.arange(7)), AROUND, AROUND)
FORMS = {
    "once": [*PAIRS, (7, 7)],
    "twice": [*PAIRS, *(pair[::-1] for pair in PAIRS), (7, None)],
    "array": np.array([(7, 7), *PAIRS[::-1]]),
    "frame": pd.DataFrame([*PAIRS, (7, np.nan)], columns=["from", "to"]),
    "polars": pl.DataFrame([*PAIRS, (7, None)], ["from", "to"], orient="row"),
    "one way": {3: {1, 2, 4}, 2: (1,), 6: np.array([5]), 7: ()},
    "json": json.loads(json.dumps(AROUND)),
    "series": pd.Series(AROUND),
    "square": SQUARE.iloc[::-1, [2, 0, 1, 6, 5, 4, 3]],
    "square from a file": SQUARE.rename(columns=str).astype(bool),
    "triangle": SQUARE * np.tri(7),
    "standardised": SQUARE.div(SQUARE.sum(axis=1).clip(lower=1), axis=0),
}


def design_of(structure, levels=(7, 5, 3, 1), formula="y ~ (1 | g)"):
    data = pd.DataFrame({"y": np.arange(len(levels)) % 2, "g": list(levels), "h": "a"})
    return with_structures(build(formula, data), {formula[9:-1]: structure}).design


def precision(design):
    return [part.tolist() for part in design.groups[0].level_structure.entries()]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_neighbours_gives_one_map(form):
    design = design_of(BYM2(FORMS[form]))
    assert [int(level) for level in design.group_levels[0]] == [1, 3, 5, 7, 2, 4, 6]
    assert precision(design) == precision(design_of(BYM2(AROUND)))
    assert precision(design) != precision(design_of(BYM2({**AROUND, 7: [1]})))


def test_two_pairs_are_no_square():
    assert repr(BYM2(pd.DataFrame([(0, 1), (1, 2)]))) == "BYM2(<3 areas, 2 pairs>)"
    square = pd.DataFrame([(0, 1), (1, 0)], ["a", "b"], ["a", "b"])
    assert BYM2(square) == BYM2([("a", "b")])


@pytest.mark.parametrize("levels", [(7, 5, 3), (7.0, 5.0, 3.0), ("07", "05", "03")])
def test_a_matrix_is_matched_by_label(levels):
    shuffled = KIN.iloc[[4, 2, 6, 0, 1, 5, 3], ::-1].rename(columns=str)
    (group,) = design_of(KnownCovariance(shuffled), levels).groups
    order = [int(label) for label in group.labels]
    assert order == [3, 5, 7, 1, 2, 4, 6]
    covariance = np.linalg.inv(group.level_structure.dense())
    np.testing.assert_allclose(covariance, KIN.loc[order, order], atol=1e-12)


@pytest.mark.parametrize("structure", [BYM2(AROUND), KnownCovariance(KIN)], ids=repr)
def test_a_missing_label_is_named(structure):
    with pytest.raises(ValueError, match=r"'g' has levels that are missing from its \w+: 8, 9"):
        design_of(structure, (1, 8, 9))
    with pytest.raises(ValueError, match=r"missing from its \w+: 'new'"):
        replay(design_of(structure), {"g": ["new"]})
    alike = pytest.warns(UserWarning, match="differ only in")
    with alike, pytest.raises(ValueError, match=r"are one to \w+: '01', '1'"):
        design_of(structure, ("1", "01"))
    assert replay(design_of(structure), {"g": [2]}).new_levels() == ((),)


@pytest.mark.parametrize("odd", [2.5, "spring", 2**60])
def test_times_are_whole_numbers(odd):
    message = f"Times must be whole numbers, .* but 'g' has the level '?{odd}"
    with pytest.raises(ValueError, match=message):
        design_of(AR1(), [odd, odd])
    with pytest.raises(ValueError, match=message):
        replay(design_of(AR1(), (1, 2)), {"g": [odd]})


def test_times_as_text_are_in_the_order_of_time():
    (group,) = design_of(AR1(), ("10", "9", "-1", "100")).groups
    assert [group.labels[i] for i in group.level_structure.elimination_order()] == [
        *("-1", "9", "10", "100")
    ]


def test_times_in_even_steps_are_remarked_on():
    with pytest.warns(UserWarning, match="multiple of 10 apart.*sign is unknown.*g // 10"):
        design_of(AR1(), (1990, 2000, 2020))


def changed(frame, value):
    frame = frame.astype(type(value))
    frame.loc[2, 5] = value
    return frame


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (KnownCovariance, KIN.to_numpy(), "square pandas frame indexed by label"),
        (KnownCovariance, KIN.iloc[1:], "6 rows and 7 columns"),
        (KnownCovariance, KIN.rename(columns={7: 8}), "no column for 7"),
        (KnownCovariance, KIN.rename(index={7: 6}), "a label twice in its index: 6, 6"),
        (KnownCovariance, changed(KIN, np.nan), r"finite, but is nan at \(2, 5\)"),
        (KnownCovariance, changed(KIN, "far"), "must hold numbers.*far"),
        (KnownCovariance, changed(KIN, 0.5), r"not symmetric: it has 0.5 at \(2, 5\)"),
        (KnownCovariance, changed(KIN, 9.0) + changed(KIN, 9.0).T, "semi-definite.* from 2, 5"),
        (KnownCovariance, SQUARE, "no positive variance"),
        (BYM2, "map.csv", "must be a two-column frame.*got str"),
        (BYM2, SQUARE.to_numpy(), "is not a pair"),
        (BYM2, ["ab", "cd"], "'ab' is not a pair"),
        (BYM2, {"a": "bc"}, "must give 'a' a list of labels"),
        (BYM2, SQUARE.iloc[:, :5], "7 rows of 5 columns"),
        (BYM2, changed(SQUARE, 3.5), r"no weights or distances, but holds 3.5 at \(2, 5\)"),
        (BYM2, [], "no two areas that are neighbours"),
    ],
)
def test_a_faulty_structure_is_refused(kind, given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        kind(given)


def test_a_singular_matrix_from_a_file_is_taken():
    centring = np.eye(7) - 1 / 7
    matrix = pd.DataFrame(centring @ KIN.to_numpy() @ centring - 1e-7, AROUND, AROUND)
    assert np.linalg.eigvalsh(matrix)[0] < 0
    (group,) = design_of(KnownCovariance(matrix)).groups
    assert np.linalg.eigvalsh(group.level_structure.dense())[0] > 0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (AR1(), r"must be a dict by grouping factor, such as \{'g': AR1\(\)\}"),
        ({"G": AR1()}, r"names 'G'.*factors are \['g'\]"),
        ({"g": AR1}, r"group_structure\['g'\] must be pglogit's AR1\(\)"),
    ],
)
def test_a_faulty_argument_is_refused(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        with_structures(build("y ~ (1 | g)", pd.DataFrame({"y": [0, 1], "g": [1, 2]})), given)


def test_crossed_columns_need_the_one_with_the_structure():
    with pytest.raises(ValueError, match="must name the one of"):
        design_of(AR1(), formula="y ~ (1 | g:h)")


@pytest.mark.parametrize("structure", [AR1(), BYM2(AROUND), KnownCovariance(KIN)], ids=repr)
def test_a_structure_is_stored_whole(structure):
    design = design_of(structure, (1, 2, 4))
    restored = design_from_json(json.loads(json.dumps(design_to_json(design))))
    assert restored.groups[0].structure == structure == pickle.loads(pickle.dumps(structure))
    assert precision(restored) == precision(design)
    assert b"pglogit.design" not in pickle.dumps(structure)


@pytest.mark.parametrize(
    ("structure", "sound", "damaged"),
    [
        (AR1(), "[4]]", "[4.5]]"),
        (BYM2(AROUND), "[4, 5]]", "[4, 7]]"),
        (BYM2(AROUND), '6, 7], "pairs"', '6, 7, 8], "pairs"'),
        (KnownCovariance(KIN), "7.0]]", "-7.0]]"),
        (KnownCovariance(KIN), '6, 7], "matrix"', '6, 6], "matrix"'),
    ],
)
def test_a_damaged_structure_is_refused(structure, sound, damaged):
    text = json.dumps(design_to_json(design_of(structure, (1, 2, 4))))
    assert sound in text
    with pytest.raises(ValueError, match="damaged"):
        design_from_json(json.loads(text.replace(sound, damaged)))


def test_a_factor_may_be_named_as_the_formula_spells_it():
    assert design_of(AR1(), (1, 2, 4), "y ~ (1 | I(g-1))").groups[0].level_structure
