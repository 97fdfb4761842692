import gc
import pickle

import numpy as np
import pytest

from pglogit.compiled.routines import entry_point
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct


class Leaf(Struct):
    values: Vector


class Tree(Struct):
    count: int
    factor: float
    is_on: bool
    table: Matrix
    first: Leaf
    second: Leaf
    leaves: list[Leaf]


@entry_point
def swap_and_add_up(tree: Tree) -> float:
    tree.first, tree.second = tree.second, tree.first
    tree.count += 1
    total = tree.factor * tree.table[1, 2] + tree.first.values[0] + tree.is_on
    for leaf in tree.leaves:
        total += leaf.values.size
    return total


def new_tree():
    return Tree(
        count=np.uint32(3),
        factor=2,
        is_on=np.True_,
        table=np.arange(6.0).reshape(2, 3),
        first=Leaf(values=np.array([100.0])),
        second=Leaf(values=np.array([200.0])),
        leaves=[Leaf(), Leaf(values=np.zeros(4))],
    )


@pytest.mark.parametrize(
    "copied", [lambda tree: tree, Tree.replace, lambda tree: pickle.loads(pickle.dumps(tree))]
)
def test_both_sides_see_the_same_fields(copied):
    tree = copied(new_tree())
    gc.collect()
    assert swap_and_add_up(tree) == 215.0
    assert (tree.count, tree.factor, tree.is_on, tree.first.values[0]) == (4, 2.0, True, 200.0)


def test_a_replacement_shares_what_is_not_given_and_leaves_the_original_alone():
    tree = new_tree()
    swap_and_add_up(tree)
    other = tree.replace(factor=0.0, second=Leaf(values=np.array([7.0])), leaves=[])
    assert other.table is tree.table
    assert other.first is tree.first
    assert swap_and_add_up(other) == 8.0
    assert swap_and_add_up(tree) == 115.0
    assert tree.count == other.count == 5


@pytest.mark.parametrize(
    "table",
    [np.zeros(3), np.zeros((2, 3), int), np.zeros((2, 3)).T, np.broadcast_to(0.0, (1, 1))],
)
def test_an_array_that_compiled_code_would_misread_is_refused(table):
    for make in (Tree, new_tree().replace):
        with pytest.raises(TypeError, match=r"Tree\.table must be a writable"):
            make(table=table)


def test_an_unknown_field_is_refused():
    with pytest.raises(TypeError, match="no field 'branch'"):
        Tree(branch=1)
