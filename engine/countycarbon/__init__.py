"""County forest carbon, its trend and its uncertainty, from inventory plots.

The names in `__all__` are the public interface; every submodule is private. Each name is imported
on first use, so that a command pays only for the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from countycarbon.version import __version__ as __version__

if TYPE_CHECKING:
    from countycarbon.errors import InputError
    from countycarbon.files.locations import home
    from countycarbon.fitting.run import fit
    from countycarbon.results.comparison import compare
    from countycarbon.results.fit import Fit, open_fit
    from countycarbon.sources.fia.datamart import download_fia
    from countycarbon.sources.fia.importer import import_fia
    from countycarbon.sources.rasters.zonal import zonal_means
    from countycarbon.study.loading import load_study
    from countycarbon.study.study import Study
    from countycarbon.validation.run import simulate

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
    "Study": "study.study",
    "compare": "results.comparison",
    "download_fia": "sources.fia.datamart",
    "fit": "fitting.run",
    "home": "files.locations",
    "import_fia": "sources.fia.importer",
    "load_study": "study.loading",
    "open_fit": "results.fit",
    "simulate": "validation.run",
    "zonal_means": "sources.rasters.zonal",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
