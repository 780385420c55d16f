"""The whole state of a page, read from its link. docs/links.md lists the keys."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

from nullcline.components.links import plots, tabs
from nullcline.components.links.chance import TAB, ChanceView, read_chance, uses_chance
from nullcline.components.links.pinning import read_ghost
from nullcline.components.links.presentation import Stage, read_presentation
from nullcline.components.links.settings import Settings, Value, parse_query
from nullcline.models.disturbances import take_disturbances
from nullcline.models.errors import InputError, quoted
from nullcline.models.model import Model, Scenario, System
from nullcline.models.numbers import read_number, write_number
from nullcline.models.papers.catalogue import Variant, find_variant
from nullcline.models.papers.paper_schema import Chart, Figure
from nullcline.solver.axis import Axis
from nullcline.solver.phase_space.equilibria import Equilibrium
from nullcline.solver.structure.restriction import Restriction

# A link without `link.version` is of version 1. Only one with events, noise or a ramp is of 2.
LINK_VERSION, CHANCE_VERSION = "1", "2"
SOURCE = "model.source"


@dataclass(frozen=True)
class State:
    variant: Variant
    scenario: Scenario
    cursor: float
    series: plots.SeriesView
    phase: plots.PhaseView
    diagram: plots.DiagramView
    tab: str
    map_axes: tuple[Axis, Axis] | None
    morris: tabs.MorrisView
    chart: str
    ghost: Scenario | None
    data: tabs.DataView
    step: int  # of the lesson, from 1; 0 if it is closed
    own_claims: bool
    settings: Settings
    stage: Stage = field(default_factory=Stage)
    figure: Figure | None = None
    # Pages leave out a species that starts at 0. The API's figures, like its numbers, do not.
    leaves_out_absent: bool = True
    chance: ChanceView = field(default_factory=ChanceView)

    @property
    def model(self) -> Model:
        return self.scenario.model

    @property
    def system(self) -> System:
        return self.scenario.frozen_at(self.cursor)

    @property
    def restriction(self) -> Restriction:
        """For the portrait and its tables. A species on one of its axes is never left out."""
        return self._kept("_restriction", self._for_portrait)

    @property
    def community(self) -> Restriction:
        """Without the species that start absent."""
        return self._kept("_community", self.along)

    @property
    def zeros(self) -> set[str]:
        pairs = zip(self.model.variables, self.scenario.start, strict=True)
        return {name for name, x in pairs if x == 0 and self.leaves_out_absent}

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """Those in the region that the page is about."""
        return self._kept("_equilibria", self.restriction.equilibria)

    @property
    def every_equilibrium(self) -> tuple[Equilibrium, ...]:
        return self.equilibria + self._kept("_negative", self.restriction.negative_equilibria)

    def along(self, *axes: Axis) -> Restriction:
        return Restriction(self.scenario, self.cursor, axes, leave_out=self.zeros)

    def _for_portrait(self) -> Restriction:
        if self.zeros.isdisjoint(self.phase.names):
            return self.community
        return Restriction(self.scenario, self.cursor, leave_out=self.zeros - set(self.phase.names))

    def _kept(self, name: str, compute: Callable[[], Value]) -> Value:
        # Not `cached_property`: before Python 3.12 all requests would queue on its one lock.
        if name not in vars(self):
            vars(self)[name] = compute()
        return cast(Value, vars(self)[name])


def charts_of(variant: Variant) -> dict[str, Chart]:
    return {key: c for key, c in variant.paper.about.charts.items() if variant.id in c.variants}


def figure_titles(variant: Variant) -> dict[str, str]:
    web = {tabs.FOOD_WEB: "Food web"} if variant.model.display.web else {}
    return web | {key: chart.title for key, chart in charts_of(variant).items()}


def tabs_of(variant: Variant) -> dict[str, str]:
    titles = {
        "model": "Equations and equilibria",
        "claims": "Paper against computation" if variant.paper.claims else "",
        "map": "Regime map",
        "sensitivity": "Sensitivity",
        "figures": "More figures" if figure_titles(variant) else "",
        "data": "Data and fit",
        TAB: "Chance and disturbance",
    }
    return {key: title for key, title in titles.items() if title}


def read_link(path: str, query: str) -> State:
    given = parse_query(query)
    return read_state(find_variant(path, given.get(SOURCE, "")), given)


def read_state(variant: Variant, given: Mapping[str, str]) -> State:
    settings = Settings({**given, SOURCE: variant.source} if variant.source else given)
    if variant.source:
        settings.take(SOURCE, "", str)
    lesson = variant.paper.lesson
    steps = len(lesson.steps) if lesson else 0
    settings.take("link.version", LINK_VERSION, _check_version)
    model = variant.model
    scenario = read_scenario(settings, model)
    cursor = 0.0
    if model.depends_on_time:
        cursor = settings.take("time.cursor", 0.0, partial(_read_cursor, scenario), write_number)
    step = int(settings.choose("lesson.step", map(str, range(steps + 1))))
    figure = _read_figure(settings, variant)
    picture = lesson.steps[step - 1] if lesson and step else figure
    charts = figure_titles(variant) or ["none"]
    wanted = str(picture.settings.get("chart.id", "")) if picture else ""
    chart = settings.choose("chart.id", charts, wanted if wanted in charts else None)
    panels = len(own.panels) if (own := charts_of(variant).get(chart)) else chart == tabs.FOOD_WEB
    phase = plots.read_phase(settings, model)
    state = State(
        variant,
        scenario,
        cursor,
        plots.read_series(settings, model),
        phase,
        plots.read_diagram(settings, scenario),
        settings.choose("page.tab", tabs_of(variant)),
        tabs.read_map(settings, scenario),
        tabs.read_morris(settings, model),
        chart,
        read_ghost(settings, scenario, variant),
        tabs.read_data(settings, model),
        step,
        settings.switch("claims.own"),
        settings,
        read_presentation(settings, model, picture, panels, phase.selected is not None),
        None if step else figure,
        chance=read_chance(settings, model),
    )
    if uses_chance(settings.changed):
        settings.changed["link.version"] = settings.shown["link.version"] = CHANCE_VERSION
    settings.report_unread()
    return state


def read_scenario(settings: Settings, model: Model) -> Scenario:
    values = {
        name: settings.take(name, quantity.default, partial(quantity.read, name), quantity.write)
        for name, quantity in model.quantities.items()
    }
    read_span = partial(model.time.read, "The time span")
    span = settings.take("time.span", model.time.value, read_span, write_number)
    disturbances = take_disturbances(model, model.disturbances, settings.take)
    return replace(model.defaults().with_values(values), span=span, disturbances=disturbances)


def _read_figure(settings: Settings, variant: Variant) -> Figure | None:
    figures = variant.paper.figures

    def read(key: str) -> str:
        if key not in figures or variant.sibling(figures[key].variant).id != variant.id:
            raise InputError(f"This model has no figure {quoted(key)}.")
        return key

    return figures.get(settings.take("figure.id", "", read))


def _check_version(text: str) -> str:
    if text not in (LINK_VERSION, CHANCE_VERSION):
        raise InputError(
            f"This link is of version {quoted(text)}, from a newer release. Parts may be lost."
        )
    return LINK_VERSION


def _read_cursor(scenario: Scenario, text: str) -> float:
    if (time := read_number(text)) < 0:
        raise InputError("The time cursor cannot be negative.")
    return min(time, scenario.span)
