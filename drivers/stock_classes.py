"""Takes one class from PyMeasure without the rest of its maker's package, where that would import pandas."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import pymeasure.instruments


def stock_class(maker: str, module: str, name: str) -> Any:
    """The same class that `from pymeasure.instruments.MAKER import NAME` gives, half a second sooner."""
    package = f"pymeasure.instruments.{maker}"
    full_name, file = f"{package}.{module}", Path(pymeasure.instruments.__file__).parent / maker / f"{module}.py"
    if package in sys.modules or not file.exists():
        return getattr(importlib.import_module(package), name)
    spec = importlib.util.spec_from_file_location(full_name, file)
    assert spec is not None and spec.loader is not None
    loaded = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(loaded)
    sys.modules[full_name] = loaded
    # Python takes a loaded module's package as loaded too, so a plugin's `import` of it needs the package in place.
    parent = _on_first_use(package)
    setattr(parent, module, loaded)
    setattr(pymeasure.instruments, maker, parent)
    return getattr(loaded, name)


def _on_first_use(package: str) -> ModuleType:
    """Import a package, whose code runs only when something is taken from it."""
    spec = importlib.util.find_spec(package)
    assert spec is not None and spec.loader is not None
    spec.loader = importlib.util.LazyLoader(spec.loader)
    sys.modules[package] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[package])
    return sys.modules[package]
