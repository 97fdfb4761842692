"""The Python syntax inside a formula, where any column name can stand between backticks."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Container
from dataclasses import dataclass
from types import CodeType

CALL_HOOK = "()"  # like "f()" for the function f, a name that no expression can spell
_TEXT = "|".join(rf"{quote}(?:\\.|[^{quote}\\])*{quote}" for quote in "\"'")
_PIECE = re.compile(_TEXT + r"|`([^`]*)`|([^\W\d]\w*)|\^(?=[\s(]*-?[\d.])")
_STAND_IN = re.compile(r"_quoted\d+_")
_FROM_R = {
    **dict.fromkeys(("factor", "as.factor", "ordered"), "C(x)"),
    "relevel": "C(x, contr.treatment(level))",
    "ns": "cr(x, df=4, constraints='center')",
    "ifelse": "np.where(test, yes, no)",
    "as.numeric": "I(x.astype(float))",
}
_OWN_SCOPE = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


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
        if is_stable and (match[2] or (name.isidentifier() and not keyword.iskeyword(name))):
            return name
        return self._stand_ins.setdefault(name, f"_quoted{len(self._stand_ins)}_")


def hint_for_r_users(text: str) -> str:
    """A sentence with our form of an R function that the text calls, if it calls one."""
    called = [name for name in re.findall(r"([\w.]+)\(", text) if name in _FROM_R]
    return f" For R's {called[0]}(), write {_FROM_R[called[0]]}." if called else ""


def parse(source: str, columns: Container[str]) -> ast.expr:
    """The syntax tree, in which a quoted or dotted column name is one `ast.Name`."""
    quoted = Quoted(source)
    try:
        tree = ast.parse(quoted.text.strip(), mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"{source!r} in the formula is not valid Python: {error.msg}.") from None
    if any(isinstance(node, ast.BitXor) for node in ast.walk(tree)):
        raise ValueError(f"In {source!r}, write ** for a power, or != for an exclusive or.")
    return _ColumnNames(quoted.names, columns).visit(tree)


@dataclass(frozen=True)
class Program:
    """A compiled expression, and the names that it needs."""

    code: CodeType
    values: tuple[str, ...]
    functions: tuple[str, ...]  # looked up as "f()", so that a column can be called `log` too


def compile_tree(tree: ast.expr) -> Program:
    """Compile, sending each call through the function `CALL_HOOK`. This changes the tree."""
    nodes = list(ast.walk(tree))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    bound = {node.arg for node in nodes if isinstance(node, ast.arg)}
    bound |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
    called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
    free = [node for node in names if node.id not in bound]
    values = tuple(dict.fromkeys(node.id for node in free if id(node) not in called))
    functions = tuple(dict.fromkeys(node.id for node in free if id(node) in called))
    for node in free:
        node.id += CALL_HOOK if id(node) in called else ""
    hooked = ast.fix_missing_locations(ast.Expression(_HookCalls().visit(tree)))
    return Program(compile(hooked, "<formula>", "eval"), values, functions)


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


class _HookCalls(ast.NodeTransformer):
    """Saved fits key their state by the number of the call, so the numbering never changes."""

    def __init__(self) -> None:
        self.count = 0

    def visit(self, node: ast.AST) -> ast.expr:
        if isinstance(node, _OWN_SCOPE):  # its calls run many times, so they can hold no state
            return node
        return super().visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        self.count += 1
        arguments = [ast.Constant(self.count), node.func, *node.args]
        return ast.Call(ast.Name(CALL_HOOK, ast.Load()), arguments, node.keywords)
