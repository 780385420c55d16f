"""What the page can ask for, and how each kind of work shares the process."""

from collections.abc import Callable
from typing import NamedTuple

from nullcline.components.links.state import State
from nullcline.components.panels.basins import basin_layer
from nullcline.components.panels.bifurcation import bifurcation
from nullcline.components.panels.charts import chart_panel
from nullcline.components.panels.claims import claims_panel
from nullcline.components.panels.cover import cover
from nullcline.components.panels.editing import edited_model
from nullcline.components.panels.ensemble import noise_panel, risk_panel
from nullcline.components.panels.export import exported_file
from nullcline.components.panels.fit import fit_panel
from nullcline.components.panels.frame import frame, settings_reply
from nullcline.components.panels.lesson import lesson_panel
from nullcline.components.panels.outlook import outlook
from nullcline.components.panels.ramp import ramp_panel
from nullcline.components.panels.regime_map import regime_panel
from nullcline.components.panels.reply import Reply, Request
from nullcline.components.panels.sensitivity import sensitivity_panel
from nullcline.components.panels.table_upload import opened_table
from nullcline.components.panels.tipping import tipping_panel
from nullcline.components.panels.uploads import opened_model
from nullcline.components.panels.working import working
from nullcline.server import sharing
from nullcline.server.scheduling import Gate

# Each process works on this many requests of a kind at once, so frames always find it free.
_OUTLOOKS, _DIAGRAMS, HEAVY, _READING = Gate(2), Gate(1), Gate(1), Gate(2)


class Lane(NamedTuple):
    compute: Callable[[State, Request], Reply]
    gate: Gate | None = None
    # Work that never consults the cache would otherwise never meet its gate.
    gated_at_once: bool = False
    # Quick pictures take turns, and do not wait for kernels to compile.
    quick: bool = False
    # Whether the reply follows from the link alone, and so serves everyone who asks the same.
    shared: bool = True
    # Whether it also depends on the axes that the browser holds.
    framed: bool = False


LANES = {
    "settings": Lane(settings_reply),
    "frame": Lane(frame, quick=True, framed=True),
    "cover": Lane(cover, quick=True),
    "share": Lane(sharing.shared_link, shared=False),
    "export": Lane(exported_file, shared=False),
    "outlook": Lane(outlook, _OUTLOOKS),
    "lesson": Lane(lesson_panel, _OUTLOOKS),
    "diagram": Lane(bifurcation, _DIAGRAMS),
    "chart": Lane(chart_panel, _OUTLOOKS),
    "working": Lane(working, _OUTLOOKS),
    "basins": Lane(basin_layer, HEAVY, framed=True),
    "map": Lane(regime_panel, HEAVY),
    "sensitivity": Lane(sensitivity_panel, HEAVY),
    "claims": Lane(claims_panel, HEAVY),
    "fit": Lane(fit_panel, HEAVY, shared=False),
    "tipping": Lane(tipping_panel, _OUTLOOKS),
    "ramp": Lane(ramp_panel, _DIAGRAMS),
    "noise": Lane(noise_panel, HEAVY),
    "risk": Lane(risk_panel, HEAVY),
    "edit": Lane(edited_model, _READING, gated_at_once=True, shared=False),
    "open": Lane(opened_model, _READING, gated_at_once=True, shared=False),
    "table": Lane(opened_table, _READING, gated_at_once=True, shared=False),
}
