"""Long format, groups, replicates, and a time column for each series."""

import base64
import tempfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nullcline as nc
from nullcline.analyses.measurements import Layout, measurements
from nullcline.components.links.state import read_link
from nullcline.components.panels.reply import Request
from nullcline.components.panels.table_upload import opened_table
from nullcline.models.errors import InputError
from nullcline.models.tables.observations import unpack_observations
from tests.support import DATA, command, command_json

TABLES = DATA / "tables"
GROWTH = TABLES / "growth.ode"
PAIR = "climate/lotka-volterra"
BOTH = ((0, 10, 2), (1, 11, 3), (2, 12, 4))


def read(data, model=GROWTH, **options):
    layout = Layout(**{field.name: None for field in fields(Layout)} | options)
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(data, str):
            (path := Path(folder) / "table.csv").write_text(data, "utf-8")
            data = path
        return measurements(nc.load(model), data, layout)[0]


def long(prey="R", predator="F", heading="week,species,count", row="{t},{s},{x}", more=0):
    rows = [(t, s, x[k] + more) for t, *x in BOTH for k, s in enumerate((prey, predator))]
    return (
        heading
        + "\n" * bool(heading)
        + "".join(f"{row}\n".format(t=t, s=s, x=x) for t, s, x in rows)
    )


TREATED = long(heading="week,species,treatment,count", row="{t},{s},control,{x}") + long(
    heading="", row="{t},{s},warm,{x}", more=100
)


def test_two_species_are_never_fitted_as_one_series():
    words = "fit", GROWTH, TABLES / "long-format.csv", "--free", "r,X", "--scale", "log"
    status, _, error = command(*words, "--column", "X=count")
    assert status == 2 and "'species'" in error and "'prey', 'predator'" in error
    rate, start = np.polyfit(range(8), np.log(np.arange(100, 180, 10)), 1)
    for choice in (("--column", "X=prey"), ("--column", "X=count", "--where", "species=prey")):
        found = command_json(*words, *choice)["estimates"]
        assert found == pytest.approx({"r": rate, "X": np.exp(start)}, rel=1e-6)
    assert "Did you mean 'prey'" in command(*words, "--column", "X=pray")[2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (long(), {}),
        (long("Rabbit", "foxes"), {}),
        (long(heading="who,t,y", row="{s},{t},{x}"), {}),
        (long(heading=",day,name,value", row="7{t}{x},{t},{s},{x}"), {"counts": "value"}),
        (long(heading="day,taxon,temperature,density", row="{t},{s},20,{x}"), {}),
        (long("rabbits", "foxes"), {"columns": {"R": "count", "F": "count"}}),
        (long("hare", "lynx"), {"columns": {"R": "Hare", "F": "lynx"}}),
        (long("2", "1"), {"species": "species", "columns": {"R": 2, "F": 1}}),
        (long("AA", "aa"), {"columns": {"R": "AA", "F": "aa"}}),
        (long() + "0,owl,5\n1,owl,many\n", {}),
        (TREATED, {"where": {"treatment": "control"}}),
        (pd.DataFrame(BOTH, columns=["t", "R", "F"]).melt("t"), {}),
        (pd.DataFrame(BOTH), {"time": "0", "columns": {"R": "1", "F": "2"}}),
    ],
)
def test_long_format(text, options):
    assert read(text, PAIR, **options).rows == BOTH


def test_a_slip_of_case_loses_no_row():
    text = "t,species,n\n0,prey,1\n1,Prey,2\n2,prey,3\n3,prey,4\n0,owl,9\n"
    assert read(text, columns={"X": "prey"}).values.ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TREATED, "'treatment'.*'control', 'warm'.*--where 'treatment=control'"),
        ("t,dose,R\n0,0.5,1\n1,0.5,2\n0,2,3\n1,2,4\n", "'dose'"),
        ("t,lake,R\n0,Erie,1\n1,Erie,2\n0,Huron,3\n2,Huron,4\n", "'lake'"),
        ("t,heat,R\n0,15,5\n1,15,6\n2,15,7\n0.1,20,5\n1.5,20,8\n", "'heat'"),
        ("t,species,R\n0,1,5\n1,2,7\n2,1,6\n3,2,8\n", "'species'"),
        ("t,rep,R\n0,1,1\n0,2,2\n1,1,3\n1,2,4\n", "'rep'"),
        ("t,site,R\n0,a,1\n2,a,2\n1,b,3\n3,b,4\n", "'site'"),
        ("t,species,R\n0,a,1\n1,a,2\n2,b,3\n3,b,4\n", "'species'"),
        ("t,lake,R\n0,Erie,1\n1,,2\n0,Huron,3\n1,,4\n", "'lake'"),
        ("year,season,R\n1,spring,1\n1,fall,2\n2,spring,3\n2,fall,4\n", "'season'"),
        ("t,species,n\n0,R,1\n1,,2\n2,R,3\n0,F,1\n1,F,2\n2,F,3\n", "Line 3.*species is missing"),
        (long(heading="t,species,mean,n", row="{t},{s},{x},5"), "--counts"),
        (long("hare", "lynx"), "No species is named after a variable"),
        ("time,time,R,F\n0,5,1,2\n1,7,3,4\n", r"'time \(column 1\)', 'time \(column 2\)'"),
        ('t,R\n0,"1,500"\n1,"2,500"\n', "thousands or a decimal.*--decimal"),
    ],
)
def test_what_the_table_leaves_open_is_asked(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, PAIR)


def test_other_columns_of_one_series_raise_no_question():
    text = "t,X,site temperature,weather,treatment\n0,1,9,dry,before\n1,2,8,wet,before\n"
    assert len(read(text + "2,3,9,dry,after\n3,4,8,wet,after\n").rows) == 4


def test_the_answers():
    assert read(TREATED, PAIR, where={"treatment": "warm"}).rows[0] == (0, 110, 102)
    pooled = read(TREATED, PAIR, where={"treatment": "all"})
    assert pooled.rows[:2] == ((0, 10, 2), (0, 110, 102))
    doses = "t,dose,X\n0,0.50,1\n1,0.50,2\n0,2,3\n1,2,4\n"
    assert read(doses, where={"dose": 0.5}).rows == ((0, 1), (1, 2))
    grouped = 't,X\n0,"1,500"\n1,"2,500"\n'
    assert [read(grouped, decimal=mark).rows[0][1] for mark in ("point", "comma")] == [1500, 1.5]
    with pytest.raises(InputError, match="Did you mean 'warm'"):
        read(TREATED, PAIR, where={"treatment": "worm"})


@pytest.mark.parametrize(
    "text",
    [
        "t,X\n0,1\n0,2\n1,3\n1,4\n",
        "t,X,other\n0,1,0.3\n0,2,0.7\n1,3,0.2\n1,4,0.9\n",
        "sample,t,X,site\ns1,0,1,a\ns2,0,2,a\ns3,1,3,a\ns4,1,4,a\n",
        "t,X,observer\n0,1,Ann\n0,2,Ann\n1,3,Bo\n1,4,Bo\n",
    ],
)
def test_repeated_times_are_replicates_if_nothing_tells_them_apart(text):
    assert read(text).rows == ((0, 1), (0, 2), (1, 3), (1, 4))


@pytest.mark.parametrize(
    ("heading", "order", "options"),
    [
        ("time,R,time,F", "0123", {}),
        ("time,R,time,F", "0123", {"time": "time"}),
        ("prey time,R,predator time,F", "0123", {}),
        ("t1,R,t2,F", "0123", {}),
        ("time,R,time.1,F", "0123", {}),
        ("R,day,F,day", "1032", {}),
        ("time_F,time_R,R,F", "2013", {}),
        ("a,b,R,F", "0213", {"time": {"R": "a", "F": 2}}),
    ],
)
def test_each_series_has_its_own_times(heading, order, options):
    rows = [("1", "10", "0.5", "2"), ("2", "11", "2", "3"), ("4", "12", "", "")]
    text = "\n".join([heading, *(",".join(row[int(k)] for k in order) for row in rows)])
    expected = [[0.5, np.nan, 2], [1, 10, np.nan], [2, 11, 3], [4, 12, np.nan]]
    assert np.array_equal(read(text, PAIR, **options).rows, expected, equal_nan=True)


def test_series_with_their_own_dates_or_units_share_one_clock():
    dated = "date,R,date,F\n03/04/2021,1,30/03/2021,2\n05/04/2021,3,01/04/2021,4\n"
    assert read(dated, PAIR).times.tolist() == [0, 2, 4, 6]
    mixed = "time (d),R,time (h),F\n0,1,12,2\n1,3,48,4\n"
    assert read(mixed, PAIR).times.tolist() == [0, 0.5, 1, 2]


def test_the_page_asks_one_thing_after_another():
    text = TREATED.replace("week", "date").replace("F", "lynx")
    for week in range(3):
        text = text.replace(f"\n{week},", f"\n0{week + 1}/02/2021,")
    state, answers = read_link(f"/{PAIR}", ""), {"F": "=lynx"}

    def opened():
        file = base64.b64encode(text.encode()).decode()
        return opened_table(state, Request(path="", name="a", file=file, columns=answers)).extra

    for key, answer in (("date.order", "dmy"), ("where.2", "=control")):
        reply = opened()
        assert [q["key"] for q in reply["questions"] if not q["answer"]] == [key]
        assert reply["problem"] and "settings" not in reply
        answers[key] = answer
    assert unpack_observations(opened()["settings"]["data.table"], state.model).rows == BOTH
    answers |= {"time.unit": "hour"}
    assert opened()["settings"]["time.span"] == "48"
