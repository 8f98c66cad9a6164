"""All that a Python function's result may depend on, as digests by name.

That is its code, and whatever it reaches through its defaults, its closure, the globals that it names and
the modules that it imports. The user's own code is followed, and an installed library's is known by its name.
Code is compared as bytecode, so comments and layout do not count.
"""

from __future__ import annotations

import dis
import enum
import functools
import hashlib
import importlib
import importlib.util
import inspect
import io
import logging
import os
import site
import sys
import sysconfig
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from stpod_fenicsx.study.training.file_digests import file_digest, joined_files
from stpod_fenicsx.study.training.library_state import library_state
from stpod_fenicsx.study.training.versions import OPAQUE, Parts

type Inner = list[tuple[str, Any]]

FILE = "the file "  # leads the name of a part that is a file's content
_MOST_PARTS = 50_000
_PLAIN = (type(None), bool, int, float, complex, bytes, range, slice, type(...), np.generic, np.dtype)
_WITHOUT_EFFECT = (io.IOBase, logging.Logger)
_READ_THE_COMMAND_LINE = {"argv", "parse_args", "parse_known_args"}
_READ_THE_ENVIRONMENT = {"environ", "getenv"}
_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__doc__",
    "__module__",
    "__firstlineno__",
    "_abc_impl",
    "__slotnames__",
)


def function_parts(function: Any) -> Parts:
    """The parts of a `function` or any other callable, each under a name that a user will recognise."""
    parts: Parts = {}
    met: dict[int, tuple[str, Any]] = {}  # holding each object keeps its id from being used again
    texts: list[str] = []
    waiting = deque([("its code", function)])
    while waiting:
        name, value = waiting.popleft()
        if len(parts) > _MOST_PARTS:
            return parts | {name: OPAQUE}
        while name in parts:
            name += "'"
        if isinstance(value, str | os.PathLike):
            parts[name] = _digest(str(value))
            texts.append(str(value))
            if content := file_digest(str(value)):
                parts[f"{FILE}{value}"] = content
        elif isinstance(value, _PLAIN):
            parts[name] = _digest(repr(value))
        elif id(value) in met and not isinstance(value, tuple | frozenset):
            parts[name] = _digest(f"the same as {met[id(value)][0]}")
        else:
            met[id(value)] = name, value
            try:
                own, inner = _opened(value)
                parts[name] = _digest(own, *(key for key, _ in inner))
            except Exception:
                parts[name], inner = OPAQUE, []
            waiting += [
                (key if key.isidentifier() else name.removeprefix("its code") + key, v) for key, v in inner
            ]
    return parts | {
        f"{FILE}{path}": content for path in joined_files(texts) if (content := file_digest(path))
    }


def _opened(value: Any) -> tuple[str | bytes, Inner]:
    """What a value is by itself, and the values in it. A key is a name, or else follows the holder's name."""
    kind = type(value)
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, ModuleType):
        own = _is_own(value) and value.__name__ != "__main__"
        return value.__name__, [each for each in _attributes(vars(value)) if own and each[0][:3] != ".__"]
    if isinstance(value, type):
        if not _is_own(sys.modules.get(value.__module__)):
            return f"{value.__module__}.{value.__qualname__}", []
        methods = {k: v for k, v in vars(value).items() if not k.startswith("__") or callable(v)}
        return value.__qualname__, [(".__bases__", value.__bases__), *_attributes(methods)]
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return str(value.shape), [(".flat", value.ravel().tolist())]
        return f"{value.dtype}{value.shape}".encode() + value.tobytes(), []
    if kind in (list, tuple, deque):
        if all(isinstance(item, int | float) for item in value) and len(value) > 100:
            return repr(value), []
        return kind.__name__, [(f"[{k}]", item) for k, item in enumerate(value)]
    if kind in (set, frozenset):
        return "set", [(f"[{k}]", item) for k, item in enumerate(sorted(value, key=_key))]
    if isinstance(value, dict) or kind.__name__ == "mappingproxy":
        return "dict", [(f"[{_key(key)}]", item) for key, item in value.items()] + _state(value)
    if isinstance(value, MethodType):
        return "method", [("()", value.__func__), ("self", value.__self__)]
    if isinstance(value, functools.partial):
        return "partial", [("()", value.func), (".args", value.args), (".keywords", value.keywords)]
    if isinstance(value, property):
        return "property", [(".get", value.fget), (".set", value.fset)]
    if isinstance(value, functools.cached_property):
        return "property", [(".get", value.func)]
    if isinstance(value, enum.Enum):
        return value.name, [(".value", value.value)]
    if _is_own(sys.modules.get(kind.__module__)):
        items = [(".items", list(value))] if isinstance(value, list | tuple | set) else []
        return "object", [(kind.__name__, kind), *_state(value), *items]
    return _of_a_library(value)


def _of_a_library(value: Any) -> tuple[str, Inner]:
    kind = type(value).__name__
    if (state := library_state(value)) is not None:
        return kind, _attributes(state)
    if isinstance(value, _WITHOUT_EFFECT) or value is os.environ:
        return "", []
    if wrapped := inspect.getattr_static(value, "__wrapped__", None):
        return kind, [("()", value.__wrapped__ if inspect.isdatadescriptor(wrapped) else wrapped)]
    if inspect.isroutine(value) or inspect.isdatadescriptor(value) or isinstance(value, np.ufunc):
        return getattr(value, "__name__", kind), [(".self", getattr(value, "__self__", None))]
    recipe = value.__reduce_ex__(4)  # how `copy` would rebuild it
    if isinstance(recipe, str):
        return recipe, []
    arguments, state = recipe[1], recipe[2] if len(recipe) > 2 else None
    held = [list(each) for each in recipe[3:5] if isinstance(each, Iterator)]
    named = _attributes(state) if isinstance(state, dict) else [(".state", state)]
    return kind, [(".arguments", (*arguments, *held)), *named]


def _function(function: FunctionType) -> tuple[str, Inner]:
    code, spaces = function.__code__, function.__globals__
    inner: Inner = []
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that is not yet set
            inner.append((name, cell.cell_contents))
    if not _is_own(sys.modules.get(spaces.get("__name__", ""))):
        return (
            f"{function.__module__}.{function.__qualname__}",
            inner,
        )  # a decorator's wrapper holds the user's
    positional = code.co_varnames[: code.co_argcount]
    inner += zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False)
    inner += [*(function.__kwdefaults__ or {}).items(), *_attributes(vars(function))]
    steps = list(_instructions(code))
    names = dict.fromkeys(argument for step, argument in steps if step in ("LOAD_GLOBAL", "LOAD_NAME"))
    inner += [(name, spaces[name]) for name in names if name in spaces]
    inner += [
        (f"(import {module.__name__})", module) for module in _own_imports(code, spaces.get("__package__"))
    ]
    texts = dict.fromkeys(
        argument for step, argument in steps if step == "LOAD_CONST" and isinstance(argument, str)
    )
    inner += [(f"({text[:40]!r})", text) for text in texts]
    inner += _from_outside(set(code.co_names) | {name for step, name in steps if step == "LOAD_ATTR"}, texts)
    return repr([(step, _key(argument)) for step, argument in steps]), inner


def _from_outside(names: set[str], texts: Iterable[str]) -> Inner:
    """The command line and the environment variables that code with these `names` and `texts` may read."""
    inner: Inner = [("argv", sys.argv[1:])] if names & _READ_THE_COMMAND_LINE else []
    if names & _READ_THE_ENVIRONMENT:
        inner += [(f"(${text})", os.environ.get(text)) for text in texts if text.isidentifier()]
    return inner


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    """Without places in the source or in the table of constants, which a docstring would shift."""
    yield "arguments", code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    steps = list(dis.get_instructions(code))
    counted = np.cumsum([step.opname not in ("NOP", "EXTENDED_ARG") for step in steps]).tolist()
    places = {
        step.offset: count - (step.opname not in ("NOP", "EXTENDED_ARG"))
        for step, count in zip(steps, counted, strict=True)
    }
    for step in steps:
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)
        elif step.opcode in dis.hasjrel:
            yield step.opname, places.get(step.argval)
        elif step.opname not in ("NOP", "EXTENDED_ARG"):
            yield step.opname, step.argval


def _own_imports(code: CodeType, package: str | None) -> Iterator[ModuleType]:
    """The user's modules that the code imports as it runs. They are imported now, to be looked into."""
    steps = list(_instructions(code))
    for (_, level), (_, members), (step, name) in zip(steps, steps[1:], steps[2:], strict=False):
        if step == "IMPORT_NAME":
            with suppress(Exception):  # the run will fail on it too, and say why
                name = importlib.util.resolve_name("." * level + name, package)
                top = importlib.util.find_spec(name.partition(".")[0])
                if top and _is_own_place(
                    top.origin or next(iter(top.submodule_search_locations or ()), None)
                ):
                    yield importlib.__import__(name, fromlist=members or ["__name__"])


def _state(value: Any) -> Inner:
    slots = (
        name
        for kind in type(value).__mro__
        for name, each in vars(kind).items()
        if inspect.ismemberdescriptor(each)
    )
    in_slots = {name: getattr(value, name) for name in slots if hasattr(value, name)}
    return _attributes(in_slots | getattr(value, "__dict__", {}))


def _attributes(held: Mapping[str, Any]) -> Inner:
    return [(f".{name}", value) for name, value in held.items() if name not in _BOOKKEEPING]


def _is_own(module: ModuleType | None) -> bool:
    """Whether the user wrote it. A notebook, and code given to `exec`, have no file."""
    if module is None or module.__name__ == "__main__":
        return True
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return _is_own_place(place)


def _is_own_place(place: str | None) -> bool:
    return bool(place and os.path.isabs(place) and not os.path.realpath(place).startswith(_libraries()))


@functools.cache
def _libraries() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[2])]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    return tuple(os.path.join(os.path.realpath(folder), "") for folder in folders)


def _key(value: Any) -> str:
    """The same in every process, which neither the order of a set nor an object's address is."""
    if isinstance(value, frozenset | tuple):
        keys = [_key(item) for item in value]
        return f"({', '.join(sorted(keys) if isinstance(value, frozenset) else keys)})"
    return repr(value).partition(" at 0x")[0] if not isinstance(value, str) else repr(value)


def _digest(*texts: str | bytes) -> str:
    pieces = (text if isinstance(text, bytes) else text.encode(errors="backslashreplace") for text in texts)
    return hashlib.sha256(b"\0".join(pieces)).hexdigest()[:16]
