"""County forest carbon, its trend and its uncertainty, from inventory plots.

The names in `__all__` are the public interface; every submodule is private. Each name is imported
on first use, so that a command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from countycarbon.errors import InputError
    from countycarbon.fitting.run import fit
    from countycarbon.loading import load_study
    from countycarbon.locations import home
    from countycarbon.results.comparison import compare
    from countycarbon.results.fit import Fit, open_fit
    from countycarbon.sources.datamart import download_fia
    from countycarbon.sources.fia import import_fia
    from countycarbon.sources.zonal import zonal_means
    from countycarbon.study import Study
    from countycarbon.validation.run import simulate

__version__ = "1.0.0"

__all__ = [
    "Fit",
    "InputError",
    "Study",
    "compare",
    "download_fia",
    "fit",
    "home",
    "import_fia",
    "load_study",
    "open_fit",
    "simulate",
    "zonal_means",
]

_MODULES = {
    "Fit": "results.fit",
    "InputError": "errors",
    "Study": "study",
    "compare": "results.comparison",
    "download_fia": "sources.datamart",
    "fit": "fitting.run",
    "home": "locations",
    "import_fia": "sources.fia",
    "load_study": "loading",
    "open_fit": "results.fit",
    "simulate": "validation.run",
    "zonal_means": "sources.zonal",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
