"""Nullcline: predator-prey papers, live in the browser, and their analyses from Python.

    import nullcline as nc
    run = nc.simulate("commensalism/basic", {"lambda": 6}, until=500)

docs/python.md describes the API. Its names are loaded on first use, so that this import is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nullcline import _released

if TYPE_CHECKING:
    from nullcline.analyses.attractors import Attractors as Attractors
    from nullcline.analyses.attractors import attractors as attractors
    from nullcline.analyses.basins import Basins as Basins
    from nullcline.analyses.basins import basins as basins
    from nullcline.analyses.bifurcations import Diagram as Diagram
    from nullcline.analyses.bifurcations import bifurcate as bifurcate
    from nullcline.analyses.claims import Claims as Claims
    from nullcline.analyses.claims import claims as claims
    from nullcline.analyses.dashboard import link as link
    from nullcline.analyses.dashboard import open_dashboard as open_dashboard
    from nullcline.analyses.ensembles import Ensemble as Ensemble
    from nullcline.analyses.ensembles import ensemble as ensemble
    from nullcline.analyses.equilibria import Equilibria as Equilibria
    from nullcline.analyses.equilibria import equilibria as equilibria
    from nullcline.analyses.fitting import Fit as Fit
    from nullcline.analyses.fitting import fit as fit
    from nullcline.analyses.inputs import load as load
    from nullcline.analyses.inputs import parse as parse
    from nullcline.analyses.phase_portrait import PhasePortrait as PhasePortrait
    from nullcline.analyses.phase_portrait import phase_portrait as phase_portrait
    from nullcline.analyses.regimes import RegimeMap as RegimeMap
    from nullcline.analyses.regimes import regime_map as regime_map
    from nullcline.analyses.sensitivity import Sensitivity as Sensitivity
    from nullcline.analyses.sensitivity import sensitivity as sensitivity
    from nullcline.analyses.simulation import Simulation as Simulation
    from nullcline.analyses.simulation import simulate as simulate
    from nullcline.models.errors import InputError as InputError
    from nullcline.models.model import Model as Model

__version__ = "0.2.0"

_HOMES = {
    "analyses.attractors": ("Attractors", "attractors"),
    "analyses.basins": ("Basins", "basins"),
    "analyses.bifurcations": ("Diagram", "bifurcate"),
    "analyses.claims": ("Claims", "claims"),
    "analyses.dashboard": ("link", "open_dashboard"),
    "analyses.ensembles": ("Ensemble", "ensemble"),
    "analyses.equilibria": ("Equilibria", "equilibria"),
    "analyses.fitting": ("Fit", "fit"),
    "analyses.inputs": ("load", "parse"),
    "analyses.phase_portrait": ("PhasePortrait", "phase_portrait"),
    "analyses.regimes": ("RegimeMap", "regime_map"),
    "analyses.sensitivity": ("Sensitivity", "sensitivity"),
    "analyses.simulation": ("Simulation", "simulate"),
    "models.errors": ("InputError",),
    "models.model": ("Model",),
}
_API = {name: home for home, names in _HOMES.items() for name in names}

_released.install()

# Hidden from type checkers, which would take any misspelt name for one of ours.
if not TYPE_CHECKING:
    __all__ = sorted(_API)

    def __getattr__(name: str) -> object:
        if name not in _API:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_API[name]}"), name)

    def __dir__() -> list[str]:
        return [*_API, "__version__"]
