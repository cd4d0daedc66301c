import os

# The matrices are small: more threads only make parallel test workers fight.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def every_result_passes_its_check(monkeypatch):
    """Most tests ignore warnings, and none means to get a distribution that breaks a stated fact."""
    from otcanonical.assessment import result_check

    monkeypatch.setattr(result_check, "_doubt", lambda *breach: pytest.fail(f"a stated fact is broken: {breach}"))


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a small study's time. The tests in a browser look at the pictures."""
    from otcanonical.study.reporting import report
    from otcanonical.study.reporting.pictures import Picture

    monkeypatch.setattr(report, "picture", lambda graph, lines: Picture(b"", [b""]))
