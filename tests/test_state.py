"""No interruption, and no other thread, leaves state behind that changes a later answer."""

import inspect
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import scatterbench as sb
from scatterbench.numerics.threads import one_blas_thread
from scatterbench.scatterers.shaped import forget_boundary_solves
from support import ROOT, rods, write

SOURCES = (str(ROOT / "scatterbench"), str(ROOT / "plugins"))
# Each trial picks a line that makes a call, and then one of the visits to that line.
TRIALS = 10


def traced(work, on_call):
    """Run the work, with `on_call(place)` before every call that the project's own code makes."""

    def profile(frame, event, _):
        code, caller = frame.f_code, frame.f_back
        # Python ignores an exception in a finaliser, or in a generator that is being closed.
        is_ignored = (
            code.co_flags & inspect.CO_GENERATOR
            or code.co_name in ("__exit__", "__del__")
            or "weakref" in code.co_filename
        )
        if event == "call" and not is_ignored and caller.f_code.co_filename.startswith(SOURCES):
            on_call((caller.f_code.co_filename, caller.f_lineno))

    sys.setprofile(profile)
    try:
        return work()
    finally:
        sys.setprofile(None)


def interrupt(work, place, visit):
    """Whether Ctrl-C came, at that visit to that place."""
    visits = []

    def on_call(here):
        if here == place:
            visits.append(here)
            if len(visits) == visit:
                raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        traced(work, on_call)
        return False
    return True


def wedge():
    return sb.solve("wedge", n=2, tol=1e-7)


def guide(material=None):
    row = rods(material=material) if material else rods()
    return sb.solve(sb.Scenario([row], sb.LineSource(1.6, (0.5, 0.7))), n=2, tol=1e-5)


def ovals():
    forget_boundary_solves()
    cluster = sb.Cluster([0, 1j], shape=sb.Ellipse(0.3, 0.2), turn=[0, 1], material="hard")
    return sb.Scenario([cluster], sb.PlaneWave(2, 1))


def channels(solution):
    table = solution.power()
    return table.power.to_numpy(), table.error.to_numpy()


def near_ovals(scenario):
    return sb.solve(scenario, tol=1e-7).field([0.32, 0.5j], with_error=True)


def table():
    return sb.read_tables(write("t.csv", "x,y\n1.5,2\n3,4+1j"), {"x", "y"}.__contains__)[0]


QUESTIONS = {
    "field": (wedge, lambda s: s.field([[-30, 17.3], [1, 1]], with_error=True)),
    "far field": (wedge, lambda s: s.far_field([0.3, 1.1], with_error=True)),
    "field by a guide": (guide, lambda s: s.field([[80.5, 0.3], [2, 0.1]], with_error=True)),
    "power": (lambda: guide(sb.Fluid(1, 0.335 - 0.002j)), channels),
    "shapes": (ovals, near_ovals),
    "table": (table, lambda t: (t.numbers(1), 0)),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_an_interruption_at_any_point_leaves_the_next_answer_right(name):
    make, ask = QUESTIONS[name]
    ask(make())  # The calls that only the first question makes, such as imports, are left out.
    subject, visits, pick = make(), {}, random.Random(name)
    truth, doubt = traced(lambda: ask(subject), lambda p: visits.update({p: visits.get(p, 0) + 1}))
    filters, interrupted = list(warnings.filters), 0
    for place in pick.choices(sorted(visits), k=TRIALS):
        subject = make()
        interrupted += interrupt(lambda s=subject: ask(s), place, pick.randint(1, visits[place]))
        values, estimate = ask(subject)
        assert (np.abs(values - truth) <= estimate + doubt).all(), place
        assert np.max(estimate) <= 10 * np.max(doubt), place
    assert interrupted > TRIALS / 2
    assert warnings.filters == filters


def test_threads_share_a_solution_and_leave_the_warnings_as_they_were():
    filters, solution = list(warnings.filters), guide()
    points = [[[x, 0.4]] for x in (0.5, 20.5, 60.5, 5.5)]
    with ThreadPoolExecutor(4) as pool:
        powers = [pool.submit(solution.power) for _ in range(3)]
        fields = list(pool.map(lambda at: solution.field(at, with_error=True), points))
    assert warnings.filters == filters
    alone = guide()
    for at, (value, estimate) in zip(points, fields, strict=True):
        truth, doubt = alone.field(at, with_error=True)
        assert abs(value - truth) <= estimate + doubt
    assert all(abs(power.result().fraction.sum() - 1) < 1e-3 for power in powers)


def overlap(block, meanwhile):
    """Another thread enters the block first and leaves it first, which defeats save and restore."""
    entered, released = threading.Event(), threading.Event()

    def other():
        with block():
            entered.set()
            released.wait()

    thread = threading.Thread(target=other)
    thread.start()
    entered.wait()
    try:
        meanwhile()
        with block():
            released.set()
            thread.join()
    finally:
        released.set()


def test_muting_reaches_no_other_thread_and_does_not_last():
    def warn():
        warnings.warn("seen", sb.ScatterbenchWarning, stacklevel=1)

    with pytest.warns(sb.ScatterbenchWarning) as caught:
        overlap(sb.quietly, warn)
        with sb.quietly():
            warn()
        warn()
    assert len(caught) == 2


def test_the_limit_on_blas_does_not_last():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        overlap(one_blas_thread, lambda: None)
        assert threadpool_info() == before
