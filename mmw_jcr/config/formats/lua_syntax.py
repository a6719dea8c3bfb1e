"""The grammar of Lua: from a script's text to a tree of statements. Nothing here gives it a meaning."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmw_jcr.config.limits import MAX_LUA_DEPTH, MAX_LUA_TOKENS
from mmw_jcr.errors import ConfigError

Tree = tuple[Any, ...]
"""A statement or an expression: its kind, its line, and then its parts."""

_TOKEN = re.compile(
    r"""(?P<skip>\s+|--\[(?P<a>=*)\[.*?(?:\](?P=a)\]|\Z)|--[^\n]*|\A\#![^\n]*)
    |\[(?P<b>=*)\[(?P<long>.*?)(?:\](?P=b)\]|\Z)
    |(?P<text>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')
    |(?P<number>(?:0[xX][0-9a-fA-F]{1,16}+|(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+)(?![\w.]))
    |(?P<name>[A-Za-z_][A-Za-z_0-9]*)
    |(?P<mark>\.\.\.?|[=~<>]=|<<|>>|//|[-+*/%^\#&~|<>=(){}\[\];:,]|\.(?![0-9]))
    |(?P<bad>\S{1,20})""",
    re.VERBOSE | re.DOTALL,
)
_KEYWORDS = frozenset(
    [
        "and",
        "break",
        "do",
        "else",
        "elseif",
        "end",
        "false",
        "for",
        "function",
        "if",
        "in",
        "local",
        "nil",
        "not",
        "or",
        "repeat",
        "return",
        "then",
        "true",
        "until",
        "while",
    ]
)
_LEVELS = ("or", "and", "< > <= >= ~= ==", "|", "~", "&", "<< >>", "..", "+ -", "* / // %", "", "^")
_PRIORITY = {mark: level for level, marks in enumerate(_LEVELS, 1) for mark in marks.split()}
_UNARY_PRIORITY = _LEVELS.index("") + 1
_CONSTANTS = {"nil": None, "true": True, "false": False}
_END = "the end of the file"
_BLOCK_ENDS = ("end", "else", "elseif", "until", _END)


def _tokens(text: str, path: Path) -> Iterator[tuple[str, Any, int]]:
    """Each token's kind, value and line. The kind of a keyword or a mark is its own text."""
    line = 1
    for count, found in enumerate(_TOKEN.finditer(text)):
        kind, word = found.lastgroup, found[0]
        if count > MAX_LUA_TOKENS:
            raise ConfigError(
                f"{path} is over the limit of {MAX_LUA_TOKENS} words and spaces for a Lua script"
            )
        if kind == "bad":
            raise ConfigError(f"{path}, line {line}: {word!r} is not Lua")
        if kind == "number":
            yield "constant", float(int(word, 16) if word[1:2] in ("x", "X") else word), line
        elif kind in ("text", "long"):
            yield "text", found["long"] or word[1:-1], line
        elif kind != "skip":
            yield "name" if kind == "name" and word not in _KEYWORDS else word, word, line
        line += word.count("\n")
    yield _END, _END, line


def parse_lua(text: str, path: Path) -> list[Tree]:
    """The statements of a script. A mistake in its grammar raises ConfigError with the line."""
    parser = _Parser(text, path)
    block = parser.block()
    parser.need(_END)
    return block


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, text: str, path: Path) -> None:
        self._path, self._tokens, self._at, self._depth = path, list(_tokens(text, path)), 0, 0

    @property
    def kind(self) -> str:
        return self._tokens[self._at][0]

    @property
    def line(self) -> int:
        return self._tokens[self._at][2]

    def take(self, kind: str) -> bool:
        found = self.kind == kind
        self._at += found and kind != _END
        return found

    def need(self, kind: str) -> Any:
        value = self._tokens[self._at][1]
        if not self.take(kind):
            wanted = "a name or a value" if kind == "name" else repr(kind) if kind != _END else "a statement"
            raise ConfigError(
                f"{self._path}, line {self.line}: {wanted} should come before {str(value)[:40]!r}"
            )
        return value

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_LUA_DEPTH:
            raise ConfigError(
                f"{self._path}, line {self.line}: the nesting is over the limit of {MAX_LUA_DEPTH}"
            )

    def block(self, end: str = "") -> list[Tree]:
        self._descend()
        statements = []
        while self.kind not in _BLOCK_ENDS:
            if not self.take(";"):
                statements.append(self.statement())
        self._depth -= 1
        if end:
            self.need(end)
        return statements

    def statement(self) -> Tree:
        line = self.line
        if self.kind == "if":
            return self.choice(line)
        if self.take("for"):
            names = self.names()
            kind = "count" if self.take("=") or not self.need("in") else "each"
            return kind, line, names, self.expressions(), self.need("do") and self.block("end")
        if self.take("while"):
            return "while", line, self.expression(), self.need("do") and self.block("end")
        if self.take("repeat"):
            body = self.block("until")
            leave = ("if", line, [(self.expression(), [("break", line)])])
            return "while", line, ("constant", line, True), [*body, leave]
        if self.take("do"):
            return "if", line, [(("constant", line, True), self.block("end"))]
        if self.take("break"):
            return "break", line
        if self.take("return"):
            return "return", line, [] if self.kind in (*_BLOCK_ENDS, ";") else self.expressions()
        return self.assignment(line)

    def choice(self, line: int) -> Tree:
        branches: list[tuple[Tree, list[Tree]]] = []
        while self.take("elseif" if branches else "if"):
            branches.append((self.expression(), self.need("then") and self.block()))
        if self.take("else"):
            branches.append((("constant", line, True), self.block()))
        self.need("end")
        return "if", line, branches

    def assignment(self, line: int) -> Tree:
        if self.take("local"):
            if self.take("function"):
                return "local", line, [self.need("name")], [self.function(line)]
            return "local", line, self.names(), self.expressions() if self.take("=") else []
        if self.take("function"):
            target: Tree = "name", line, self.need("name")
            is_method = False
            while self.take(".") or ((is_method := is_method or self.kind == ":") and self.take(":")):
                target = "index", line, target, ("constant", line, self.need("name"))
            return "assign", line, [target], [self.function(line, ["self"] * is_method)]
        targets = [self.suffixed()]
        if targets[0][0] == "call":
            return "assign", line, [], targets
        while self.take(","):
            targets.append(self.suffixed())
        self.need("=")
        if any(target[0] not in ("name", "index") for target in targets):
            raise ConfigError(f"{self._path}, line {line}: only a name can be given a value")
        return "assign", line, targets, self.expressions()

    def names(self) -> list[str]:
        names: list[str] = []
        while not names or self.take(","):
            names.append(self.need("..." if self.kind == "..." else "name"))
        return names

    def function(self, line: int, first: list[str] | None = None) -> Tree:
        self.need("(")
        names = [] if self.kind == ")" else self.names()
        self.need(")")
        return "function", line, [*(first or ()), *names], self.block("end")

    def expressions(self) -> list[Tree]:
        found: list[Tree] = []
        while not found or self.take(","):
            found.append(self.expression())
        return found

    def expression(self, above: int = 0) -> Tree:
        self._descend()
        kind, line = self.kind, self.line
        if kind in ("not", "-", "#", "~"):
            left: Tree = "unary", line, self.need(kind), self.expression(_UNARY_PRIORITY)
        else:
            left = self.simple()
        while (priority := _PRIORITY.get(mark := self.kind, 0)) > above:
            left = "binary", self.line, self.need(mark), left, self.expression(priority - (mark == "^"))
        self._depth -= 1
        return left

    def simple(self) -> Tree:
        kind, line = self.kind, self.line
        if kind in ("constant", "text", *_CONSTANTS):
            return "constant", line, _CONSTANTS.get(kind, self.need(kind))
        if self.take("..."):
            return "name", line, "..."
        if self.take("function"):
            return self.function(line)
        return self.table(line) if self.take("{") else self.suffixed()

    def table(self, line: int) -> Tree:
        fields = []
        while not self.take("}"):
            key: Tree | None = None
            if self.take("["):
                key = self.expression()
                self.need("]")
            elif self.kind == "name" and self._tokens[self._at + 1][0] == "=":
                key = "constant", line, self.need("name")
            if key:
                self.need("=")
            fields.append((key, self.expression()))
            if self.kind != "}" and not self.take(";"):
                self.need(",")
        return "table", line, fields

    def suffixed(self) -> Tree:
        line = self.line
        if self.take("("):
            found: Tree = "bracket", line, self.expression()
            self.need(")")
        else:
            found = "name", line, self.need("name")
        while True:
            if self.take("."):
                found = "index", line, found, ("constant", line, self.need("name"))
            elif self.take("["):
                found = "index", line, found, self.expression()
                self.need("]")
            elif self.take(":"):
                method = "index", line, found, ("constant", line, self.need("name"))
                found = "call", line, method, [found, *self.arguments()]
            elif self.kind in ("(", "{", "text"):
                found = "call", line, found, self.arguments()
            else:
                return found

    def arguments(self) -> list[Tree]:
        if self.kind in ("{", "text"):
            return [self.simple()]
        self.need("(")
        found = [] if self.kind == ")" else self.expressions()
        self.need(")")
        return found
