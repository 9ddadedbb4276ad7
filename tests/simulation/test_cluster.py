"""A real Dask scheduler and two worker processes, all on this machine's loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client

import longeva as lv
from longeva.simulation.progress import listening

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def interrupt(task, done, total):
    # Not a real signal, which a test run in the background would ignore.
    raise KeyboardInterrupt


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        announcement = folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", announcement)
        deadline = time.monotonic() + 120
        while not (
            announcement.exists() and announcement.read_text(encoding="utf-8").endswith("}")
        ):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        self.address = json.loads(announcement.read_text(encoding="utf-8"))["address"]

    def start(self, *words):
        # The workers start in an empty folder, so they can see none of the study's files.
        command = [sys.executable, "-m", "dask", *words, *LOCAL]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny")


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.workers = [cluster.add_worker(), cluster.add_worker()]
        with Client(cluster.address, set_as_default=False) as cluster.client:
            cluster.client.wait_for_workers(2, timeout=120)
            yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_a_study_is_the_same_bit_for_bit_though_a_worker_dies(cluster, study_file, monkeypatch):
    text = study_file.read_text(encoding="utf-8").replace(
        'model = "lc"', 'model = "lc"\nbootstrap = 6'
    )
    text = text.replace("term = 25", "term = 25\nmeasures = false")
    text = text.replace("term = 30", "term = 30\nmeasures = false")
    study_file.write_text(f'{text}[capital]\nmethod = "solvency2"\n', encoding="utf-8")
    monkeypatch.chdir(study_file.parent)
    on_threads = lv.run_study(lv.load_study("study.toml", paths=320, workers=2))

    def end_a_worker(task, done, total):
        if task == "Pricing" and done == 2:
            cluster.workers[0].kill()

    with listening(end_a_worker):
        on_cluster = lv.run_study(lv.load_study("study.toml", paths=320, scheduler=cluster.address))
    assert cluster.workers[0].poll() is not None
    assert on_cluster.to_dict() == on_threads.to_dict()


def test_a_book_in_the_compiled_loop_is_the_same_bit_for_bit(cluster):
    pytest.importorskip("numba")
    basis = lv.fit(lv.read_mortality("bundled:us"), ages=(50, 100), years=(1970, 2017)).forecast()
    ages = np.arange(55, 95)
    couples = lv.Members(age=ages, sex="male", annual_amount=1, spouse_age=ages, spouse_share=0.5)
    legs = lv.AnnuityBook(members=couples, mortality=basis, individual_risk="none").legs(2026)
    found = []
    for place in {"scheduler": cluster.client}, {"workers": 2}, {"scheduler": cluster.client}:
        simulation = lv.Simulation(paths=8200, **place)
        valuation = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=simulation)
        found.append(valuation.run(legs)[0].present_values.values)
    assert (found[0] == found[1]).all()
    assert (found[2] == found[1]).all()
    loaded = cluster.client.run(lambda: "longeva.books.engine.kernel" in sys.modules)
    assert any(loaded.values())


def test_a_client_runs_work_elsewhere_and_brings_back_errors(cluster):
    simulation = lv.Simulation(scheduler=cluster.client)
    processes = set(simulation.map(lambda _: time.sleep(0.05) or os.getpid(), range(16), "Trying"))
    assert processes <= {worker.pid for worker in cluster.workers}
    with pytest.raises(lv.InputError, match="rate: 4 is not allowed"):
        simulation.map(lambda rate: lv.FlatCurve(rate=rate), [0.04, 4], "Trying")
    with pytest.raises(KeyboardInterrupt), listening(interrupt):
        simulation.map(lambda _: time.sleep(0.05), range(64), "Trying")
    assert simulation.map(np.square, [2, 3], "Trying") == [4, 9]


def test_each_worker_unpacks_the_work_once(cluster):
    seen = []
    simulation = lv.Simulation(scheduler=cluster.client)
    counts = simulation.map(lambda _: seen.append(0) or len(seen), range(32), "Trying")
    assert 1 <= counts.count(1) <= 2


def test_a_scheduler_that_does_not_answer_is_a_clear_error():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening, so nothing else can be there
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(lv.LongevaError, match=f"no Dask scheduler answered at {address}"):
            lv.Simulation(scheduler=address).map(abs, [1], "Trying")


def test_an_interrupt_drops_the_blocks_that_have_not_started():
    started = []
    with pytest.raises(KeyboardInterrupt), listening(interrupt):
        lv.Simulation(workers=2).map(lambda n: started.append(time.sleep(0.01)), range(5000), "")
    assert len(started) < 2500


@pytest.mark.parametrize(
    ("address", "message"),
    [("tls://127.0.0.1:{}", "TLS needs a certificate"), ("http://127.0.0.1:{}", "not an address")],
)
def test_an_address_that_cannot_work_is_refused_before_connecting(address, message):
    with socket.socket() as ours, pytest.raises(lv.InputError, match=message):
        ours.bind(("127.0.0.1", 0))
        lv.Simulation(scheduler=address.format(ours.getsockname()[1])).map(abs, [1], "Trying")
