"""Find the equilibrium of a game with very many players, and measure how good the answer is.

>>> import mfg
>>> result = mfg.solve("four-rooms")
>>> result.exploitability < 1e-6
True

A model is a bundled name, a path, a dict, or a game from `FiniteGame`, `from_mfglib` or `from_openspiel`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from . import _native
from ._errors import Error, MFGWarning, ModelError, RunError, StorageError, VerificationError

if TYPE_CHECKING:
    from ._commands import cfr, check, compare, load, model, models, schema, solve
    from ._game import FiniteGame
    from ._mfglib import from_mfglib
    from ._openspiel.game import from_openspiel
    from ._result import Result
    from ._sweeps import merge, sweep

__version__: str = _native.VERSION

__all__ = [
    "Error",
    "FiniteGame",
    "MFGWarning",
    "ModelError",
    "Result",
    "RunError",
    "StorageError",
    "VerificationError",
    "cfr",
    "check",
    "compare",
    "from_mfglib",
    "from_openspiel",
    "load",
    "merge",
    "model",
    "models",
    "schema",
    "solve",
    "sweep",
]

# These are imported on first use, so that the command starts without NumPy. That would slow it, and NumPy's
# threads would take the hang-ups that the command ignores under `nohup`.
_MODULES = ["._game", "._result", "._commands", "._sweeps", "._mfglib", "._openspiel.game"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _MODULES:
                found = vars(import_module(module, __name__)).get(name)
                if found is not None:
                    return globals().setdefault(name, found)
        raise AttributeError(f"module 'mfg' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
