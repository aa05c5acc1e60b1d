"""Packages that only some functions need."""

from importlib import import_module
from typing import Any


def need(module: str, extra: str) -> Any:
    """The `module`, which the package's `extra` installs."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {error.name}; install it, or mfg with its extra `{extra}`", name=error.name) from error
