import pytest

import ucml
from ucml.experiments import sampled
from ucml.screening.region import Region
from ucml.screening.screen import merges_columns


@pytest.mark.parametrize("method", ["lfgs", "eovl"])
def test_a_method_timed_on_a_sample_of_its_lps_keeps_the_exact_set(method):
    grid = ucml.load_case("118_ieee")
    region = Region.build(grid, grid.load, merge=merges_columns(method))
    run = sampled.run_within(region, method, seconds=0.0, seconds_per_lp=1.0)
    assert set(run.limits.keys) == set(ucml.screen(grid).limits.keys)
    assert 0 < run.timed_lps < run.lp_count
