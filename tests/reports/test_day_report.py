import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import ucml
from tests.days import thermal
from ucml.reports.day.write import write_day_report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(path.read_text().partition("</style>\n")[2])
        self.text = " | ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts += [data.strip()] * bool(data.strip())


@pytest.fixture
def page(tmp_path):
    def page(solution):
        write_day_report(tmp_path / "report.html", solution)
        return Page(tmp_path / "report.html")

    return page


def by_hand(day, dispatch, **more):
    dispatch = np.array(dispatch, dtype=float)
    flow = np.array([day.grid.flows(mw, load) for mw, load in zip(dispatch, day.load, strict=True)])
    on, figures = (dispatch > 0).astype(int), {"cost": 4000, "bound": 3990, "gap": 0.0025}
    return ucml.DaySolution(
        day, "feasible", 1.5, dispatch=dispatch, commitment=on, flow=flow, **figures, **more
    )


@pytest.fixture
def limited(instance):
    instance["Transmission lines"]["ac"]["Emergency flow limit (MW)"] = 90
    instance["Contingencies"] = {"lose ab": {"Affected lines": ["ab"]}}
    return instance


def test_the_page_names_the_limit_its_outage_and_the_prices(limited, read, page):
    price = np.array([[10, 10, 10], [10, 20, 30], [10, 10, 10.0]])
    shown = page(by_hand(read(limited), [[60, 0], [90, 30], [60, 0]], price=price))
    assert shown.texts[0].startswith("All load is served and no line is overloaded")
    assert (
        "The cost is 4,000.00. No schedule costs less than 3,990.00: a gap of 0.25%" in shown.text
    )
    assert "| ac | a to c | ab | 90 | 1 | 2 | 2 |" in shown.text
    assert "unit cheap | 1 | 210 | 87.5% | 90 | unit dear | 1 | 30 | 12.5% | 30" in shown.text
    assert "1 on for part of the time, 1 on throughout and 0 off throughout, with 2 starts" in (
        shown.text
    )
    assert "| 2 | 10.00 | 30.00 | 30.00 |" in shown.text  # all load is at the dearest bus


def test_shed_load_and_overloads_come_first(limited, read, page):
    day = read(limited, soft=True)
    shed = np.array([[0, 0, 0], [0, 0, 20.0], [0, 0, 0]])
    solution = by_hand(replace(day, load=day.load - shed), [[60, 0], [100, 0], [60, 0]], shed=shed)
    first, shedding, overload = page(replace(solution, day=day)).texts[:3]
    assert first == "Load is shed. A line is overloaded."
    assert shedding.startswith("20.0 MWh of load is shed in 1 period")
    assert shedding.endswith("in period 2, most of it at bus c.")
    assert overload.endswith("branch ac, by 10.0 MW in period 2, after the outage of branch ab.")


def test_a_day_without_a_schedule_says_why(instance, read, page):
    solution = ucml.DaySolution(read(instance), "infeasible", 0.5, reason="period 2 lacks 5 MW")
    assert page(solution).texts[:2] == [
        "No schedule: infeasible, in 500 ms.",
        "period 2 lacks 5 MW",
    ]


def test_names_stay_text_and_nothing_is_fetched(limited, read, page):
    name = '"><img src=x></svg><script>&'
    text = json.dumps(limited)
    for old in ("dear", "ac", "ab", "c"):
        text = text.replace(f'"{old}"', json.dumps(old + name))
    day = read(json.loads(text))
    day = replace(day, labels=[name] * 3, fuel=np.array(["coal", name]))
    shown = page(by_hand(day, [[60, 0], [95, 25], [60, 0]], price=np.ones((3, 3))))
    assert not shown.tags & {"img", "script", "link"}
    assert not shown.attributes & {"src", "href"}
    assert {name, f"dear{name}", f"branch ac{name} after ab{name}"} <= set(shown.texts)


def test_a_thousand_units_over_a_month_are_grouped_and_all_named(instance, read, page):
    instance["Parameters"]["Time horizon (h)"] = 744
    instance["Buses"]["c"]["Load (MW)"] = 500
    instance["Generators"] = {f"g{g}": thermal("a", [0, 1], [0, 1]) for g in range(1000)}
    on = (np.arange(744)[:, None] + np.arange(1000)) % 100 < 50
    shown = page(by_hand(read(instance), on))
    assert "others, started or stopped | 995 |" in shown.text
    assert "The same 1,000 units by name" in shown.texts
    assert {f"g{g}" for g in range(1000)} <= set(shown.texts)
