"""Right answers at the ends of the stated range of sizes, and refusals beyond them."""

import pytest

import ucml


def scaled(mw=1.0, money=1.0):
    """The unit at 10 cannot run below 90, which the line forbids. So 30 and 50 share the load."""
    low, high, prices = [90, 0, 0], [200, 60, 200], [10, 30, 50]
    return ucml.Grid.from_ptdf(
        [[1, 0]],
        [80 * mw],
        [0, 0, 1],
        [p * mw for p in low],
        [p * mw for p in high],
        [price * money for price in prices],
        [0, 100 * mw],
    )


@pytest.mark.parametrize(("mw", "money"), [(3e-5, 1), (4e6, 1), (1, 3e-14), (1, 2e10)])
@pytest.mark.parametrize("strategy", ["lp_first", "lazy"])
def test_the_ends_of_the_range(mw, money, strategy):
    solution = ucml.solve(scaled(mw, money), strategy=strategy)
    assert solution.cost / mw / money == pytest.approx(60 * 30 + 40 * 50)


@pytest.mark.parametrize(
    ("mw", "money", "message"),
    [
        (1e-5, 1, "the units total 0.0046 MW"),
        (1e7, 1, "bus 1 has 1e.09 MW"),
        (1, 1e-14, "unit 3 has the highest price, 5e-13"),
        (1, 1e11, "unit 3 has the highest price, 5e.12"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*far from the load")
def test_beyond_it(mw, money, message):
    grid = scaled(mw, money)
    with pytest.raises(ucml.InputError, match=message):
        ucml.solve(grid)
    with pytest.raises(ucml.InputError, match=message):
        ucml.load_day(grid, [[0, 100 * min(mw, 1)]])


def test_a_load_beyond_it(tmp_path):
    (tmp_path / "loads.csv").write_text("hour,1\n1,100\n2,2e9\n")
    with pytest.raises(ucml.InputError, match=r"row 3 \(bus 1\): 2e.09 is not .* below 1e.09 MW"):
        ucml.read_loads(tmp_path / "loads.csv", scaled())
    with pytest.raises(ucml.InputError, match=r"below 1e.09 MW"):
        ucml.solve(scaled(), {1: 2e9})
