from math import pi

import numpy as np
import pytest

import scatterbench as sb
from support import BORN, calls, flat, variant, write

START = 'scenarios = "line"\nsolvers = ["foldy", "collocation"]\n'


def run(text, name="suite.toml", **keywords):
    return sb.run_suite(write(name, text), pdb=True, **keywords)


def test_errors_are_against_the_best_reference():
    results = sb.compare("line", ["foldy", "exact"], n=[10, 20], pdb=True)
    error = np.abs(flat(sb.solve("line", "foldy", 10)) - flat(sb.solve("line", "exact", 10)))
    row = results.runs.iloc[0]
    assert row.reference == "exact"
    assert [row.max_error, row.rms_error, row.tip_error, row.end_error] == pytest.approx(
        [error.max(), np.sqrt(np.mean(error**2)), error[[0, 11]].max(), error[[10, 21]].max()]
    )
    table = results.coefficients
    assert table[table.run == row.run].error.tolist() == pytest.approx(error)
    assert (table.error >= table.reference_uncertainty).all()
    assert (table.error > 0).all()


def test_model_error_is_split_from_truncation_error():
    point, real, skipped = sb.compare(
        "wedge", ["foldy", "collocation", "exact"], n=40, pdb=True
    ).runs.itertuples()
    assert (point.reference, point.model_error) == ("converged", 0)
    assert real.truncation_error == pytest.approx(point.max_error, abs=1e-10)
    gap = np.abs(
        flat(sb.solve("wedge", "foldy", 40)) - flat(sb.solve("wedge", "collocation", 40))
    ).max()
    assert real.model_error == pytest.approx(gap, abs=1e-10)
    assert (skipped.status, "not parallel" in skipped.message) == ("skipped", True)


def test_with_no_reference_there_are_only_differences():
    resonant = variant("line", k=20 * pi, angle=pi / 2)
    solvers = ["wiener-hopf", "foldy", "collocation"]
    runs = sb.compare(resonant, solvers, n=5, reference="wiener-hopf", pdb=True).runs
    assert runs.status.tolist() == ["skipped", "ok", "ok"]
    assert runs.max_error.isna().all()
    assert runs.compared_with[2] == "foldy"
    assert 0 < runs.max_difference[2] < 0.01
    assert "resonance" in runs.reference_note[2]


def test_a_sweep_makes_columns_and_shares_its_reference():
    write("born.py", BORN.replace('name = "born"', 'name = "born"\n    reference_rank = 99'))
    sweep = """[Sweep]
        N = { from = 1, to = 100, count = 3, scale = "LOG" }
        k = { from = "4pi", to = "5π", count = 2 }
        angle = [45°, "pi/3"]
        foldy.method = ["dense", "fast"]"""
    runs = run('scenarios = "line"\nsolvers = "foldy"\n' + sweep, plugins=["born.py"]).runs
    assert len(runs) == 24
    assert calls() == 4
    assert [runs[key].unique().tolist() for key in ("n", "k", "angle", "method")] == [
        [1, 10, 100], [4 * pi, 5 * pi], [pi / 4, pi / 3], ["dense", "fast"],
    ]  # fmt: skip


def test_the_cheapest_run_that_reached_an_error():
    results = sb.compare("line", ["foldy", "wiener-hopf"], n=[5, 200], pdb=True)
    assert results.cheapest(0.02)[["solver", "n"]].to_numpy().tolist() == [["wiener-hopf", 200]]
    assert results.cheapest(1).seconds.tolist() == [results.runs.seconds.min()]
    assert results.cheapest(1e-9).empty


def test_paths_are_relative_to_the_suite():
    write(
        "my études/cases/a row.toml",
        "[incident]\nk = 9\nangle = 1\n"
        "[array]\nstart = [0, 0]\ndirection = 0\nspacing = 0.1\nradius = 0.001",
    )
    write("my études/mine.csv", "index,value\n0,1+2i")
    text = """scenarios = 'cases\\a row.toml'\nsolvers = "file:path=mine.csv" """
    runs = run(text, "my études/suite.toml").runs
    assert runs[["scenario", "n", "status"]].to_numpy().tolist() == [["a row", 0, "ok"]]


def test_studies_share_the_top_level_keys():
    runs = run(START + 'n = 1\n[[study]]\nname = "a"\n[[study]]\nsolvers = "exact"\nn = 2').runs
    assert runs[["study", "solver", "n"]].to_numpy().tolist() == [
        ["a", "foldy", 1],
        ["a", "collocation", 1],
        ["study-1", "exact", 2],
    ]


def test_the_level_is_the_mean_square_over_the_disc():
    row = run(
        'scenarios = "line"\nsolvers = "exact"\nn = 0\nlevel = { centre = [0, 1], radius = 0.2 }'
    ).runs.iloc[0]
    x, y = np.mgrid[-0.2:0.2:401j, -0.2:0.2:401j]
    field = sb.solve("line", "exact").field(np.stack([x, y + 1], axis=-1)[np.hypot(x, y) < 0.2])
    assert row.level_db == pytest.approx(10 * np.log10(np.mean(np.abs(field) ** 2)), abs=0.01)
    assert row.reference_level_db == row.level_db


def test_an_impossible_size_is_refused_before_its_reference_is_computed():
    write("born.py", BORN)
    runs = sb.compare("wedge", ["foldy"], n=1_000_000, reference="born", plugins=["born.py"]).runs
    assert (runs.status[0], calls()) == ("skipped", 0)
    assert "TB of memory" in runs.message[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "solver = 1", "did you mean 'solvers'"),
        (START + "[sweep]\nordre = [1]", "did you mean 'order'"),
        (START + "[sweep]\nk = [1, -2]", "k = -2.0: must be positive"),
        (START + "[sweep]\nk = { from = 0, to = 2, count = 3, scale = 'log' }", "positive ends"),
        (START + "[sweep]\nk = { from = 1, to = 2, count = 1e9 }", "100000"),
        (
            START + "n = { from = 0, to = 999, count = 1000 }\n"
            "[sweep]\nk = { from = 1, to = 2, count = 1000 }",
            "2,000,000 runs",
        ),
        (START + "n = []", "n: the list is empty"),
        (START + "n = -3", "n = -3"),
        (START + "n = 3\n[sweep]\nn = [4]", "twice"),
        (START + "field = { resolution = 100000 }", "resolution = 100000"),
        (START + "reference = 'exakt'", "did you mean 'exact'"),
        ('scenarios = ["lien"]', "did you mean 'line'"),
        ("scenarios = [3]", "3 is not the name or path"),
        ('scenarios = "waveguide"\nsweep.angle = [1]', "no angle to sweep"),
        ("", "scenarios is missing"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_suites(text, message):
    with pytest.raises(sb.InputError) as caught:
        run(text)
    assert str(caught.value).startswith("suite.toml")
    assert message in str(caught.value)
