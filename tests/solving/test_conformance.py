from dataclasses import dataclass

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.solving.plugins import conformance


@pytest.mark.parametrize(
    "spec",
    [
        "wiener-hopf",
        "wiener-hopf:method=iterative",
        "collocation",
        "foldy",
        "exact",
        "converged",
        "t-matrix",
        "hybrid",
    ],
)
@pytest.mark.slow
def test_bundled_solvers_pass(spec):
    assert sb.check_solver(spec) is None


@dataclass(frozen=True)
class Slipped(sb.Solver):
    name = "slipped"
    slip: str = ""

    def solve(self, scenario, n):
        if self.slip == "never":
            raise sb.Unsupported("not today")
        centres = scenario.positions(n)
        coupling = numerics.hankel_matrix(scenario.k, centres, centres)
        diagonal = np.diag(
            [scenario.self_coupling(a) for a in scenario.arrays for _ in range(a.size(n))]
        )
        matrix = {
            "second kind": (coupling + diagonal).conj(),
            "second kind apart": coupling.conj() + diagonal,
            "coupling": diagonal - coupling,
            "born": diagonal,
        }.get(self.slip, coupling + diagonal)
        wave = scenario.incident.field(centres)
        values = np.linalg.solve(matrix, -wave.conj() if self.slip == "direction" else -wave)
        values = {
            "sign": -values,
            "time": values.conj(),
            "green": values * -4j,
            "gain": values * 1.01,
            "noise": values + 1e-9 * np.random.default_rng().normal(),
            "origin": values + 1e-5 * centres[0, 0],
        }.get(self.slip, values)
        return sb.Solution(
            scenario, scenario.split(values[:-1] if self.slip == "short" else values, n)
        )


@pytest.mark.parametrize(
    ("slip", "diagnosis"),
    [
        ("sign", "negated .the sign convention"),
        ("time", "conjugated .the time convention"),
        ("green", "scaled by i/4"),
        ("second kind", "wrong time convention"),
        ("second kind apart", "wrong time convention"),
        ("direction", "wrong sign in the incident wave"),
        ("coupling", "wrong sign of the coupling"),
        ("born", "does not approach"),
        ("gain", "does not approach"),
        ("noise", "determinism"),
        ("origin", "translation"),
        ("short", "shapes: .* has shape"),
        ("never", "every case was skipped"),
    ],
)
def test_faulty_solvers_fail_with_the_cause(slip, diagnosis, monkeypatch):
    monkeypatch.setattr(conformance, "_cases", lambda: [sb.load_scenario("wedge")])
    with pytest.raises(sb.SolverError, match=diagnosis):
        sb.check_solver(Slipped(slip))
