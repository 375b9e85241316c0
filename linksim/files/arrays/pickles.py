"""A pickle's structure, with nothing imported and nothing called."""

import pickletools
from typing import Any

from attrs import define

from linksim.errors import InputError

_MAX_OPERATIONS = 2_000_000
_LITERALS = frozenset(
    ["INT", "BININT", "BININT1", "BININT2", "LONG", "LONG1", "LONG4", "FLOAT", "BINFLOAT", "STRING",
     "BINSTRING", "SHORT_BINSTRING", "UNICODE", "BINUNICODE", "SHORT_BINUNICODE", "BINUNICODE8",
     "BINBYTES", "SHORT_BINBYTES", "BINBYTES8", "BYTEARRAY8", "NONE"]
)  # fmt: skip
_EMPTY = {"EMPTY_DICT": dict, "EMPTY_LIST": list, "EMPTY_TUPLE": list, "EMPTY_SET": list}


@define(eq=False, repr=False)
class Call:
    """What unpickling would have called. With `arguments` of None, it is only the name."""

    name: str
    arguments: Any = None


def structure_of(pickled: bytes) -> Any:
    """Dicts, lists, literals and Calls. Tuples become lists, and a persistent id stays as it is."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[object, Any] = {}

    def popped(start: int) -> list[Any]:
        items = stack[start:]
        del stack[start:]
        return items

    for count, (operation, argument, _) in enumerate(pickletools.genops(pickled)):
        if count > _MAX_OPERATIONS:
            raise InputError("holds too many objects; save a dict of a few tensors")
        match name := operation.name:
            case "PROTO" | "FRAME" | "STOP" | "BINPERSID":
                pass
            case "MARK":
                marks.append(len(stack))
            case "PUT" | "BINPUT" | "LONG_BINPUT" | "MEMOIZE":
                memo[len(memo) if argument is None else argument] = stack[-1]
            case "GET" | "BINGET" | "LONG_BINGET":
                stack.append(memo[argument])
            case "NEWTRUE" | "NEWFALSE":
                stack.append(name == "NEWTRUE")
            case "TUPLE" | "LIST" | "FROZENSET" | "TUPLE1" | "TUPLE2" | "TUPLE3":
                stack.append(popped(-int(name[-1]) if name[-1].isdigit() else marks.pop()))
            case "APPEND" | "APPENDS" | "ADDITEMS":
                items = popped(-1 if name == "APPEND" else marks.pop())
                if isinstance(stack[-1], list):
                    stack[-1].extend(items)
            case "SETITEM" | "SETITEMS":
                items = popped(-2 if name == "SETITEM" else marks.pop())
                if isinstance(stack[-1], dict):
                    pairs = zip(items[::2], items[1::2], strict=True)
                    stack[-1].update((str(k), v) for k, v in pairs if isinstance(k, str | int))
            case "GLOBAL":
                stack.append(Call(str(argument).replace(" ", ".")))
            case "STACK_GLOBAL":
                stack.append(Call(".".join(popped(-2))))
            case "REDUCE" | "NEWOBJ":
                called, arguments = popped(-2)
                is_dict = called.name in ("collections.OrderedDict", "collections.defaultdict")
                stack.append({} if is_dict else Call(called.name, arguments))
            case "BUILD" | "POP":
                stack.pop()
            case _ if name in _LITERALS:
                stack.append(argument)
            case _ if name in _EMPTY:
                stack.append(_EMPTY[name]())
            case _:
                raise InputError(
                    "holds Python objects, which linksim never unpickles; save tensors"
                )
    return stack[-1]
