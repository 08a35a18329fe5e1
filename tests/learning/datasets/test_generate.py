import json
import logging
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster

import ucml
from tests import oracle, recipes
from ucml.formats.tables.loads import LoadTable
from ucml.learning.datasets.dataset import SPLITS, Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.datasets.sampling import draw, regions_of
from ucml.learning.settings import Sampler
from ucml.parallel import Workers


def test_labels_and_prices_are_right(tmp_path):
    case = oracle.random_case(2)
    dataset = generate(recipes.order(oracle.as_grid(case, tmp_path), 10), tmp_path / "d", Workers())
    assert [dataset.size(split) for split in SPLITS] == [6, 2, 2]
    columns = dataset.columns(None, "load", "cost", "dispatch", "relaxed_cost", "nodal_price")
    keys, binding = dataset.by_limit(None, "binding")
    for n, (load, cost, dispatch, relaxed, prices) in enumerate(zip(*columns, strict=True)):
        case["bus"][:, oracle.PD] = load
        lp = oracle.Lp(case)
        assert cost == pytest.approx(lp.optimum(), rel=1e-4)
        assert relaxed == pytest.approx(lp.least(lp.cost))
        at_limit = (
            np.abs(np.abs(oracle.flows(case, dispatch)) - case["branch"][:, oracle.RATE_A]) < 1e-4
        )
        assert set(keys[binding[[n]].indices] // 2) == set(np.flatnonzero(at_limit))
        case["bus"][n % 4, oracle.PD] += 1e-3
        lp = oracle.Lp(case)
        assert prices[n % 4] == pytest.approx((lp.least(lp.cost) - relaxed) / 1e-3, rel=1e-3)


def test_samplers_stay_in_their_ranges():
    grid = ucml.load_case("118_ieee")
    random, regions = np.random.default_rng(0), regions_of(grid, 6)
    assert set(regions) == set(range(6))

    def factors(sampler):
        return np.array([draw(sampler, np.ones(118), regions, random) for _ in range(300)])

    uniform, profile = factors(Sampler(1, 1, 1, 0, 0.5)), factors(Sampler(0.7, 1, 1, 0, 0))
    assert (uniform.min(), uniform.max()) == pytest.approx((0.5, 1.5), abs=1e-3)
    assert np.abs(np.corrcoef(uniform[:, :2].T)[0, 1]) < 0.2
    assert (profile.min(), profile.max()) == pytest.approx((0.7, 1), abs=0.01)
    assert np.ptp(profile, axis=1).max() == 0
    assert len(np.unique(factors(Sampler(1, 1, 6, 0.1, 0))[0])) == 6


def test_the_seed_alone_decides_the_dataset(five_bus, tmp_path):
    order = recipes.order(five_bus, 170, sampler=Sampler(0.9, 1.5, 1, 0, 0.3))
    one, two = (generate(order, tmp_path / str(n), Workers(n)) for n in (1, 2))
    assert one.manifest == two.manifest
    assert len(one) == 170
    assert one.manifest["unsolved"]["infeasible"] > 0
    other = replace(order, dataset=replace(order.dataset, seed=1))
    assert generate(other, tmp_path / "other", Workers()).fingerprint != one.fingerprint


def test_hopeless_draws_stop_early_and_block_no_later_run(five_bus, tmp_path):
    order = recipes.order(five_bus, 5000, sampler=Sampler(3, 4, 1, 0, 0))
    with pytest.raises(ucml.InputError, match=r"100 of 100 .* short of capacity .*sampler.low=3"):
        generate(order, tmp_path, Workers())
    assert len(generate(recipes.order(five_bus, 10), tmp_path, Workers())) == 10


def test_a_history_keeps_what_can_be_solved_and_lists_the_rest(five_bus, tmp_path):
    levels = np.r_[np.linspace(0.6, 1, 12), 3]
    history = LoadTable([f"h{n}" for n in range(13)], levels[:, None] * five_bus.load)
    dataset = generate(recipes.order(five_bus, 999, history=history), tmp_path, Workers())
    assert np.array_equal(dataset.columns(None, "load")[0], history.values[:12])
    assert [row["sample"] for row in dataset.manifest["left_out"]] == ["h12"]


def test_another_config_is_refused_by_name(five_bus, tmp_path):
    first = generate(recipes.order(five_bus, 60), tmp_path, Workers())
    with pytest.raises(ucml.InputError, match=r"dataset\.seed was 0 and is now 1"):
        generate(recipes.order(five_bus, 60, seed=1), tmp_path, Workers())
    rerated = replace(
        five_bus, branches=replace(five_bus.branches, rating=five_bus.branches.rating + 1)
    )
    with pytest.raises(ucml.InputError, match="branch 1 has rating 151 MW, not 150 MW"):
        generate(recipes.order(rerated, 60), tmp_path, Workers())
    assert Dataset(tmp_path).fingerprint == first.fingerprint
    assert len(generate(recipes.order(five_bus, 20), tmp_path, Workers(), overwrite=True)) == 20
    assert len(list(tmp_path.glob("chunk*"))) == 1


def test_a_full_disk_loses_no_finished_chunk(five_bus, tmp_path, monkeypatch):
    order, fsync, calls = recipes.order(five_bus, 200), os.fsync, iter(range(99))

    def fills_up(descriptor):
        if next(calls) >= 4:
            raise OSError(28, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fills_up)
        with pytest.raises(ucml.UcmlError, match=r"chunk-000002\.npz: cannot write: No space"):
            generate(order, tmp_path / "a", Workers())
    with pytest.raises(ucml.InputError, match="unfinished"):
        Dataset(tmp_path / "a")
    first = (tmp_path / "a" / "chunk-000000.npz").stat().st_mtime_ns
    (tmp_path / "a" / "chunk-000001.npz").write_bytes(b"PK half a file")
    resumed, fresh = (generate(order, tmp_path / name, Workers()) for name in "ab")
    assert resumed.manifest == fresh.manifest
    assert (tmp_path / "a" / "chunk-000000.npz").stat().st_mtime_ns == first


def wait_for_a_chunk(folder, process=None):
    deadline = time.monotonic() + 240
    while not list(folder.glob("chunk-*.npz")):
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None
        time.sleep(0.01)


@pytest.mark.parametrize(
    "sent", [pytest.param(signal.SIGINT, marks=pytest.mark.slow), signal.SIGKILL]
)
def test_an_interrupted_command_resumes_to_the_same_dataset(sent, tmp_path, ucml_command):
    words = ["generate", f"case={recipes.FIVE_BUS}", "dataset.samples=3000"]
    command = [sys.executable, "-m", "ucml", *words, "out=cut", "workers=2"]
    restored = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=restored
    ) as process:
        wait_for_a_chunk(tmp_path / "cut" / "dataset", process)
        process.send_signal(signal.SIGSTOP)
        assert "another ucml run is using" in ucml_command(*words, "out=cut", status=2)
        process.send_signal(sent)
        process.send_signal(signal.SIGCONT)
        # This returns only once the workers have gone too, for they share the pipe.
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert "unfinished" in ucml_command("train", "out=cut", status=2)
    for out in ("cut", "whole"):
        ucml_command(*words, f"out={out}", "workers=1")
    assert Dataset("cut/dataset").manifest == Dataset("whole/dataset").manifest


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_dataset(five_bus, tmp_path):
    order, folder = recipes.order(five_bus, 2000), tmp_path / "cluster"
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        ThreadPoolExecutor() as pool,
    ):
        victim = cluster.workers[0].pid
        running = pool.submit(generate, order, folder, Workers(1, cluster.scheduler_address))
        wait_for_a_chunk(folder)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        assert running.result().manifest == generate(order, tmp_path / "local", Workers()).manifest


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"0", b"1", 9)), "altered"),
        (lambda path: path.unlink(), "cannot read|has no manifest"),
    ],
)
@pytest.mark.parametrize("file", ["manifest.json", "chunk-000000.npz", "split.npz"])
def test_a_damaged_dataset_is_refused_by_name(five_bus, tmp_path, file, damage, message):
    generate(recipes.order(five_bus, 10), tmp_path, Workers())
    damage(tmp_path / file)
    with pytest.raises(ucml.InputError, match=message) as error:
        Dataset(tmp_path).verify()
    assert file in str(error.value)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"format": "ucml-dataset", "version": 99}))
    with pytest.raises(ucml.InputError, match="version 99 is newer"):
        Dataset(tmp_path)
