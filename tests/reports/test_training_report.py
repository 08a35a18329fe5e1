import re
from copy import deepcopy
from dataclasses import replace
from html import unescape
from itertools import combinations

import numpy as np
import pytest

import ucml
from tests import recipes
from ucml.experiments.evaluate import evaluate
from ucml.experiments.settings import Effort, Protocol
from ucml.formats.wording import fine_percent, percent
from ucml.learning.datasets.generate import generate
from ucml.learning.model import calibrate, train
from ucml.parallel import Workers
from ucml.reports.training import verdict
from ucml.reports.training.layout import place_buses
from ucml.reports.training.periods import write_report

RIDGE = replace(recipes.REGRESSOR, estimator="sklearn.linear_model.Ridge")
NAME = "<script>$\\frac{$&電"


def evaluated(grid, folder):
    dataset = generate(recipes.order(grid, 60), folder / "dataset", Workers())
    model = train(dataset, folder / "model", RIDGE, recipes.CLASSIFIER, 0)
    model = calibrate(model, dataset, recipes.CALIBRATION)
    return evaluate(model, dataset, Protocol(Effort(2, 1e9)))


def page(figures, grid, folder):
    write_report(figures, grid, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def measured(five_bus, tmp_path_factory):
    return evaluated(five_bus, tmp_path_factory.mktemp("report"))


@pytest.fixture
def figures(measured):
    return deepcopy(measured)


def test_the_page_is_one_offline_file_with_the_verdict_first(figures, five_bus, tmp_path):
    figures["training"]["curve"] = [[1.0, 0.9], [0.5, 0.6]]
    html = page(figures, five_bus, tmp_path)
    assert verdict.headline(figures) in unescape(html.partition("<h2>")[0])
    assert len(re.findall("<h2>", html)) == 8
    assert html.count("<svg") == 6
    assert all(link.startswith("#") for link in re.findall(r'(?:href="|src="|url\()(.)', html))
    assert len(html) < 200_000
    kept = figures["kept_limits"]
    binding = {row for row, share in zip(kept["branch"], kept["binding"], strict=True) if share}
    assert binding
    assert f"binds at some optimum ({len(binding)})" in html
    assert f"No limit kept ({6 - len(set(kept['branch']))})" in html


def test_the_verdict_owns_up_to_losses(figures):
    solves = figures["solve"]
    for name, ratio in {"lazy": 0.5, "full": 1.05, "no_model": 0.8}.items():
        solves[name] |= {"times_default": ratio, "seconds": 9 * solves["default"]["seconds"]}
    solves["default"]["worst_cost_excess"] = 0.02
    figures["cost_bound"] |= {"holds": 0.9999, "out_of_range": 3}
    figures["fixed_units"] |= {"loads_with_a_wrong_unit": 1, "share_with_a_wrong_unit": 0.25}
    assert "1.25 times as slow as with no model" in verdict.headline(figures)
    said = " ".join(verdict.points(figures))
    for words in (
        "2% more",
        "1.60 times as slow as lazy",
        "over 99.9%",
        "3 lay outside",
        "wrongly for 25%",
    ):
        assert words in said
    solves["default"]["worst_cost_excess"] = None
    assert "no schedule" in next(verdict.points(figures))


def test_the_verdict_claims_no_more_than_the_means_show(figures):
    solves = figures["solve"]
    solves["no_model"]["times_default"] = 1.0
    solves["lazy"] |= {"times_default": 100, "loads": 1}
    assert "about as fast as with no model" in verdict.headline(figures)
    assert "lazy" not in verdict.headline(figures)
    assert "With no model, ucml's solver is 100 times as fast as lazy" in verdict.baselines(figures)
    assert "timed on only 1 load," in " ".join(verdict.points(figures))


def test_what_was_estimated_skipped_or_is_missing_is_said(figures, five_bus, tmp_path):
    figures["schemes"]["S2"] |= {"estimated_from_lps": 40, "screening_seconds": 280.0}
    facts = {"load_range": False, "cost_cut": False, "commitment_cut": False}
    figures["schemes"]["S3"] = {"method": "eovl", **facts, "skipped": "too large"}
    figures["schemes"]["S5"]["solution_gap"] = None
    figures["kept_limits"] = {column: [] for column in figures["kept_limits"]}
    figures["cost_bound"] |= {"shortfalls": [], "most_above_optimum": None}
    del figures["solve"]["full"]
    html = page(figures, five_bus, tmp_path)
    for words in (
        "~280 s",
        "40 for S2 lfgs",
        "S3 eovl was skipped: too large",
        "unsolved",
        "No limit was kept",
        "No limit kept (6)",
        "none got a cost bound",
        "too large to time",
        "Ridge, which has no curve",
    ):
        assert words in html


def test_names_are_escaped_and_outages_are_shown(five_bus, tmp_path):
    named = replace(
        five_bus,
        name=f"case{NAME}",
        buses=replace(five_bus.buses, ids=np.array([f"bus{NAME}{n}" for n in range(5)])),
        branches=replace(five_bus.branches, ids=np.array([f"line{NAME}{n}" for n in range(6)])),
    ).with_contingencies("n-1")
    html = page(evaluated(named, tmp_path), named, tmp_path)
    assert "<script" not in html
    assert "After losing" in html
    assert f"case{NAME}" in unescape(html)
    drawing = unescape(html[html.rindex("<svg") : html.rindex("</svg>")])
    assert f"bus{NAME}4" in drawing
    assert f"line{NAME}" in drawing


def test_a_grid_of_shift_factors_is_reported_without_a_drawing(tmp_path):
    grid = ucml.Grid.from_ptdf([[0, -1]], [50], [0, 1], [0, 0], [200, 200], [10, 30], [20, 100])
    html = page(evaluated(grid, tmp_path), grid, tmp_path)
    assert "cannot be drawn" in html
    assert "From bus" not in html


def test_a_lattice_is_laid_out_flat():
    bus = np.arange(1600).reshape(40, 40)
    first = np.r_[bus[:-1].ravel(), bus[:, :-1].ravel()]
    second = np.r_[bus[1:].ravel(), bus[:, 1:].ravel()]
    places = place_buses(bus.size, first, second)
    lengths = np.abs(places[first] - places[second])
    assert 0.5 < lengths.min() < lengths.max() < 2
    assert abs(places[0] - places[-1]) > 50


def test_islands_and_lone_buses_do_not_overlap():
    # A star, a pair with twin lines, a triangle, and two buses with no branch.
    branches = np.array([(0, 1), (0, 2), (0, 3), (4, 5), (4, 5), (6, 7), (7, 8), (8, 6)])
    places = place_buses(11, *branches.T)
    assert min(abs(a - b) for a, b in combinations(places, 2)) > 0.8
    assert np.abs(places[branches[:, 0]] - places[branches[:, 1]]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("share", "coarse", "fine"),
    [(1, "100%", "100%"), (2e-16, "0%", "0%"), (1e-7, "under 0.0001%", "0.00001%")],
)
def test_only_rounding_error_is_shown_as_zero(share, coarse, fine):
    assert (percent(share), fine_percent(share)) == (coarse, fine)
