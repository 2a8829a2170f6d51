"""How one engine is shared: ready states, idle time and time-outs."""

import threading

import pytest

import fdc
from fdc.core.intset import IntSet
from tests.support import model_of

BODY = "feature A : optional; int N in [1..3]; @price int Total is N * 10 + count(A);"


@pytest.fixture
def session():
    with fdc.Session(model_of(BODY), "embedded", eager=False) as session:
        yield session


def test_a_ready_state_does_not_wait_for_the_other_prices(session):
    def domains(limits, progress, stop):
        progress.settle(list(enumerate(session.engine.problem.domains))[:-1])
        assert not session.state.ready
        progress.found([(session.model.price.index, IntSet.single(10))])
        while not stop.stopped:
            progress.wait(progress.version, 0.01)
        stop.check()

    session.engine.domains = domains
    state = session.domains(until="ready")
    assert state.as_dict()["ready"] and not state.complete
    with pytest.raises(fdc.InputError, match="until"):
        session.domains(until="soon")


def test_idle_time_prepares_and_a_question_stops_that(session):
    started = threading.Semaphore(0)

    def prepare(stop):
        started.release()
        while True:
            stop.check()
            threading.Event().wait(0.005)

    session.engine.prepare = prepare
    assert session.domains().ready
    for _ in range(2):
        assert started.acquire(timeout=30)
        assert session.solve(timeout=30).status == "ok"


def test_a_time_out_holds_even_if_the_engine_ignores_it(session, monkeypatch):
    release = threading.Event()
    for name in ("optimise", "feasible"):
        monkeypatch.setattr(session.engine, name, lambda *arguments: release.wait())
    try:
        assert session.minimize("N", timeout=0.01).status == "unknown"
        with pytest.raises(fdc.NoAnswer):
            session.decide("A", timeout=0.01)
    finally:
        monkeypatch.undo()
        release.set()
    assert session.decisions == [] and session.solve().status == "ok"


def test_samples_and_counts_follow_the_decisions(session):
    session.decide("N >= 2")
    drawn = session.sample(60, seed=1).products
    assert {product["Total"] for product in drawn} == {20, 21, 30, 31} and len(drawn) == 60
    assert session.sample(60, seed=1).products == drawn
    assert session.count_each() == {"R": {"false": 0, "true": 4}, "A": {"false": 2, "true": 2}}


def test_restore_takes_both_names(session):
    assert session.restore(decisions=["A"]).kept == session.restore(texts=["A"]).kept == ["A"]
