import dataclasses
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scatterbench as sb
from scatterbench.files.scenario.saving import to_toml
from scatterbench.numerics import TMatrix
from scatterbench.scatterers.circle import Circle
from scatterbench.scatterers.material import number_text, without_rounding
from support import write

WAVE = "[incident]\nk = 10\nangle = 1\n"
ROW = "[[array]]\nstart = [0, 0]\ndirection = 0\nspacing = 0.1\nradius = 0.001\n"
POSTS = '[[cluster]]\ncentres = "posts.csv"\n'


def load(text, **values):
    return sb.load_scenario(write("mine/case.toml", text), **values)


def test_everything_new_in_one_file_survives_being_written_out():
    write("mine/posts.csv", "x,y,radius\n1,1,0.01\n2,1,0.02")
    scenario = load(
        '[parameters]\nopening = 60 deg\nhalf = opening/2\nloss = "0.02i"\n'
        "[incident]\nfrequency = 1000\nspeed = 343\nangle = half\n"
        + ROW + 'infinite = true\nmaterial = { density = 2.5, speed = "0.6 - loss" }\n'
        + POSTS + 'material = { impedance = "2+1i" }\n',
        opening=1.2,
    )  # fmt: skip
    first, second, posts = scenario.arrays
    assert (scenario.k, scenario.incident.angle, scenario.model) == (
        2000 * pi / 343,
        0.6,
        "cylinders",
    )
    assert (second.start, abs(second.direction), first.material) == (
        (-0.1, 0),
        pi,
        sb.Fluid(2.5, 0.6 - 0.02j),
    )
    assert posts == sb.Cluster([1 + 1j, 2 + 1j], [0.01, 0.02], sb.Impedance(2 + 1j))
    assert load(to_toml(scenario)) == scenario


def test_the_model_follows_the_materials_unless_it_was_chosen():
    soft = load(WAVE + ROW)
    hard = [dataclasses.replace(soft.arrays[0], material="hard")]
    assert (soft.model, dataclasses.replace(soft, arrays=hard).model) == ("points", "cylinders")
    assert dataclasses.replace(load(WAVE + ROW, model="points"), arrays=hard).model == "points"


@pytest.mark.parametrize(
    "text",
    [
        "1,1\n2,1.5",
        "Posts, as built\nX (m);Y (m)\n1;1\n2;1,5",
        "# x y\n1 1\n2 1.5",
        "id,y,x,note\n7,1,1,a\n8,1.5,2,b",
        ",x,y\n0,1,1\n1,2,1.5",
    ],
)
def test_centres_as_people_save_them(text):
    write("mine/posts.csv", text)
    assert load(WAVE + POSTS + "radius = 0.001").positions(0).tolist() == [[1, 1], [2, 1.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            WAVE + ROW + 'material = { density = 2, speed = "0.6+0.02i" }',
            r"give out energy.*exp\(-iωt\)",
        ),
        (WAVE + ROW + "material = { impedance = -1 }", r"give out energy.*exp\(-iωt\)"),
        (WAVE + ROW + "material = { density = 2 }", "give density and speed"),
        (WAVE + ROW + 'material = "hrad"', "did you mean 'hard'"),
        (WAVE + ROW + "infinite = true\ncount = 3", "not both"),
        (WAVE.replace("10", '"15-0.1i"') + ROW, r"give out energy.*exp\(-iωt\)"),
        (WAVE + "speed = 343\n" + ROW, "either k; wavelength; frequency and speed"),
        ('[parameters]\na = "2b"\nb = "a"\n' + WAVE + ROW, "circle: a → b → a"),
        ("[parameters]\nPi = 3\n" + WAVE + ROW, "hide the built-in name pi"),
        ('[parameters]\nd = 1\nb = "2d-1"\n' + WAVE + ROW, "ambiguous"),
        (WAVE + ROW.replace("0.1", '"gap"'), r"define it in \[parameters\]"),
        (
            WAVE + ROW + "[[cluster]]\ncentres = [[70, 0.0015]]\nradius = 0.001",
            "cylinder 700 of array 0 overlaps",
        ),
        (
            WAVE + "[[cluster]]\ncentres = [[0, 0], [0, 0]]\nradius = 0.001",
            "cylinder 0 overlaps cylinder 1",
        ),
        (WAVE + POSTS, "needs a column of radii"),
        (WAVE + POSTS + 'radius = "size"', "in m and mm; use one unit"),
        (WAVE, r"\[\[array\]\] or \[\[cluster\]\]"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_input(text, message):
    write("mine/posts.csv", "x (m),y (m),size (mm)\n1,1,2")
    with pytest.raises(sb.InputError, match=message):
        load(text)


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_overlaps_among_unequal_cylinders_are_those_of_every_pair(seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.uniform(0, 1, (12, 2)), 0.12 * rng.uniform(0.2, 1, 12) ** 3
    gaps = np.linalg.norm(centres[:, None] - centres, axis=2) - radii[:, None] - radii + np.eye(12)
    if gaps.min() <= 0:
        with pytest.raises(sb.InputError, match="overlaps"):
            sb.Cluster(centres, radii)
    else:
        edges = centres + 0.99 * radii[:, None] * [0.6, 0.8]
        assert sb.Cluster(centres, radii).nearest(edges)[0].tolist() == list(range(12))


def test_bundled_scenarios_keep_their_shape_under_another_spacing():
    assert sb.solve(sb.load_scenario("lattice-stop", spacing=0.07), "exact", 0).diagnostics
    wedge = sb.load_scenario("wedge", spacing=0.2, opening="90 deg", radius=0.002)
    assert wedge.arrays[1].start == pytest.approx((-(0.02**0.5), -(0.02**0.5)))
    with pytest.raises(sb.InputError, match="did you mean 'opening'"):
        sb.load_scenario("wedge", openning=1)


@pytest.mark.parametrize(
    "row",
    [
        "#DIV/0!,0.25",
        "#N/A,#N/A",
        '"#NAME?",1',
        "#WERT!,2",
        "#REF!,",
        "#¡DIV/0!,1",
        "#NV,1",
        "#DEEL/0!,1",
    ],
)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_failed_spreadsheet_cell_is_no_comment(row, place):
    rows = ["0.5,1", "1.5,2"]
    write("c.csv", "\n".join(["x,y", *rows[:place], row, *rows[place:]]))
    path = write("c.toml", '[incident]\nk=1\nangle=0\n[[cluster]]\ncentres="c.csv"\nradius=0.01')
    with pytest.raises(sb.InputError, match=f"line {place + 2}: x '#"):
        sb.load_scenario(path)


def test_a_part_that_is_only_rounding_is_not_printed():
    assert number_text(without_rounding(1.25 + 3.9984e-21j)) == "1.25"
    assert number_text(without_rounding(1.25 + 1e-12j), 3) == "1.25+1e-12i"


@pytest.mark.parametrize(
    "material", [sb.Fluid(1, 1 - 1e-9), sb.Fluid(3, 0.2), sb.Fluid(-10, -0.3j), sb.Impedance(2j)]
)
def test_rounding_never_passes_for_loss(material):
    assert TMatrix(Circle(np.geomspace(1e-3, 20, 2000), material).t_matrix(1, 30)).loss < 1e-14
