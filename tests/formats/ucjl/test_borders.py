"""Where the reader must follow UnitCommitment.jl, say that it does not, or refuse at once."""

import tracemalloc

import pytest

import ucml

OLD_PENALTY = "Reserve shortfall penalty ($/MW)"


def test_the_obsolete_penalty_prices_only_the_unnamed_reserve(instance, read, solved):
    instance["Parameters"][OLD_PENALTY] = 2
    instance["Reserves"] = {"r": {"Type": "spinning", "Amount (MW)": 5}}
    instance["Generators"]["dear"]["Reserve eligibility"] = ["r"]
    with pytest.warns(ucml.UcmlWarning, match="obsolete.* reserves r stay hard"):
        day = read(instance, soft=True)
    assert "obsolete" in day.omissions[0]
    assert solved(day).cost == pytest.approx(2400 + 3 * (300 - 100))
    instance["Reserves"] = {"Spinning (MW)": 5}
    del instance["Generators"]["dear"]["Reserve eligibility"]
    instance["Generators"]["cheap"]["Provides spinning reserves?"] = False
    assert solved(read(instance, soft=True)).cost == pytest.approx(2400 + 3 * 5 * 2)


@pytest.mark.parametrize(
    ("penalty", "extra"), [([2, 90, 3], 10 + 200 + 15), ([2, -1, 3], 10 + 200 + 15), ([4] * 3, 60)]
)
def test_a_shortfall_penalty_per_period(instance, read, solved, penalty, extra):
    """Holding the 5 MW costs 200 in a period, since the dear unit must then run."""
    reserve = {"Type": "spinning", "Amount (MW)": 5, "Shortfall penalty ($/MW)": penalty}
    instance["Reserves"] = {"r": reserve}
    instance["Generators"]["dear"]["Reserve eligibility"] = ["r"]
    assert solved(read(instance, soft=True)).cost == pytest.approx(2400 + extra)


@pytest.mark.parametrize(
    ("before", "least_off", "is_early"),
    [(-1, 1, True), (-9, 1, True), (4, 2, True), (-9, 2, False), (-1, 3, False)],
)
def test_a_start_that_can_come_before_the_first_delay_is_named(
    instance, read, recwarn, before, least_off, is_early
):
    instance["Generators"]["cheap"] |= {
        "Startup delays (h)": [3, 6],
        "Startup costs ($)": [10, 70],
        "Initial status (h)": before,
        "Minimum downtime (h)": least_off,
    }
    omissions = read(instance).omissions
    assert ["cheap can start before" in sentence for sentence in omissions] == [True] * is_early
    assert len(recwarn) == is_early


def test_series_are_cut_to_the_horizon(instance, read, solved):
    instance["Parameters"]["Time horizon (h)"] = 2
    instance["Generators"]["dear"]["Must run?"] = [False, True, True]
    instance["Generators"]["cheap"]["Production cost curve (MW)"] = [20, [200, 200, 30]]
    with pytest.warns(ucml.UcmlWarning, match="'Load .* values after period 2 are left out"):
        day = read(instance)
    assert solved(day).cost == pytest.approx(600 + 1100 + 300)


@pytest.mark.parametrize("name", ["a ", "a\N{NO-BREAK SPACE}", "\ta", "a\N{ZERO WIDTH SPACE}"])
def test_a_stray_space_shows(instance, read, name):
    instance["Generators"]["cheap"]["Bus"] = name
    with pytest.raises(ucml.InputError) as caught:
        read(instance)
    assert f"{name!r} is not a name in 'Buses'; did you mean 'a'?" in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"elements": {}, "system": {}}, "Egret"),
        ({"_module": "", "_class": "", "_object": {}}, "pandapower"),
        ({"bus": {}, "gen": {}, "branch": {}, "per_unit": True}, "PowerModels"),
        ({"Is on": {}, "Startup cost ($)": {}}, "a solution of"),
        ({"fruit": 1}, "its keys are fruit"),
    ],
)
def test_another_tools_file_is_called_that(read, content, words):
    with pytest.raises(ucml.InputError, match=f"not an instance in UnitCommitment.jl.*{words}"):
        read(content)


@pytest.mark.parametrize("section", ["Buses", "Generators", "Transmission lines"])
@pytest.mark.parametrize("name", ["x\udc00", "x\0", "x" * 1001], ids=["half", "zero", "long"])
def test_a_name_that_cannot_be_written_is_refused(instance, read, section, name):
    instance[section][name] = next(iter(instance[section].values()))
    with pytest.raises(ucml.InputError, match=f"{section}, 'x") as caught:
        read(instance)
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("section", "count", "more"),
    [
        ("Generators", 1, {"Production cost curve (MW)": [0] * 5000}),
        ("Generators", 1, {"Production cost curve ($)": [0] * 5000}),
        ("Generators", 9, {f"Production cost curve ({x})": [0] * 999 for x in ("MW", "$")}),
        ("Price-sensitive loads", 3000, {}),
        ("Storage units", 1000, {}),
        ("Reserves", 11_000, {}),
    ],
)
def test_a_small_file_of_a_vast_day_is_refused_before_it_is_built(
    instance, read, section, count, more
):
    instance["Parameters"]["Time horizon (h)"] = 10_000
    instance["Buses"]["c"]["Load (MW)"] = 1
    entry = instance["Generators"]["cheap"] | more if more else {}
    instance.setdefault(section, {}).update({f"x{k}": entry for k in range(count)})
    tracemalloc.start()
    try:
        with pytest.raises(ucml.InputError, match=r"the limit of|as many as"):
            read(instance)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
