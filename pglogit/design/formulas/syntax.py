"""The Python syntax inside a formula, where any column name can stand between backticks."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import dataclass

_TEXT = "|".join(rf"{quote}(?:\\.|[^{quote}\\])*{quote}?" for quote in "\"'")
_PIECE = re.compile(_TEXT + r"|`([^`]*)`|(?<![\w.])([^\W\d]\w*(?:\.\w+)*)|\^(?=[\s(]*-?[\d.])")
_OF_EXPRESSIONS = {"and", "or", "not", "in", "is", "if", "else", "for", "lambda"}
_CONSTANTS = {"True", "False", "None"}
_NO_OPERAND = re.compile(r"\s*[),}]")
_STAND_IN = re.compile(r"_quoted\d+_")
_FROM_R = {
    **dict.fromkeys(("factor", "as.factor", "ordered"), "C(x)"),
    "relevel": "C(x, contr.treatment(level))",
    "ns": "cr(x, df=4, constraints='center')",
    **dict.fromkeys(("te", "t2"), "s(x, y)"),
    "ifelse": "np.where(test, yes, no)",
    "as.numeric": "I(x.astype(float))",
}
OWN_SCOPE = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class Quoted:
    """Text in which the names that Python cannot spell have plain stand-ins."""

    def __init__(self, text: str) -> None:
        self._stand_ins: dict[str, str] = {}
        self.text = _PIECE.sub(self._hide, text)
        self.names = {stand_in: name for name, stand_in in self._stand_ins.items()}

    def restore(self, text: str) -> str:
        """A part of the text, with its backticked names back."""
        return _STAND_IN.sub(
            lambda m: f"`{self.names[m[0]]}`" if m[0] in self.names else m[0], text
        )

    def _hide(self, match: re.Match[str]) -> str:
        name = match[1] if match[2] is None else match[2]
        if name is None:  # x^2 is a power, as in R, and never Python's exclusive or
            return "**" if match[0] == "^" else match[0]
        # Python rewrites identifiers such as the micro sign, so that they miss their column.
        is_stable = unicodedata.is_normalized("NFKC", name)
        is_python = _is_python(match) if match[2] else _is_identifier(name)
        if is_stable and is_python:
            return name
        return self._stand_ins.setdefault(name, f"_quoted{len(self._stand_ins)}_")


def hint_for_r_users(text: str) -> str:
    """A sentence with our form of an R function that the text calls, if it calls one."""
    called = [name for name in re.findall(r"(?<![\w.])([\w.]+)`?\(", text) if name in _FROM_R]
    return f" For R's {called[0]}(), write {_FROM_R[called[0]]}." if called else ""


def parse(source: str, columns: Container[str]) -> ast.expr:
    """The syntax tree, in which a quoted or dotted column name is one `ast.Name`."""
    quoted = Quoted(source)
    try:
        tree = ast.parse(quoted.text.strip(), mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"{source!r} in the formula is not valid Python: {error.msg}.") from None
    except MemoryError:  # which is how Python's parser reports too deep a nesting
        raise ValueError("An expression in the formula is nested too deeply.") from None
    if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
        raise ValueError(f"In {source!r}, write ** for a power, or != for an exclusive or.")
    return _ColumnNames(quoted.names, columns).visit(tree)


@dataclass(frozen=True)
class Program:
    """An expression's tree, and the names that it needs."""

    tree: ast.expr
    values: tuple[str, ...]
    functions: tuple[str, ...]
    calls: Mapping[ast.Call, int]  # saved fits key their state by this number, so it never changes

    @classmethod
    def of(cls, tree: ast.expr) -> "Program":
        nodes = list(ast.walk(tree))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
        bound |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        free = [node for node in names if node.id not in bound]
        return cls(
            tree,
            tuple(dict.fromkeys(node.id for node in free if node not in called)),
            tuple(dict.fromkeys(node.id for node in free if node in called)),
            {call: number for number, call in enumerate(_calls(tree), 1)},
        )


def _calls(node: ast.AST) -> list[ast.Call]:
    """Inner calls first. Those in a scope of their own run many times, and can hold no state."""
    calls: list[ast.Call] = []
    for child in () if isinstance(node, OWN_SCOPE) else ast.iter_child_nodes(node):
        calls += _calls(child)
    return [*calls, node] if isinstance(node, ast.Call) else calls


def _is_identifier(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name)


def _is_python(word: re.Match[str]) -> bool:
    """Whether Python can read a bare word where it stands. If not, as dose.1, it names a column."""
    if word[0] in _OF_EXPRESSIONS:
        return not _NO_OPERAND.match(word.string, word.end())
    return word[0] in _CONSTANTS or all(map(_is_identifier, word[0].split(".")))


class _ColumnNames(ast.NodeTransformer):
    def __init__(self, quoted: dict[str, str], columns: Container[str]) -> None:
        self.quoted, self.columns = quoted, columns

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name(self.quoted.get(node.id, node.id), node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        return ast.Name(dotted, ast.Load()) if dotted in self.columns else self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                return ast.Name(name, ast.Load())
        return self.generic_visit(node)
