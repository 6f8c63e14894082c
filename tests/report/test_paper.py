"""What the paper reports, and what it could not see."""

import re
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.bench.planning.plan import plan
from scatterbench.bench.planning.suite import load_suite
from scatterbench.solving.plugins.registry import Registry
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


PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
NUMBER = r"(-?[0-9]+(?:\.[0-9]+)?(?:e-[0-9]+)?)"


@cache
def stored():
    return sb.load_results(ROOT / "results" / "paper").runs


def study(name, **columns):
    runs = stored()[stored().study == name]
    for column, value in columns.items():
        runs = runs[runs[column] == value]
    return runs


def assert_claims(sentence, *values):
    """The page has this sentence, with each # a value that is right to its last digit."""
    pattern = r"\s+".join(map(re.escape, sentence.split())).replace(r"\#", NUMBER)
    found = re.search(pattern, PAGE)
    assert found, sentence
    for printed, value in zip(found.groups(), values, strict=True):
        half_digit = 10.0 ** Decimal(printed).as_tuple().exponent / 2
        assert float(printed) == pytest.approx(value, rel=0, abs=half_digit), sentence


def test_the_page_gives_the_stored_errors():
    def errors(name, scenario, solver):
        (row,) = study(name, scenario=scenario, solver=solver).itertuples()
        return row.max_error, row.tip_error, row.end_error

    for scenario in study("errors").scenario.unique():
        assert_claims(
            f"| `{scenario}` | Wiener-Hopf | # | # | # | | | collocation | # | # | # |",
            *errors("errors", scenario, "wiener-hopf"),
            *errors("errors", scenario, "collocation"),
        )
    assert_claims("hybrid-line-errors.png) | # | # | # |", *errors("hybrid", "line", "hybrid"))
    assert_claims(
        "the cage (#) and the lattices (# and #)",
        study("inside").max_error.item(),
        study("field", scenario="lattice-stop").max_error.item(),
        study("field", scenario="lattice-pass").max_error.item(),
    )
    wedge = study("methods", solver="wiener-hopf")
    slope = np.polyfit(np.log(wedge.n), np.log(wedge.max_error), 1)[0]
    assert_claims("of the largest error is # for Wiener-Hopf", -slope)


def test_the_page_gives_the_stored_levels_and_energies():
    cage = study("cage").set_index("n")
    assert_claims(
        "is # dB at n = 100, # dB at n = 200 and # dB at n = 1000. The converged level is # dB",
        *cage.level_db[[100, 200, 1000]],
        cage.reference_level_db[1000],
    )
    for row in study("energy").itertuples():
        assert_claims(f"| `{row.scenario}` | # | # |", row.reflected, row.transmitted)
    bands = study("bands")
    imbalance = (bands.reflected + bands.transmitted - 1).abs().max()
    assert_claims("within # of 1, here and at all # wavenumbers", imbalance, len(bands))


def test_the_page_gives_the_stored_determinants_and_condition_numbers():
    eighth = study("determinant", n=8).set_index("scenario")
    assert_claims(
        "is # on `parallel`, # on `wedge` and # on `line`; that of λ₀ to the power n + 1 is #",
        *eighth.log10_det[["parallel", "wedge", "line"]],
        eighth.log10_lambda0_power["line"],
    )
    conditions = study("conditioning").condition_number
    assert_claims("| # to #, for n from 5 to 100", conditions.min(), conditions.max())


@pytest.mark.parametrize(
    ("name", "scenario", "n", "spec", "columns"),
    [
        ("methods", "wedge", 10, "wiener-hopf", ["max_error", "tip_error", "end_error"]),
        ("methods", "wedge", 10, "collocation", ["max_error", "tip_error", "end_error"]),
        ("determinant", "parallel", 8, "wiener-hopf:diagnose=true", ["log10_det"]),
        ("conditioning", "line", 100, "wiener-hopf:diagnose=true", ["condition_number"]),
    ],
)
def test_the_code_still_gives_the_stored_numbers(name, scenario, n, spec, columns):
    kept = study(name, scenario=scenario, n=n, solver=spec.partition(":")[0])
    reference = "auto" if "max_error" in columns else None
    fresh = sb.compare(scenario, spec, n, reference=reference, pdb=True).runs
    assert fresh[columns].to_numpy() == pytest.approx(kept[columns].to_numpy(), rel=1e-5)
