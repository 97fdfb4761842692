"""Group terms in lme4's syntax."""

import numpy as np
import pandas as pd
import pytest

from pglogit.design import replay
from pglogit.priors.outline import GroupShape
from tests.design.helpers import build, frame

DATA = frame()


@pytest.mark.parametrize(
    ("terms", "shapes"),
    [
        ("(1 | a)", [("a", 3, ("Intercept",), (0,))]),
        ("(1|a)+(1|k)", [("a", 3, ("Intercept",), (0,)), ("k", 3, ("Intercept",), (0,))]),
        ("(1 | a/b)", [("a", 3, ("Intercept",), (0,)), ("a:b", 6, ("Intercept",), (0,))]),
        ("(x | a)", [("a", 3, ("Intercept", "x"), (0, 0))]),
        ("(1 + x || a)", [("a", 3, ("Intercept", "x"), (0, 1))]),
        ("(1 | a) + (0 + x + z | a)", [("a", 3, ("Intercept", "x", "z"), (0, 1, 1))]),
        ("((x + b) - 1 | (k))", [("k", 3, ("x", "b[p]", "b[q]"), (0, 0, 0))]),
        ("(I((x > 0) | (z > 2)) | b)", [("b", 2, ("Intercept", "I((x > 0) | (z > 2))"), (0, 0))]),
    ],
)
def test_shapes(terms, shapes):
    outline = build(f"y ~ {terms} + x", DATA).design.outline
    assert outline.coefficients == ("Intercept", "x")
    assert outline.groups == tuple(GroupShape(*shape) for shape in shapes)


def test_codes_and_values():
    rows = build("y ~ (1 + scale(x) | a:k)", DATA)
    (group,) = next(rows.chunks()).groups
    labels = np.array(rows.design.group_levels[0])
    assert list(labels) == sorted(set(labels))
    np.testing.assert_array_equal(labels[group.codes], DATA.a + ":" + DATA.k.astype(str))
    scaled = (DATA.x - DATA.x.mean()) / DATA.x.std()
    np.testing.assert_allclose(group.values, np.column_stack([np.ones(60), scaled]))


def test_labels_of_nested_levels_do_not_collide():
    data = pd.DataFrame({"y": [0, 1], "a": ["p:q", "p"], "b": ["r", "q:r"]})
    assert len(set(build("y ~ (1 | a:b)", data).design.group_levels[0])) == 2


def test_unseen_levels_follow_the_known_and_keep_their_labels():
    design = build("y ~ (1 | k)", DATA).design
    new = replay(design, {"k": [9, 2, np.nan, 7, 9]})
    assert new.new_levels() == (((7,), (9,)),)
    np.testing.assert_array_equal(
        new.scatter(next(new.chunks()).groups[0].codes), [4, 1, np.nan, 3, 4]
    )
    assert replay(design, {"k": [9]}).new_levels() == (((9,),),)


def test_known_levels_as_text_do_not_pass_for_new_ones():
    new = replay(build("y ~ (1 | k)", DATA).design, {"k": ["2", "other"]})
    assert next(new.chunks()).groups[0].codes.tolist() == [1, 3]


def test_the_population_level_needs_no_group_columns():
    new = replay(build("y ~ x + (z | a)", DATA).design, DATA[["x"]], groups=False)
    assert next(new.chunks()).groups == ()


def test_a_row_without_a_group_is_dropped():
    with pytest.warns(UserWarning, match="20 in 'a'"):
        rows = build("y ~ (1 | a)", DATA.assign(a=DATA.a.mask(DATA.a == "u")), trials=DATA.n)
    assert rows.design.group_levels == (("v", "w"),)
    np.testing.assert_array_equal(rows.trials, DATA.n[DATA.a != "u"])


def test_refusals():
    with pytest.raises(ValueError, match=r"more than one column named 'Intercept'.*\(0 \+ x"):
        build("y ~ (1 | a) + (x | a)", DATA)
