"""What the paper reports, and what it could not see."""

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.bench.planning.plan import plan
from scatterbench.bench.planning.suite import load_suite
from scatterbench.solving.registry import Registry
from support import ROOT


def test_wiener_hopf_is_worst_at_the_centre_of_the_line():
    row = sb.compare("line", ["wiener-hopf"], n=1000, pdb=True).runs.iloc[0]
    assert row.max_error == row.tip_error == pytest.approx(6.5e-3, abs=5e-5)
    assert row.end_error < 1.45e-4


def test_two_methods_agree_while_both_are_wrong():
    table = sb.compare(
        "wedge-high-frequency", ["wiener-hopf", "foldy:method=fast"], n=1000, pdb=True
    ).coefficients
    middle = table[table["index"].between(400, 800)]
    worse = middle[middle["array"] == middle["array"][middle.error.idxmax()]]
    first, second = (
        part["real"].to_numpy() + 1j * part["imag"].to_numpy()
        for _, part in worse.groupby("solver", observed=True)
    )
    assert np.median(np.abs(first - second)) < 1e-3
    assert worse.error.median() == pytest.approx(0.15, abs=0.01)


@pytest.mark.parametrize("name", ["paper", "beyond"])
def test_the_committed_results_are_those_of_the_bundled_suite(name):
    runs = sb.load_results(ROOT / "results" / name).runs
    keys = ["study", "scenario", "solver", "options", "n"]
    planned = [[run.columns[key] for key in keys] for run in plan(load_suite(name), Registry())]
    assert runs[keys].to_numpy().tolist() == planned
    assert runs.message[runs.status != "ok"].str.contains("outward resonance").all()
