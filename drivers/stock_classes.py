"""Takes one class from PyMeasure without the rest of its maker's package, where that would import pandas."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

import pymeasure.instruments


def stock_class(maker: str, module: str, name: str) -> Any:
    """The same class that `from pymeasure.instruments.MAKER import NAME` gives, half a second sooner."""
    package = f"pymeasure.instruments.{maker}"
    full_name, file = f"{package}.{module}", Path(pymeasure.instruments.__file__).parent / maker / f"{module}.py"
    if package in sys.modules or not file.exists():
        return getattr(importlib.import_module(package), name)
    if full_name not in sys.modules:
        spec = importlib.util.spec_from_file_location(full_name, file)
        assert spec is not None and spec.loader is not None
        loaded = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(loaded)
        sys.modules.setdefault(full_name, loaded)
    return getattr(sys.modules[full_name], name)
