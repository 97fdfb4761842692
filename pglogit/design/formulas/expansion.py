"""Multiply out a formula's operators into terms, in formulaic's order and within a limit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from formulaic.parser.types import ASTNode, Factor, Token

MOST_TERMS = 100_000
_MOST_STEPS = 30 * MOST_TERMS  # for products that repeat their terms, and so stay few


class Atom(NamedTuple):
    """What a term multiplies: a column's name, or Python code."""

    text: str
    is_name: bool


Term = tuple[Atom, ...]  # the intercept is the empty product
_ONE = Atom("1", False)
_Terms = dict[frozenset[Atom], Term]  # an ordered set, in which a:b is b:a


class Malformed(Exception):
    """A fault of a formula. Its argument is a sentence for the user."""


class Expansion:
    """Expands the parts of one formula, and notes each operator that does nothing."""

    def __init__(self, atom_of: Callable[[Factor], Atom], dot: Sequence[Atom]) -> None:
        self._atom_of, self._dot, self._steps = atom_of, dot, 0
        self._literals: set[Atom] = set()
        self.self_products: list[Term] = []
        self.not_removed: list[Term] = []
        self.nestings: list[tuple[Term, Term]] = []

    def terms(self, tree: Any) -> tuple[Term, ...]:
        """The terms of a tree of formulaic's, lowest degree first."""
        terms: _Terms = {}
        for term in self._expand(tree).values():
            for atom in self._literals.intersection(term) - {_ONE}:
                raise Malformed(f"To multiply by {atom.text}, write I({atom.text} * x).")
            term = tuple(atom for atom in term if atom != _ONE)
            terms.setdefault(frozenset(term), term)
        return tuple(sorted(terms.values(), key=len))

    def _expand(self, node: Any) -> _Terms:
        chain = []  # a long sum is a deep tree, so its left edge is walked without recursion
        while isinstance(node, ASTNode) and len(args := list(node.args)) == 2:
            chain.append((node.operator.symbol, args))
            node = args[0]
        terms = self._operand(node)
        for symbol, (left, right) in reversed(chain):
            if symbol in ("**", "^"):
                exponent = _exponent(right)
                base = _but_the_intercept(terms.values())
                self.self_products += (
                    base if len(base) == 1 < exponent and not _is_dot(left) else []
                )
                terms = self._power(terms, exponent)
            else:
                terms = self._combine(symbol, terms, self._expand(right))
        return terms

    def _operand(self, node: Any) -> _Terms:
        if isinstance(node, Token):
            atom = self._atom_of(node.to_factor())
            self._literals |= {atom} if node.kind is Token.Kind.VALUE else set()
            return {frozenset([atom]): (atom,)}
        if _is_dot(node):
            self._spend(len(self._dot))
            return {frozenset([atom]): (atom,) for atom in self._dot}
        return self._combine(node.operator.symbol, {}, self._expand(*node.args))

    def _combine(self, symbol: str, left: _Terms, right: _Terms) -> _Terms:
        if symbol == "+":
            left |= {key: term for key, term in right.items() if key not in left}
            return left
        if symbol == "-":
            absent = [term for key, term in right.items() if left.pop(key, None) is None]
            self.not_removed += _but_the_intercept(absent)
            return left
        if symbol in ("*", ":"):
            if len(left) == len(right) == 1 and min(right) <= min(left):
                self.self_products += _but_the_intercept(right.values())
            product = self._product(left, right)
            return product if symbol == ":" else _union(left, right, product)
        if symbol in ("/", "in"):
            outer, inner = (left, right) if symbol == "/" else (right, left)
            common = tuple(dict.fromkeys(atom for term in outer.values() for atom in term))
            nested = self._product({frozenset(common): common}, inner)
            if symbol == "/":
                return _union(outer, nested)
            self.nestings += [(own, term) for own in outer.values() for term in nested.values()]
            return nested  # as in R, where formulaic adds the outer terms
        raise Malformed(
            'For the zero part of counts, pass zero_inflation="~ z" or hurdle="~ z". '
            'A group term, which is another model, stands in brackets: "y ~ x + (1 | g)".'
        )

    def _power(self, terms: _Terms, exponent: int) -> _Terms:
        result = terms
        for _ in range(min(exponent - 1, len(terms))):  # higher powers add nothing
            result = self._product(result, terms)
        return result

    def _product(self, left: _Terms, right: _Terms) -> _Terms:
        result: _Terms = {}
        for atoms, term in left.items():
            self._spend(len(right) * (1 + len(term) // 16))
            for others, other in right.items():
                if (key := atoms | others) not in result:
                    result[key] = term + tuple(atom for atom in other if atom not in atoms)
            if len(result) > MOST_TERMS:
                raise _too_many()
        return result

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise _too_many()


def _but_the_intercept(terms: Iterable[Term]) -> list[Term]:
    return [term for term in terms if term != (_ONE,)]


def _union(*parts: _Terms) -> _Terms:
    result: _Terms = {}
    for part in parts:
        result |= {key: term for key, term in part.items() if key not in result}
    return result


def _is_dot(node: Any) -> bool:
    return isinstance(node, ASTNode) and node.operator.symbol == "."


def _exponent(node: Any) -> int:
    if not (isinstance(node, Token) and node.token.isdecimal() and 0 < float(node.token) < 1e9):
        raise Malformed("A power of terms must be a positive integer. For arithmetic, use I(...).")
    return int(node.token)


def _too_many() -> Malformed:
    return Malformed(
        f"Its products expand to more than {MOST_TERMS:,} terms, which is the limit. "
        "Use a lower power, or name the interactions that you need."
    )
