"""Split a formula into its response, terms, offsets and lme4-style group terms."""

import ast
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Token

from pglogit.design.formulas.expansion import Atom, Expansion, Malformed, Term
from pglogit.design.formulas.r_functions import hint_for_r_users
from pglogit.design.formulas.syntax import IN_AS_PYTHON, Quoted


@dataclass(frozen=True)
class GroupTerm:
    """``(terms | keys)``, or ``(terms || keys)`` if the effects are not correlated."""

    keys: Term
    terms: tuple[Term, ...]
    is_correlated: bool
    is_centred: bool = False  # its slopes turn about the middle of their variables


@dataclass(frozen=True)
class Parsed:
    """The parts of a formula."""

    response: tuple[Atom, ...]  # none, one, or the two arguments of cbind
    terms: tuple[Term, ...]
    offsets: tuple[Atom, ...] = ()
    groups: tuple[GroupTerm, ...] = ()
    has_dot: bool = False
    self_products: tuple[Term, ...] = ()  # as in x**2, which is x
    not_removed: tuple[Term, ...] = ()  # they follow a minus, but were not among the terms
    trials: Atom | None = None  # as in brms's y | trials(n)
    code: tuple[str, ...] = ()  # every piece of Python, even in a term that is taken out again
    nestings: tuple[tuple[Term, Term], ...] = ()  # a and a:b, for each b %in% a

    def atoms(self) -> Iterator[Atom]:
        """The atoms of the fixed terms and of the terms that vary by group."""
        for terms in (self.terms, *(group.terms for group in self.groups)):
            for term in terms:
                yield from term


@lru_cache(maxsize=64)
def parse_formula(formula: str, dot: tuple[str, ...] = ()) -> Parsed:
    """Parse a formula, in which ``.`` stands for the columns `dot`. Nothing is evaluated."""
    try:
        return _Parser(formula, dot).parse()
    except (FormulaicError, SyntaxError, RecursionError, MemoryError, Malformed) as error:
        reason = str(error).partition("\n")[0]
        reason += "" if isinstance(error, Malformed) else hint_for_r_users(formula)
        if isinstance(error, SyntaxError):
            reason += " Put a column's name in backticks if Python cannot spell it, as `in`."
        raise ValueError(f"The formula {formula!r} is not valid. {reason}") from None


def code_in(formula: str) -> tuple[str, ...]:
    """Every piece of Python in a formula."""
    return parse_formula(formula).code


class _Parser:
    def __init__(self, formula: str, dot: Sequence[str]) -> None:
        self.quoted = Quoted(formula)
        self.expansion = Expansion(self._atom, [Atom(name, True) for name in dot])
        self.code: dict[Atom, None] = {}  # in the order in which the pieces are met

    def parse(self) -> Parsed:
        text = self.quoted.text
        tildes = [token for token in tokenize(text) if _is_operator(token, "~")]
        if len(tildes) != 1:
            raise Malformed('It needs one "~", as in "y ~ x" or "~ x".')
        tilde = text.index("~", tildes[0].source_start)
        right, bars = _lift_group_terms(_with_nesting(text[tilde + 1 :]))
        terms = self._terms(right)
        offsets = set(filter(_is_offset, self.code))
        lifted = [Atom(f"_group{i}_", True) for i in range(len(bars))]
        for atom in (*lifted, *offsets):
            if [term for term in terms if atom in term] != [(atom,)]:
                raise Malformed("Group terms and offset() can only be added, with +.")
        groups = tuple(group for bar in bars for group in self._groups(*bar))
        response, trials = self._left_side(text[:tilde].strip())
        return Parsed(
            response,
            tuple(term for term in terms if not {*term} & {*lifted, *offsets}),
            tuple(_inside_offset(term[0]) for term in terms if {*term} & offsets),
            groups,
            any(token.token == "." for token in tokenize(text[tilde + 1 :])),
            tuple(self.expansion.self_products),
            tuple(self.expansion.not_removed),
            trials,
            tuple((_inside_offset(a) if _is_offset(a) else a).text for a in self.code),
            tuple(self.expansion.nestings),
        )

    def _terms(self, text: str) -> tuple[Term, ...]:
        try:
            tree = DefaultFormulaParser().get_ast(text)
        except AttributeError:  # which is how formulaic fails on "(a]"
            raise Malformed("Its brackets do not match.") from None
        return self.expansion.terms(tree)

    def _atom(self, factor: Factor) -> Atom:
        if factor.eval_method is Factor.EvalMethod.LOOKUP:
            return Atom(self.quoted.names.get(factor.expr, factor.expr), True)
        is_literal = factor.eval_method is Factor.EvalMethod.LITERAL
        return Atom(factor.expr, False) if is_literal else self._code(factor.expr)

    def _code(self, code: ast.expr | str) -> Atom:
        atom = Atom(
            self.quoted.restore(code if isinstance(code, str) else ast.unparse(code)), False
        )
        self.code[atom] = None
        return atom

    def _left_side(self, text: str) -> tuple[tuple[Atom, ...], Atom | None]:
        """The response, and its trials."""
        tokens = list(tokenize(text))
        if not tokens:
            return (), None
        if len(tokens) == 1 and tokens[0].kind is Token.Kind.NAME:
            return (self._atom(tokens[0].to_factor()),), None
        match tree := ast.parse(tokens[0].token if len(tokens) == 1 else text, mode="eval").body:
            case ast.Call(func=ast.Name(id="cbind"), args=arguments):
                if len(arguments) != 2:
                    raise Malformed("cbind takes the successes and the failures.")
                return tuple(map(self._code, arguments)), None
            case ast.BinOp(successes, ast.BitOr(), ast.Call(ast.Name(id="trials"), [trials], [])):
                return (self._code(successes),), self._code(trials)
        return (self._code(tree),), None

    def _groups(self, left: str, right: str, is_correlated: bool) -> Iterator[GroupTerm]:
        terms = self._terms(left) if left.strip() else ()
        factors = [keys for keys in self._terms(right) if keys]
        if not terms or not factors or any(_is_offset(a) for term in terms for a in term):
            raise Malformed('A group term has terms and a factor, as in "(1 + x | g)".')
        for keys in factors:
            yield GroupTerm(keys, terms, is_correlated)


def _with_nesting(text: str) -> str:
    """Outside Python code, %in% is an operator on terms."""
    starts = {t.source_start for t in tokenize(text) if t.kind is Token.Kind.NAME}
    return re.sub(
        re.escape(IN_AS_PYTHON),
        lambda found: " %in% " if text.index("_", found.start()) in starts else found[0],
        text,
    )


def _lift_group_terms(text: str) -> tuple[str, list[tuple[str, str, bool]]]:
    """Put a name in the place of each ``(left | right)``, which formulaic cannot parse."""
    opened: list[int] = []
    bar: tuple[int, int] | None = None  # its position, and the depth of its brackets
    bars: list[tuple[str, str, bool]] = []
    pieces, done = [], 0
    for token in tokenize(text):
        at = token.source_start or 0
        if token.kind is Token.Kind.CONTEXT and token.token == "(":
            opened.append(at)
        elif _is_operator(token, "|") and opened:
            if bar:
                raise Malformed('A group term has one "|" or "||".')
            bar = text.index("|", at), len(opened)
        elif token.kind is Token.Kind.CONTEXT and token.token == ")" and opened:
            start = opened.pop()
            if bar and bar[1] > len(opened):
                right = text[bar[0] + 1 : at].lstrip()
                pieces += [text[done:start], f" _group{len(bars)}_ "]
                bars.append((text[start + 1 : bar[0]], right.removeprefix("|"), right[:1] != "|"))
                bar, done = None, at + 1
    return "".join(pieces) + text[done:], bars


def _is_offset(atom: Atom) -> bool:
    return not atom.is_name and atom.text.startswith("offset(")


def _inside_offset(call: Atom) -> Atom:
    return Atom(call.text[len("offset(") : -1], False)


def _is_operator(token: Token, symbol: str) -> bool:
    return token.kind is Token.Kind.OPERATOR and symbol in token.token
