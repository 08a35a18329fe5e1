import pytest

import ucml


@pytest.fixture
def coast_file(write):
    """Hill has 30 MW of load and a unit of 100 MW at 10. Bay has 70 MW and a large unit at 40."""
    return write(
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 30 0 0 0 5 1 0 110 1; 2 1 70 0 0 0 6 1 0 110 1];\n"
        "mpc.gen = [1 0 0 0 0 1 100 1 100 0; 2 0 0 0 0 1 100 1 900 0];\n"
        "mpc.branch = [1 2 0 0.1 0 900 0 0 0 0 1];\n"
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 40 0];\nmpc.bus_name = {'Hill'; 'Bay'};\n",
        "coast.m",
    )


@pytest.fixture
def day_of(coast_file, write):
    """A day on that case from the lines of a table of loads."""
    grid = ucml.load_case(coast_file)

    def day_of(*lines, **options):
        return ucml.load_day(grid, write("\n".join(lines), "loads.csv"), **options)

    return day_of
