"""A guess, from their source, at which compiled functions a fit will call."""

import ast
import inspect
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

# Rough chances, which only set the order of work.
_BRANCH = 0.6  # that a branch is taken
_BRANCH_SO_FAR_UNTAKEN = 0.1  # the same, in a function that has already run
_UNANNOUNCED = 0.3  # that a function is used which no compiled code calls by name, such as a move


def chances(
    functions: Collection[Any], expected: Collection[Any], running: Collection[Any]
) -> dict[Any, float]:
    """The chance that each function is reached, given some that will be and some that were."""
    called = {callee for function in functions for callee, _ in _callees(function)}
    waiting = [(function, _UNANNOUNCED) for function in functions if function not in called]
    waiting += [(function, 1.0) for function in expected]
    found = dict.fromkeys(functions, 0.0)
    while waiting:
        function, chance = waiting.pop()
        if chance > found.get(function, 0.0):
            found[function] = chance
            branch = _BRANCH_SO_FAR_UNTAKEN if function in running else _BRANCH
            waiting += [(callee, chance * branch**depth) for callee, depth in _callees(function)]
    return found


@cache
def _callees(function: Any) -> list[tuple[Any, int]]:
    """The package's functions that this one calls by name, each with the ifs around the call."""
    tree = _definitions(inspect.getfile(function)).get(function.__name__)
    calls = _calls(tree, 0) if tree else ()
    named = ((function.__globals__.get(name), depth) for name, depth in calls)
    return [
        (inspect.unwrap(callee), depth)
        for callee, depth in named
        if inspect.isfunction(callee) and callee.__module__.startswith("pglogit.")
    ]


@cache
def _definitions(file: str) -> dict[str, ast.AST]:
    try:
        with open(file, "rb") as source:
            statements = ast.parse(source.read()).body
    except (OSError, SyntaxError):
        return {}
    return {node.name: node for node in statements if isinstance(node, ast.FunctionDef)}


def _calls(node: ast.AST, depth: int) -> Iterator[tuple[str, int]]:
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        yield node.func.id, depth
    for child in ast.iter_child_nodes(node):
        is_branch = isinstance(node, ast.If | ast.IfExp) and child is not node.test
        yield from _calls(child, depth + is_branch)
