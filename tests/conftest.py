import gc
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Every run with pdb=True starts with a collection, which need not visit the libraries.
    gc.freeze()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SCATTERBENCH_TRACEBACK", raising=False)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def ticking(monkeypatch):
    """A clock that advances by a millisecond each time that it is read."""
    from scatterbench.analysis import power
    from scatterbench.numerics import deadline
    from scatterbench.numerics.shapes import refinement
    from scatterbench_converged import search

    class Clock:
        now = 0.0

        @classmethod
        def monotonic(cls):
            cls.now += 1e-3
            return cls.now

    for module in (deadline, search, refinement, power):
        monkeypatch.setattr(module, "time", Clock)
    return Clock
