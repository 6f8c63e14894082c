"""Measurements and sweeps over shape, in suites and in compare."""

import dataclasses
import warnings
from math import pi

import numpy as np
import pandas as pd
import pytest

import scatterbench as sb
from scatterbench import api
from scatterbench.report.groups import groups
from scatterbench.report.table import columns
from support import write

MEASURE = {
    "far_field": ["30 deg", 1],
    "probes": [[0.5, 0.2], [1, 1]],
    "coefficient": {"array": 1, "index": 2},
}


def test_measurements_are_scored_stored_and_reused(monkeypatch):
    monkeypatch.setattr(api, "_write_report", lambda store: None)
    first, again = (
        sb.compare("wedge", "foldy", 5, measure=MEASURE, pdb=True, out="out") for _ in range(2)
    )
    row, ours, truth = first.runs.iloc[0], sb.solve("wedge", "foldy", 5), sb.solve("wedge", n=5)
    errors = [
        np.abs(ours.far_field([pi / 6, 1]) - truth.far_field([pi / 6, 1])).max(),
        np.abs(ours.field(MEASURE["probes"]) - truth.field(MEASURE["probes"])).max(),
        abs(ours.coefficients[1][2] - truth.coefficients[1][2]),
    ]
    assert [row.far_field_error, row.probe_error, row.coefficient_error] == pytest.approx(errors)
    assert row.reference_probe_1_abs == pytest.approx(abs(truth.field([1, 1])))
    assert row.relative_error == pytest.approx(row.max_error / np.abs(truth.coefficients).max())
    assert again.runs.seconds[0] == row.seconds
    pd.testing.assert_frame_equal(sb.load_results("out").measurements, first.measurements)
    assert len(first.measurements) == 5


@pytest.mark.slow
def test_guided_amplitudes_and_modes_follow_a_sweep():
    keys = {"sweep": {"k": [2.4, 2.5]}, "measure": {"guided": True, "modes": True}}
    runs = sb.compare("hard-row", "converged:tol=1e-5", 0, pdb=True, **keys).runs
    assert runs.mode_0_real[1] == pytest.approx(2.5855262785)
    assert runs.reference_guided_0_real[1] == pytest.approx(5.07952560859e-03, abs=1e-7)
    assert (runs.guided_error < 1e-5).all()


def test_a_field_exported_at_the_probes_is_scored():
    points = MEASURE["probes"]
    values = sb.solve("wedge").field(points).conj().tolist()
    lines = [f"{x}   {y}   {z.real}{z.imag:+}i" for (x, y), z in zip(points, values, strict=True)]
    write(
        "p.txt",
        "% Model: wedge.mph\n% Nodes: 2\n% x   y   acpr.p_t (Pa) @ freq=857.5\n" + "\n".join(lines),
    )
    specs = ["file:path=p.txt,field=total", "file:path=p.txt,field=total,conjugate=true"]
    plain, mended = sb.compare(
        "wedge", specs, measure={"probes": points}, pdb=True
    ).runs.itertuples()
    assert mended.probe_error < 1e-9 < 0.1 < plain.probe_error
    assert "conjugate=true apply it" in plain.message
    assert np.isnan(mended.max_error)
    assert "has probes" in sb.compare("wedge", specs[0], pdb=True).runs.message[0]


def test_an_overlap_costs_one_row_and_breaks_the_curve():
    results = sb.compare(
        "wedge",
        "foldy",
        3,
        sweep={"opening": ["40 deg", "60°", "360 deg", "400 deg"], "spacing": [0.1, 0.001]},
        pdb=True,
        reference="wiener-hopf",
    )
    runs = results.runs
    assert runs.opening.tolist()[::2] == pytest.approx(np.radians([40, 60, 360, 400]))
    assert runs.status.tolist()[::2] == ["ok", "ok", "skipped", "ok"]
    assert runs.message[runs.status == "skipped"].str.contains("overlap").all()
    (group,) = groups(results)
    (column,) = (c for c in columns(group, full=False) if c.key == "opening")
    assert column.text(runs.iloc[0]) == "40°"
    (axes,) = sb.plot_sweep(results, x="opening").axes
    x, y = axes.lines[0].get_data()
    assert (x.round().tolist(), np.isnan(y).tolist()) == (
        [40, 60, 360, 400],
        [False, False, True, False],
    )
    assert axes.get_xlabel() == "opening (degrees)"
    assert sb.plot_sweep(results).axes[0].collections[0].get_array().shape == (2, 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"measure": {"probes": [0, 0.0005]}}, "lies inside a cylinder of array 0"),
        ({"measure": {"coefficient": {"index": 9}}}, "the last kept is 3"),
        ({"measure": {"far_field": []}}, "empty"),
        ({"sweep": {"radius": {"from": 1, "to": 1, "count": 3}}}, "range is empty"),
        ({"sweep": {"frequency": [1]}}, "no frequency"),
        ({"set": {"raduis": 1}}, "did you mean 'radius'"),
    ],
)
def test_bad_requests(keys, message):
    with pytest.raises(sb.InputError, match=message):
        sb.compare("wedge", "foldy", 3, pdb=True, **keys)


def test_a_rough_reference_is_sharpened_only_when_scoring_needs_it():
    @dataclasses.dataclass(frozen=True)
    class Staged(sb.Solver):
        name, reference_rank = "staged", 5
        error: float = 1e-14

        def rough(self):
            return Staged(1e-6)

        def solve(self, scenario, n):
            if self.error > 1e-10:
                warnings.warn("gave up", sb.ScatterbenchWarning, stacklevel=1)
            values = sb.solve(scenario, "exact", n).coefficients
            return sb.Solution(scenario, values, [np.full(n + 1, self.error)] * 2)

    runs = sb.compare("line", ["foldy", "converged"], 5, reference=Staged, pdb=True).runs
    assert runs.reference_uncertainty.tolist() == [1e-6, 1e-14]
    assert runs.reference_note.str.contains("stopped early").tolist() == [True, False]
