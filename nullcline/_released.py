"""Keeps the names of earlier releases working, from two tables and with no stub files.

Nothing here runs until an old name is asked for. New code uses the new names.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import FunctionType, ModuleType
from typing import Any

# Each module of a release, and where its contents are now.
MOVED = {
    "app": "server.app",
    "components.addresses": "components.links.addresses",
    "components.api": "server.routes server.lanes server.replies",
    "components.checking": "components.links.checking teaching.verdicts",
    "components.controls": "components.layout.controls",
    "components.dialogs": "components.layout.dialogs components.layout.toolbar",
    "components.editor": "components.layout.editor",
    "components.figures": "components.plotting.figures",
    "components.home": "components.layout.home",
    "components.labelling": "components.plotting.labelling",
    "components.panels.basins": "components.plotting.outcome_colours",
    "components.panels.phase_portrait": "components.panels.equilibrium_marks"
    " components.plotting.arrows",
    "components.paper_page": "components.layout.paper_page",
    "components.plot_panel": "components.layout.plot_panel",
    "components.reply": "components.panels.reply",
    "components.settings": "components.links.settings",
    "components.sharing": "server.sharing components.panels.export",
    "components.shell": "components.layout.shell",
    "components.sidebar": "components.layout.sidebar",
    "components.state": "components.links.state",
    "components.tabs": "components.layout.tabs",
    "components.text": "components.text components.phrasing",
    "components.uploads": (
        "components.panels.uploads components.panels.editing components.panels.table_upload"
    ),
    "components.view": "components.links.plots components.links.presentation components.links.tabs"
    " components.links.pinning",
    "components.words": "components.panels.words",
    "components.worksheet": "components.layout.worksheet",
    "gunicorn_config": "server.gunicorn_config",
    "models.catalogue": "models.papers.catalogue",
    "models.encodings": "models.formats.encodings",
    "models.exporting": "models.formats.exporting",
    "models.files": "models.formats.files",
    "models.observations": "models.tables.observations",
    "models.packing": "models.formats.packing",
    "models.paper_schema": "models.papers.paper_schema",
    "models.printing": "models.expressions.printing",
    "models.reading": "models.expressions.reading",
    "models.symbolic": "models.expressions.symbolic",
    "models.syntax": "models.expressions.syntax",
    "models.tables": "models.tables.reader",
    "models.teaching_schema": "models.papers.teaching_schema",
    "models.typed": "models.formats.typed",
    "models.typeset": "models.expressions.typeset",
    "models.xpp": "models.formats.xpp",
    "models.xpp_expressions": "models.formats.xpp_expressions",
    "reports": "cli.commands analyses.tables",
    "serving": "server.serving",
    "solver.attractors": "solver.long_run.attractors solver.long_run.cycles",
    "solver.basins": "solver.long_run.basins",
    "solver.branches": "solver.continuation.equilibrium_branches",
    "solver.cache": "solver.cache solver.cache.memory server.cache_store",
    "solver.codegen": "solver.compilation.codegen",
    "solver.compiled": "solver.compilation.dynamics",
    "solver.continuation": "solver.continuation.predictor_corrector",
    "solver.curves": "solver.continuation.bifurcation_curves",
    "solver.cycle_following": "solver.continuation.cycle_stepping solver.continuation.cycle_starts"
    " solver.continuation.cycle_endings",
    "solver.cycles": "solver.continuation.cycle_branches",
    "solver.equilibria": "solver.phase_space.equilibria",
    "solver.factoring": "solver.compilation.factoring",
    "solver.fate": "solver.long_run.limit_sets solver.long_run.finder",
    "solver.fitting": "solver.inference.fitting solver.inference.objective",
    "solver.integrators": "solver.integration.integrators",
    "solver.kernels.arclength": "solver.kernels.pseudo_arclength solver.kernels.corrector",
    "solver.kernels.base": "solver.kernels.base",
    "solver.kernels.collocation": "solver.kernels.collocation",
    "solver.kernels.contours": "solver.kernels.contours",
    "solver.kernels.evaluation": "solver.kernels.evaluation",
    "solver.kernels.faces": "solver.kernels.faces",
    "solver.kernels.geometry": "components.plotting.geometry",
    "solver.kernels.inspection": "solver.kernels.diagnostics",
    "solver.kernels.legs": "solver.kernels.segments",
    "solver.kernels.marching": "solver.kernels.stepping",
    "solver.kernels.roots": "solver.kernels.newton",
    "solver.kernels.settling": "solver.kernels.classifier solver.kernels.return_maps",
    "solver.kernels.tracing": "solver.kernels.separatrices",
    "solver.loop_curves": "solver.continuation.homoclinic_curves",
    "solver.loops": "solver.continuation.homoclinic",
    "solver.lyapunov": "solver.continuation.normal_forms",
    "solver.manifolds": "solver.phase_space.manifolds",
    "solver.measures": "teaching.measures",
    "solver.orbits": "solver.phase_space.periodic_orbits",
    "solver.plane": "solver.phase_space.plane",
    "solver.points": "solver.continuation.points",
    "solver.recent": "server.cache_store",
    "solver.regimes": "solver.long_run.regimes",
    "solver.sensitivity": "solver.inference.sensitivity",
    "solver.stability": "solver.phase_space.stability",
    "solver.stand_in": "solver.integration.scipy_backend",
    "solver.starts": "solver.long_run.starts",
    "solver.trajectory": "solver.integration.trajectory solver.integration.endings",
    "solver.verdicts": "teaching.verdicts",
    "solver.warming": "server.warmup",
    "solver.work": "solver.checkpoints solver.parallel server.scheduling",
    "web": "server.http",
}

# The old name of each renamed function, class, member and parameter.
RENAMED = {
    "AttractorSearch": "Census",
    "closed_curve": "loop",
    "CompiledOde": "Field",
    "Continuation": "Follower",
    "correct_orbit": "newton",
    "difference_step": "axis_nudge",
    "face_jacobians": "split_jacobians",
    "find_attractors": "census",
    "fraction": "share",
    "fractions": "shares",
    "fractions_of": "shares_of",
    "homoclinic_curves": "loop_curves",
    "homoclinic_orbits": "loops",
    "integrate_segments": "run_legs",
    "interpolate_segments": "interpolate_legs",
    "is_homoclinic": "is_loop",
    "jacobian_rows": "linearise_rows",
    "limit_set": "fate",
    "limit_set_names": "fate_names",
    "limit_sets": "fates",
    "LimitSet": "Fate",
    "LimitSetFinder": "Settler",
    "LimitSetKind": "FateKind",
    "MAX_FRACTION_STEP": "MAX_SHARE_STEP",
    "MAX_LIMIT_SETS": "MAX_FATES",
    "MAX_SEGMENTS": "MAX_LEGS",
    "memoised": "kept_at_hand",
    "ode": "field",
    "omega_limit": "fate_of",
    "parameter_at": "axis_value",
    "publish": "share",
    "rate_jacobians": "slopes",
    "rates_and_jacobian": "linearise",
    "refine_vertices": "settle_vertices",
    "SEED_FRACTIONS": "SEED_SHARES",
    "segments": "legs",
    "separatrix_duration": "scout",
    "SLICE_FRACTIONS": "SLICE_SHARES",
    "take_steps": "march",
    "to_fractions": "to_shares",
    "Viewport": "Scene",
    "viewport": "scene",
}


def install() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != __package__ or module not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _FormerModule())  # type: ignore[arg-type]
        spec.loader = _SurvivingModule(name, spec.origin)
        return spec


class _FormerModule:
    """Filled at once, since gunicorn reads its settings with `vars`."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = {name for home in _homes(module) for name in vars(home) if name[0] != "_"}
        for name in present | {RENAMED[name] for name in present & RENAMED.keys()}:
            setattr(module, name, _find(module, name))


class _SurvivingModule(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_find, module)


def _homes(module: ModuleType) -> list[ModuleType]:
    names = MOVED[module.__name__.partition(".")[2]].split()
    return [import_module(f"{__package__}.{name}") for name in names]


def _find(module: ModuleType, name: str) -> Any:
    # Python asks a package for a submodule's name before it imports that submodule.
    is_submodule = PathFinder.find_spec(name, vars(module).get("__path__", []))
    if name[0] != "_" and not is_submodule:
        for candidate in (*(new for new, old in RENAMED.items() if old == name), name):
            for home in _homes(module):
                if candidate in vars(home):
                    return _as_released(vars(home)[candidate])
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _as_released(thing: Any) -> Any:
    """A class gets its old members in place, since new code makes its instances too."""
    if not callable(thing) or not getattr(thing, "__module__", "").startswith(f"{__package__}."):
        return thing
    if not isinstance(thing, type):
        return _with_old_keywords(thing)
    members = dict.fromkeys(vars(thing).get("__annotations__", ())) | dict(vars(thing))
    for name, member in members.items():
        if (is_method := isinstance(member, FunctionType)) and (
            name[0] != "_" or name == "__init__"
        ):
            setattr(thing, name, _with_old_keywords(member))
        if name in RENAMED and RENAMED[name] not in members:
            field = property(lambda self, name=name: getattr(self, name))  # type: ignore[misc]
            setattr(thing, RENAMED[name], vars(thing)[name] if is_method else field)
    return thing


def _with_old_keywords(function: Callable[..., Any]) -> Callable[..., Any]:
    import inspect  # it would double the time of `import nullcline`

    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except (TypeError, ValueError):
        return function
    renamed = {RENAMED[name]: name for name in signature.parameters if name in RENAMED}
    if not renamed:
        return function

    @wraps(function, updated=())
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{renamed.get(k, k): x for k, x in keywords.items()})

    old = [p.replace(name=RENAMED.get(p.name, p.name)) for p in signature.parameters.values()]
    vars(call)["__signature__"] = signature.replace(parameters=old)
    return call
