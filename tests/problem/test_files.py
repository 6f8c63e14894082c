import contextlib
import math
from math import pi
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scatterbench as sb
from scatterbench.errors import quietly
from scatterbench.files.bundled import bundled
from scatterbench.files.expression import evaluate
from scatterbench.files.scenario.saving import to_toml
from support import write

CLEAN = """title = "Café"
[incident]
k = "5*pi"
angle = "pi/4"
[[array]]
start = [-1, 0]
direction = 0
spacing = 0.1
radius = 0.001
"""
EXPECTED = sb.Scenario(
    [sb.Array((-1, 0), 0, 0.1, 0.001)], sb.PlaneWave(5 * pi, pi / 4), name="s", title="Café"
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5pi", 5 * pi), ("5π", 5 * pi), ("pi / 4", pi / 4), ("45°", pi / 4), ("45 DEG", pi / 4),
        ("sqrt(2)", 2**0.5), ("2^3", 8), ("2**-1", 0.5), ("−1.5e-1", -0.15), ("-2^2", -4),
        ("2^3^2", 512), ("5pi/6", 5 * pi / 6), ("180/4 deg", pi / 4), ("pi - 30°", 5 * pi / 6),
        ("2sin(30°)", 1), ("1-2-3", -4), ("8/4/2", 1), ("1.0D-03", 1e-3),
    ],
)  # fmt: skip
def test_expressions(text, value):
    assert evaluate(text, angle=True) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9**9**9", "too large"), ("1/0", "divides by zero"), ("sqrt(-1)", "no real value"),
        ("0,5", "decimal comma"), ("1/2pi", "ambiguous"),
        ("45°", "only an angle"), ("1 2", "unexpected"),
        ("(" * 99 + "1" + ")" * 99, "nest"),
        ("1+" * 999 + "1", "500 characters"), ("pie", "'pi'"),
        ("__import__('os').getcwd()", "unknown name '__import__'"), ("", "missing"),
    ],
)  # fmt: skip
def test_bad_expressions(text, cause):
    with pytest.raises(sb.InputError, match=cause):
        evaluate(text)


@settings(max_examples=1000)
@given(
    st.text()
    | st.lists(st.sampled_from([*"0129.+-*/^() eπ°,", "pi", "sqrt", "exp", "ln", "1e308"])).map(
        "".join
    )
)
def test_any_expression_gives_a_number_or_our_error(text):
    with contextlib.suppress(sb.ScatterbenchError):
        assert math.isfinite(evaluate(text, angle=True))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    Path("s.toml").write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    with quietly():
        assert sb.load_scenario("s.toml") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[incident]\nk", "[Incident]\nK"), ("[[array]]", "[ARRAY]"), ('"5*pi"', "5π"),
        ('"pi/4"', "45° # from the right"), ("0.1", '"0.1"'), ("0.1", ".1"), ("-1", "−1"),
        ('"5*pi"', "“5 pi”"),
    ],
)  # fmt: skip
def test_files_as_people_type_them(old, new):
    assert sb.load_scenario(write("my földer/s.toml", CLEAN.replace(old, new))) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing", "spaceing", "array 0: unknown key 'spaceing'; did you mean 'spacing'"),
        ("0.1", "-0.1", "array 0: spacing = -0.1: must be positive"),
        ("0.1", "0,1", "line 8: 'spacing = 0,1': it has a decimal comma"),
        ("0.1", '"0,1"', "spacing = '0,1': it has a decimal comma"),
        ("[-1, 0]", "[0,5, 1,5]", "decimal comma"),
        ("0.1", "true", "spacing = True: must be a number"),
        ('"5*pi"', "nan", "incident: k = nan"),
        ('"5*pi"', '"9**9**9"', "too large"),
        ("radius = 0.001", "", "array 0: radius is missing"),
        ("radius = 0.001", "radius = 0.001\nRadius = 0.002", "given twice"),
        ("radius = 0.001", "radius = 0.001\ncount = 2.5", "count = 2.5: must be a whole number"),
        ("angle", "source = [0, 1]\nangle", "either angle"),
        ("[-1, 0]", "[" * 5000, "nested too deeply"),
        ("[-1, 0]", "{ r = 1, teta = 0 }", "did you mean 'theta'"),
        ("[incident]", "#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_file_key_and_value(old, new, message):
    with pytest.raises(sb.InputError) as caught:
        sb.load_scenario(write("s.toml", CLEAN.replace(old, new)))
    assert str(caught.value).startswith("s.toml")
    assert message in str(caught.value)


def test_a_bare_45_is_radians_with_a_warning():
    with pytest.warns(sb.ScatterbenchWarning, match="radians"):
        assert sb.load_scenario(write("s.toml", CLEAN.replace('"pi/4"', "45"))).incident.angle == 45


@settings(max_examples=400)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 6),
    st.text(st.sampled_from([*'[]{}=,."\n#-019eπ\\', "é"]), max_size=5),
)
def test_any_damaged_file_loads_or_gives_our_error(at, cut, insert):
    with contextlib.suppress(sb.ScatterbenchError), quietly():
        assert sb.load_scenario(write("s.toml", CLEAN[:at] + insert + CLEAN[at + cut :])).k > 0


@pytest.mark.parametrize("name", bundled("scenario"))
def test_bundled_scenarios_survive_being_written_out(name):
    scenario = sb.load_scenario(name)
    assert sb.load_scenario(write(f"{name}.toml", to_toml(scenario))) == scenario


def test_a_misspelt_scenario_gets_the_nearest():
    with pytest.raises(sb.InputError, match="did you mean 'wedge-gap'"):
        sb.load_scenario("wedge_gap")
