"""Imports the shipped drivers, procedures and simulators, also where a user's script or folder has taken the name."""

import importlib
import importlib.util
import sys
import threading
from pathlib import Path
from types import ModuleType

PACKAGES = ("drivers", "procedures", "simulators")
_BESIDE_INSTRLAB = Path(__file__).resolve().parents[2]
_set_aside: dict[str, dict[str, ModuleType]] = {}
"""The modules of each shipped package whose name is taken."""
_lock = threading.RLock()


def import_module(name: str) -> ModuleType:
    """Import a module. One of a shipped package always comes from that package, and the user's own stay as they are."""
    package = name.partition(".")[0]
    with _lock:
        if package not in PACKAGES or not _is_taken(package):
            return importlib.import_module(name)
        users = _remove_modules(package)
        try:
            sys.modules.update(_set_aside.get(package, {}))
            if package not in sys.modules:
                _import_shipped(package)
            return importlib.import_module(name)
        finally:
            _set_aside[package] = _remove_modules(package)
            # pydantic and pickle look a class's module up by its name, so the shipped ones stay where there is room.
            sys.modules.update({key: module for key, module in _set_aside[package].items() if key != package} | users)


def _first_file(package: str) -> Path:
    return _BESIDE_INSTRLAB / package / "__init__.py"


def _is_taken(package: str) -> bool:
    found = sys.modules[package].__spec__ if package in sys.modules else importlib.util.find_spec(package)
    origin = found.origin if found else None
    return _first_file(package).exists() and (origin is None or Path(origin).resolve() != _first_file(package))


def _remove_modules(package: str) -> dict[str, ModuleType]:
    return {key: sys.modules.pop(key) for key in list(sys.modules) if key.partition(".")[0] == package}


def _import_shipped(package: str) -> None:
    spec = importlib.util.spec_from_file_location(package, _first_file(package))
    assert spec is not None and spec.loader is not None
    sys.modules[package] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[package]
        raise
