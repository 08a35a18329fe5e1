from dataclasses import replace

import numpy as np
import pytest

import ucml
from tests import oracle
from ucml.experiments.highs_screening import BASELINES, screen_with_highs
from ucml.screening.region import Region


@pytest.mark.parametrize("name", BASELINES)
def test_each_baseline_keeps_the_limits_that_can_be_reached(name, tmp_path):
    case = oracle.random_case(303)  # two islands and a phase shifter
    grid = oracle.as_grid(case, tmp_path).with_contingencies([3])
    must, may = oracle.Lp(case, [2], 0.3).verdicts()
    screening = screen_with_highs(Region.build(grid, grid.load, 0.3), name, np.inf)
    assert must <= oracle.kept_by(screening) <= may
    assert must


def test_the_angle_form_takes_a_branch_without_reactance(five_bus):
    reactance = five_bus.branches.reactance * (np.arange(6) != 1)
    grid = replace(five_bus, branches=replace(five_bus.branches, reactance=reactance))
    screening = screen_with_highs(Region.build(grid, grid.load, 0.5), "angles", np.inf)
    assert oracle.kept_by(screening) == oracle.kept_by(ucml.screen(grid, load_range=0.5))


def test_a_baseline_out_of_time_gives_no_set(five_bus):
    assert screen_with_highs(Region.build(five_bus, five_bus.load), "angles", -1) is None
