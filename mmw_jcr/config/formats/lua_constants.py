"""Following the constants of a Lua script to the calls that use them, without running it.

Assignments, tables, arithmetic, conditions, loops and the script's own functions are followed. No other call is
made: it is only reported, and its result is unknown. A branch that depends on an unknown value is *in doubt*,
and whatever it assigns becomes unknown too.
"""

from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, count, repeat, takewhile
from pathlib import Path
from typing import Any

from mmw_jcr.config.formats.lua_syntax import Tree
from mmw_jcr.config.formats.lua_values import Unknown, as_list, calculate, is_true
from mmw_jcr.config.limits import MAX_LUA_DEPTH, MAX_LUA_STEPS, MAX_LUA_TURNS
from mmw_jcr.errors import ConfigError

Scope = ChainMap[str, Any]
Exit = tuple[str, list[Any]] | None
"""How a block was left early: by ``break``, or by ``return`` with its values."""

Listener = Callable[[str, list[Any], int, int], Any]
"""Takes an outside function's name, its arguments, the line of the call, and the line of the condition that puts
the call in doubt, or 0. It returns the call's result, or None if that is unknown."""


@dataclass(frozen=True, eq=False)
class _Function:
    names: list[str]
    body: list[Tree]
    scope: Scope


class ScriptFollower:
    """Follows one script.

    Args:
        path: The script, for messages.
        listener: Is told of each call of a function that the script does not define.
        assumed: Values for those variables that would otherwise be unknown.
    """

    def __init__(self, path: Path, listener: Listener, assumed: dict[str, Any]) -> None:
        self._path, self._listener, self._assumed = path, listener, assumed
        self._steps = self._depth = self._doubt = 0
        self._doubtful_exits: set[str] = set()

    def follow(self, statements: list[Tree]) -> None:
        """Go through the whole script."""
        self._block(statements, ChainMap({}))

    def _spend(self, line: int, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > MAX_LUA_STEPS or self._depth > 2 * MAX_LUA_DEPTH:
            raise ConfigError(
                f"{self._path}, line {line}: the script computes too much to be read without running it; give "
                "the _LogFile.txt that Studio wrote beside the capture"
            )

    @contextmanager
    def _deeper(self, line: int) -> Iterator[None]:
        self._depth += 1
        self._spend(line)
        yield
        self._depth -= 1

    def _block(self, statements: list[Tree], scope: Scope, names: dict[str, Any] | None = None) -> Exit:
        scope = scope.new_child(names or {})
        for kind, line, *parts in statements:
            with self._deeper(line):
                left: Exit = getattr(self, f"_do_{kind}")(line, scope, *parts)
            if left:
                return left
        return None

    def _in_doubt(self, line: int, body: list[Tree], scope: Scope, names: Iterable[str] = ()) -> None:
        before, self._doubt = self._doubt, self._doubt or line
        if left := self._block(body, scope, dict.fromkeys(names, Unknown())):
            self._doubtful_exits.add(left[0])
        self._doubt = before

    def _do_break(self, line: int, scope: Scope) -> Exit:
        return "break", []

    def _do_return(self, line: int, scope: Scope, values: list[Tree]) -> Exit:
        return "return", self._values(values, scope)

    def _do_local(self, line: int, scope: Scope, names: list[str], values: list[Tree]) -> None:
        scope.update(zip(names, _padded(self._values(values, scope)), strict=False))

    def _do_assign(self, line: int, scope: Scope, targets: list[Tree], values: list[Tree]) -> None:
        for target, value in zip(targets, _padded(self._values(values, scope)), strict=False):
            if target[0] == "name":
                key = target[2]
                table = next((one for one in scope.maps if key in one), scope.maps[-1])
            else:
                table, key = self._value(target[2], scope), self._value(target[3], scope)
            if isinstance(table, dict) and isinstance(key, str | float):
                table[key] = Unknown(str(key) if target[0] == "name" else "") if self._doubt else value
            elif isinstance(table, dict):  # any entry may have been changed
                self._spend(line, len(table))
                table.update(dict.fromkeys(table, Unknown()))

    def _do_if(self, line: int, scope: Scope, branches: list[tuple[Tree, list[Tree]]]) -> Exit:
        doubt = 0
        for condition, body in branches:
            value = self._value(condition, scope)
            if isinstance(value, Unknown) or (doubt and is_true(value)):
                doubt = doubt or condition[1]
                self._in_doubt(doubt, body, scope)
            elif is_true(value):
                return self._block(body, scope)
        return None

    def _loop(
        self, line: int, scope: Scope, names: list[str], turns: Iterable[Any], body: list[Tree]
    ) -> Exit:
        """Each turn gives the values of ``names``. From a turn that is unknown, the rest are in doubt."""
        outer, self._doubtful_exits = self._doubtful_exits, set()
        left = None
        for number, turn in enumerate(turns):
            self._spend(line)
            if isinstance(turn, Unknown) or number >= MAX_LUA_TURNS or "break" in self._doubtful_exits:
                self._in_doubt(line, body, scope, names)
                break
            if left := self._block(body, scope, dict(zip(names, _padded(turn), strict=False))):
                break
        self._doubtful_exits = outer | (self._doubtful_exits - {"break"})
        return left if left and left[0] == "return" else None

    def _do_while(self, line: int, scope: Scope, condition: Tree, body: list[Tree]) -> Exit:
        values = takewhile(is_true, (self._value(condition, scope) for _ in count()))
        return self._loop(line, scope, [], (one if isinstance(one, Unknown) else [] for one in values), body)

    def _do_count(
        self, line: int, scope: Scope, names: list[str], limits: list[Tree], body: list[Tree]
    ) -> Exit:
        first, last, step = [*self._values(limits, scope), 1.0, Unknown(), Unknown()][:3]
        if not (isinstance(first, float) and isinstance(last, float) and isinstance(step, float)):
            return self._loop(line, scope, names, [Unknown()], body)
        values = takewhile(lambda value: (last - value) * step >= 0, count(first, step))
        return self._loop(line, scope, names, ([value] for value in values), body)

    def _do_each(self, line: int, scope: Scope, names: list[str], over: list[Tree], body: list[Tree]) -> Exit:
        turns = next(iter(self._values(over, scope)), None)
        return self._loop(line, scope, names, turns if isinstance(turns, tuple) else [Unknown()], body)

    def _values(self, trees: list[Tree], scope: Scope) -> list[Any]:
        """A call gives all its results if it comes last, and otherwise one."""
        if trees and trees[-1][0] == "call":
            return [self._value(tree, scope) for tree in trees[:-1]] + self._call(trees[-1], scope)
        return [self._value(tree, scope) for tree in trees]

    def _value(self, tree: Tree, scope: Scope) -> Any:
        kind, line, *parts = tree
        with self._deeper(line):
            if kind == "constant":
                return parts[0]
            if kind == "name":
                value = scope.get(parts[0], Unknown(parts[0]))
                return self._assumed.get(parts[0], value) if isinstance(value, Unknown) else value
            if kind == "call":
                return next(iter(self._call(tree, scope)), None)
            if kind == "function":
                return _Function(parts[0], parts[1], scope)
            if kind == "bracket":
                return self._value(parts[0], scope)
            return getattr(self, f"_{kind}")(line, scope, *parts)

    def _index(self, line: int, scope: Scope, of: Tree, at: Tree) -> Any:
        table, key = self._value(of, scope), self._value(at, scope)
        if isinstance(table, dict) and isinstance(key, str | float):
            return table.get(key)
        named = isinstance(table, Unknown) and table.name and isinstance(key, str)
        return Unknown(f"{table.name}.{key}"[:100] if named else "")

    def _table(self, line: int, scope: Scope, fields: list[tuple[Tree | None, Tree]]) -> Any:
        listed = self._values([value for key, value in fields if not key], scope)
        keyed = [(self._value(key, scope), self._value(value, scope)) for key, value in fields if key]
        if not all(isinstance(key, str | float) for key, _ in keyed):
            return Unknown()
        return dict(keyed) | dict(zip(count(1.0), listed))

    def _unary(self, line: int, scope: Scope, mark: str, of: Tree) -> Any:
        value = self._value(of, scope)
        if mark == "not" and not isinstance(value, Unknown):
            return not is_true(value)
        if mark == "#" and isinstance(value, dict):
            self._spend(line, len(value))
            return Unknown() if Unknown() in value.values() else float(len(as_list(value)))
        return calculate("-", [0.0, value]) if mark == "-" else Unknown()

    def _binary(self, line: int, scope: Scope, mark: str, first: Tree, second: Tree) -> Any:
        left = self._value(first, scope)
        if mark not in ("and", "or"):
            return calculate(mark, [left, self._value(second, scope)])
        if isinstance(left, Unknown):
            self._in_doubt(line, [("assign", line, [], [second])], scope)
            return left
        return self._value(second, scope) if is_true(left) == (mark == "and") else left

    def _call(self, tree: Tree, scope: Scope) -> list[Any]:
        line, function, arguments = tree[1], self._value(tree[2], scope), self._values(tree[3], scope)
        if isinstance(function, _Function):
            outer, self._doubtful_exits = self._doubtful_exits, set()
            names = dict(zip(function.names, _padded(arguments), strict=False)) | {"...": Unknown()}
            with self._deeper(line):
                left = self._block(function.body, function.scope, names)
            doubted, self._doubtful_exits = self._doubtful_exits, outer
            return [Unknown()] if doubted else left[1] if left else []
        name = function.name if isinstance(function, Unknown) else ""
        if arguments and isinstance(arguments[0], dict):
            self._spend(line, len(arguments[0]))
            return self._table_function(name, *arguments)
        if (result := self._listener(name, arguments, line, self._doubt)) is not None:
            return [result]
        return [calculate(name, arguments) if name.startswith(("math.", "tonumber")) else Unknown()]

    def _table_function(self, name: str, table: dict[Any, Any], *more: Any) -> list[Any]:
        listed = as_list(table)
        if name in ("unpack", "table.unpack") and not more:
            return listed
        if name == "ipairs" and Unknown() not in listed:
            return [tuple([float(number), value] for number, value in enumerate(listed, 1))]
        if name == "table.insert" and len(more) == 1:
            table[len(listed) + 1.0] = Unknown() if self._doubt else more[0]
        elif name.startswith("table.") and name != "table.concat":
            table.update(dict.fromkeys(table, Unknown()))
        return [Unknown()]


def _padded(values: list[Any]) -> Iterator[Any]:
    """Missing values are nil, unless they may be further results of an unknown call."""
    return chain(values, repeat(Unknown() if values and isinstance(values[-1], Unknown) else None))
