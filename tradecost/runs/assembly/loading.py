"""Importing a user's strategy or sizer class, from `module:Class` or `file.py:Class`."""

import hashlib
import importlib.util
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from tradecost.errors import InputError


def load_class(source: str | type, base: type, option: str, built_in: Mapping[str, type]) -> Any:
    """Import the strategy or sizer class that the user named, and check that it is a subclass of `base`.

    The name is `module:Class`, `file.py:Class` or a built-in one such as `momentum`. If there is no such
    class, the InputError begins with the option that was wrong, such as "strategy:".
    """
    found: Any = built_in.get(source, source) if isinstance(source, str) else source
    if isinstance(found, str):
        where, _, name = found.rpartition(":")
        if not where:
            choices = ", ".join([*built_in, "module:Class"])
            raise InputError(f"{option} is {source!r}, but it should be {choices} or file.py:Class")
        try:
            if where.endswith(".py"):
                module = _import_file(Path(where))
            else:
                _add_to_sys_path(Path.cwd())
                module = importlib.import_module(where)
        except (ImportError, OSError, SyntaxError) as error:
            raise InputError(f"{option}: cannot load {where}: {error}") from None
        if (found := getattr(module, name, None)) is None:
            raise InputError(f"{option}: {where} has no class {name}")
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{option}: {source} is not a subclass of {base.__name__}")
    return found


def _import_file(path: Path) -> ModuleType:
    path = path.resolve()
    # Backtrader finds a class's module in sys.modules, so the file needs a name that no other module has.
    name = f"tradecost_user_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]}"
    if name not in sys.modules:
        _add_to_sys_path(path.parent)
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None  # noqa: PT018
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _add_to_sys_path(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
