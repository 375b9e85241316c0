"""Slips in a protocol's class that would otherwise run, and give wrong numbers."""

import ast
import difflib
import inspect
import textwrap
from functools import lru_cache
from pathlib import Path
from types import FunctionType

from linksim.errors import InputError

_METHODS = ("serve", "patterns", "codebook")


def check_members(protocol: type) -> None:
    theirs = [base for base in protocol.__mro__[:-1] if not base.__module__.startswith("linksim.")]
    members = {name: member for base in theirs[::-1] for name, member in vars(base).items()}
    others = [name for name in members if name not in _METHODS]
    methods = [name for name in others if callable(members[name])]
    for expected in (*_METHODS, "restores_phases"):
        among = methods if expected in _METHODS else others
        close = difflib.get_close_matches(expected, among, n=1, cutoff=0.87)
        if close and expected not in members:
            raise InputError(f"it has {close[0]} but no {expected}; did you mean {expected}?")
    for name in _METHODS:
        if not callable(getattr(protocol, name)):
            raise InputError(f"its {name} must be a method; write def {name}(self, ...)")
    if methods and not set(_METHODS) & set(members) and set(methods) != {"__init__"}:
        raise InputError("it defines neither serve(self, bs) nor patterns(self, block)")
    for member in members.values():
        if isinstance(member, FunctionType):
            _refuse_dropped_generators(member)


@lru_cache(maxsize=256)
def _refuse_dropped_generators(function: FunctionType) -> None:
    """The timeline sees a forgotten `yield from` before a step or a method, but not a function."""
    try:
        lines, first = inspect.getsourcelines(function)
        tree = ast.parse(textwrap.dedent("".join(lines)))
        scope = inspect.getclosurevars(function)
    except (OSError, SyntaxError, ValueError):
        return
    outer = {**scope.globals, **scope.nonlocals}
    generators = {name for name, value in outer.items() if inspect.isgeneratorfunction(value)}
    generators |= {
        code.co_name
        for code in function.__code__.co_consts
        if inspect.iscode(code) and code.co_flags & inspect.CO_GENERATOR
    }
    for node in ast.walk(tree):
        match node:
            case ast.Expr(value=ast.Call(func=ast.Name(id=name))) if name in generators:
                raise InputError(
                    f"{Path(function.__code__.co_filename).name} line {first + node.lineno - 1}: "
                    f"{name}(...) would never run; put `yield from` before it"
                )
