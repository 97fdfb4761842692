"""The Python syntax inside a formula, where any column name can stand between backticks."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import dataclass

from pglogit.design.caller import warn

_TEXT = "|".join(rf"{quote}(?:\\.|[^{quote}\\])*{quote}?" for quote in "\"'")
_PIECE = re.compile(_TEXT + r"|`([^`]*)`|(?<![\w.])([^\W\d]\w*(?:\.\w+)*)|\^(?=[\s(]*-?[\d.])|%in%")
_OF_EXPRESSIONS = {"and", "or", "not", "in", "is", "if", "else", "for", "lambda"}
_CONSTANTS = {"True", "False", "None"}
_NO_OPERAND = re.compile(r"\s*[),}]")
_STAND_IN = re.compile(r"_quoted\d+_")
# Of Python's operators, only a power binds more tightly than a product, as R's %in% does.
_IN, IN_AS_PYTHON = "_in_", " ** _in_ ** "
_DOTTED_OF_R = ("as.factor", "is.na", "na.rm")  # which need no backticks to be found again
OWN_SCOPE = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class Quoted:
    """Text in which the names that Python cannot spell have plain stand-ins."""

    def __init__(self, text: str) -> None:
        self._stand_ins: dict[str, str] = {}
        self.text = _PIECE.sub(self._hide, text)
        self.names = {stand_in: name for name, stand_in in self._stand_ins.items()}

    def restore(self, text: str) -> str:
        """A part of the text, with its backticked names back."""
        spelt = {k: name if name in _DOTTED_OF_R else f"`{name}`" for k, name in self.names.items()}
        text = text.replace(IN_AS_PYTHON, " %in% ")
        return _STAND_IN.sub(lambda match: spelt.get(match[0], match[0]), text)

    def _hide(self, match: re.Match[str]) -> str:
        name = match[1] if match[2] is None else match[2]
        if name is None:  # x^2 is a power, as in R, and never Python's exclusive or
            return {"^": "**", "%in%": IN_AS_PYTHON}.get(match[0], match[0])
        # Python rewrites identifiers such as the micro sign, so that they miss their column.
        is_stable = unicodedata.is_normalized("NFKC", name)
        is_python = _is_python(match) if match[2] else _is_identifier(name)
        if is_stable and is_python and name not in _DOTTED_OF_R:
            return name
        return self._stand_ins.setdefault(name, f"_quoted{len(self._stand_ins)}_")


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


def check_brackets(tree: ast.expr, code: str) -> None:
    """R compares before it takes & and |, and Python after, which only suits a mask of bits."""
    for node in (each for each in ast.walk(tree) if isinstance(each, ast.Compare)):
        for side in (node.left, *node.comparators):
            if isinstance(side, ast.BinOp) and isinstance(side.op, ast.BitAnd | ast.BitOr):
                advice = "Put each comparison in brackets, as in (a > 0) & (b == 1)."
                if len(node.ops) > 1:
                    raise ValueError(f"In {code!r}, & and | come before a comparison. {advice}")
                if side is not node.left or not isinstance(side.right, ast.Constant):
                    warn(f"In {code!r}, & and | come before the comparison, unlike in R. {advice}")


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


def _is_in(node: ast.expr) -> bool:
    match node:
        case ast.BinOp(_, ast.Pow(), ast.BinOp(ast.Name(id=name), ast.Pow())):
            return name == _IN
    return False


def _refuse_in(operand: ast.expr) -> None:
    """R would take the minus or the power first, and Python takes it last."""
    if _is_in(operand):
        raise ValueError("Put what stands before %in% in brackets, as in (-x) %in% c(1, 2).")


class _ColumnNames(ast.NodeTransformer):
    def __init__(self, quoted: dict[str, str], columns: Container[str]) -> None:
        self.quoted, self.columns = quoted, columns

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name(self.quoted.get(node.id, node.id), node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        return ast.Name(dotted, ast.Load()) if dotted in self.columns else self.generic_visit(node)

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        node.arg = node.arg and self.quoted.get(node.arg, node.arg).replace(".", "_")
        return self.generic_visit(node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.USub):
            _refuse_in(node.operand)
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if not _is_in(node):
            if isinstance(node.op, ast.Pow):
                _refuse_in(node.right)
            return self.generic_visit(node)
        assert isinstance(node.right, ast.BinOp)
        _refuse_in(node.right.right)
        sides = [self.visit(node.left), self.visit(node.right.right)]
        return ast.Call(ast.Name("%in%", ast.Load()), sides, [])

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                return ast.Name(name, ast.Load())
        return self.generic_visit(node)
