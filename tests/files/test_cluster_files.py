"""A cluster's file is read; or read in the likely way, with a warning; or refused by its cause."""

import random
import re

import numpy as np
import pandas as pd
import pytest

import scatterbench as sb
from scatterbench.files.data.tables import reading, rows
from support import BORN, command, write

X, Y, R = [0.5, 3.25, 7.125], [1.5, 4.75, 2.25], [0.01, 0.02, 0.04]
WAVE = "[incident]\nk = 1\nangle = 0\n"


def load(text, keys=""):
    write("c.txt", text)
    scenario = write("c.toml", f'{WAVE}[[cluster]]\ncentres = "c.txt"\n{keys}')
    return sb.load_scenario(scenario).arrays[0]


def lines(header, *columns, gap=" "):
    return "\n".join([header, *(gap.join(map(str, row)) for row in zip(*columns, strict=True))])


IDS, ZEROS = [1, 2, 3], [0, 0, 0]
DIAMETERS = [2 * r for r in R]
GIVEN = f"radius = {R}\n"
DUMP = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS pp pp pp\n0 9\n0 9\n0 1\n"
SUMMARY = "\nMean,3.6,2.8\nSD,3.3,1.7\nMin,0.5,1.5\nMax,7.1,4.7"


def test_a_lammps_dump():
    text = DUMP + lines("ITEM: ATOMS id type x y z vx vy vz", IDS, [1] * 3, X, Y, ZEROS, Y, X, R)
    assert load(text, GIVEN) == sb.Cluster(np.c_[X, Y], R)


TURNS = [30, 5, -60]
OVAL = "shape = { ellipse = [0.2, 0.1] }\n"
FRAME = pd.DataFrame({"x": X, "y": Y})


def meant(keys):
    if keys == OVAL:
        return sb.Cluster(np.c_[X, Y], shape=sb.Ellipse(0.2, 0.1), turn=np.radians(TURNS))
    return sb.Cluster(np.c_[X, Y], R)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (lines("# cx cy", X, Y), GIVEN),
        (lines("# cx cy diameter", X, Y, DIAMETERS), ""),
        (lines("# id cx cy", [7, 2, 9], X, Y), GIVEN),
        (lines("XM,YM", X, Y, gap=","), GIVEN),
        (lines("Centroid.Y,Centroid.X", Y, X, gap=","), GIVEN),
        (lines("x_nm,y_nm,r_nm", X, Y, R, gap=","), ""),
        (lines("x (um),y [µm],radius in microns", X, Y, R, gap=","), ""),
        (lines("x,y", *([f"{v} mm" for v in own] for own in (X, Y)), gap=","), GIVEN),
        (lines("x,y,r", X, Y, R, gap=","), 'radius = "radius"'),
        (lines("3", X, Y), GIVEN),
        (lines("", X, Y, ["# centre", "", "% moved by 2"]), GIVEN),
        (lines("name,x,y", ["rod 1 # a", "2 # b", "c"], X, Y, gap=","), GIVEN),
        (DUMP + lines("ITEM: ATOMS id type xu yu zu", IDS, IDS, X, Y, ZEROS), GIVEN),
        (lines("x,y,turn", X, Y, ["pi/6", "π/36", "-pi/3"], gap=","), OVAL),
        (FRAME.to_string(), GIVEN),
        (lines("x,y,rotation angle (deg)", X, Y, TURNS, gap=","), OVAL),
        (lines("x y turn", X, Y, [f"{turn}°" for turn in TURNS]), OVAL),
        *(
            (lines(f"# {remark}\nx y turn", X, Y, np.radians(TURNS)), OVAL)
            for remark in ("angles in radians, not degrees", "angle = 30 deg", "in degrees C")
        ),
        (lines("x,y,turn/pi", X, Y, np.divide(TURNS, 180), gap=","), OVAL),
        (lines("x,y,turn (gon)", X, Y, np.divide(TURNS, 0.9), gap=","), OVAL),
        (lines("x,y,prototype,turn_deg", X, Y, "abc", TURNS, gap=","), OVAL),
        *(
            (FRAME.assign(**{heading: TURNS}).to_string(index=index), OVAL)
            for heading in ("turn (deg)", "turn in degrees", "rotation angle [°]")
            for index in (True, False)
        ),
    ],
)
def test_one_sensible_reading_is_read_with_no_warning(text, keys):
    found, expected = load(text, keys), meant(keys)
    assert np.array_equal(found.centres, expected.centres)
    assert np.array_equal(found.radii, expected.radii)
    assert found.turn == pytest.approx(expected.turn, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "keys", "shown"),
    [
        (lines("# rod positions", X, Y), GIVEN, "'rod positions'"),
        (lines("My three little rods", X, Y, R), "", "radius = 0.01"),
        (lines("# y and x of the rods", Y, X), GIVEN, "does not fit"),
        (lines("# cx cy d", X, Y, DIAMETERS), "", "diameter = 0.02"),
        (lines("PARTICLE DATA x y z", X, Y, ZEROS), GIVEN, "leaving z unused"),
        (lines("positions x y", X, Y, R), GIVEN, "'positions'"),
        (lines("x,y,r,mass", X, Y, R, Y, gap=","), "", "leaving mass unused"),
        (lines("x (m),y (m),r", X, Y, R, gap=","), "", "x is in m"),
        (lines("", IDS, X, Y), GIVEN, "number the rows.*leaving column 1 unused"),
        (lines("x;y;turn [Grad]", X, Y, TURNS, gap=";"), OVAL, "degrees = 3"),
        (lines('"x" "y"', ['"1"', '"2"', '"3"'], X, Y), GIVEN, "leaving column 1 unused"),
        (lines("x,y,azimuth (deg)", X, Y, TURNS, gap=","), OVAL, "turn = 30°"),
        (lines("x,y,spin (deg)", X, Y, TURNS, gap=","), OVAL, "turn = 30°"),
        (lines("x,y,turn", X, Y, TURNS, gap=","), OVAL, "turn = 30°.*degrees = 3"),
        (lines("", X, Y, TURNS), OVAL, "turn = 30°"),
        (lines("# 3 rods, angles in degrees\nx y turn", X, Y, TURNS), OVAL, "angles in degrees"),
        (lines("# 2D, clockwise\nx y turn_deg", X, Y, TURNS), OVAL, "taken as anticlockwise"),
        (lines("# x, y in mm; r in um\nx y r", X, Y, R), "", "in one unit"),
        (lines("3\nposts", "CCC", X, Y, ZEROS), GIVEN, "'posts'"),
    ],
)
def test_a_likely_reading_is_shown_and_its_key_settles_it(text, keys, shown):
    with pytest.warns(sb.ScatterbenchWarning, match=shown) as caught:
        assert load(text, keys) == meant(keys)
    (message,) = (str(warning.message) for warning in caught)
    assert "The first row was read as x = 0.5, y = 1.5" in message
    assert load(text, keys + re.search("columns = {.*}", message)[0]) == meant(keys)


def test_a_column_that_may_hold_the_turns_is_never_dropped_in_silence():
    text = lines("x,y,beta", X, Y, TURNS, gap=",")
    with pytest.warns(sb.ScatterbenchWarning, match="leaving beta unused.*and turn = 0"):
        assert load(text, OVAL).turn == 0
    assert load(text, OVAL + "turn = 0").turn == 0
    assert load(lines("x,y,prototype", X, Y, "abc", gap=","), OVAL).turn == 0


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (lines(",x,y", IDS, X, Y, gap=",") + SUMMARY, "line 5: the label 'Mean'.*4 such"),
        (lines("name x y", "abc", X, Y) + "\nTotal 10.9 8.5", "'Total' marks a summary"),
        (lines("id x y", IDS, X, Y) + "\nSumme 10.9 8.5", "'Summe' marks a summary"),
        (lines("name,x,y", ["Sam", "Min", "max"], X, Y, gap=","), "'Min'.*taken as a name"),
        (lines("id x y", [1, 2, "defect"], X, Y), "'defect'.*taken as a name"),
        ("9.5 8.5\n" + lines("x y", X, Y), "above the header"),
        (FRAME.set_axis([0, 1], axis=1).to_csv(index=False), "line 1 was left out"),
        (lines("x,y,note", X, Y, ["min", "", "max"], gap=","), "taken as a name"),
        ("9.5 8.5 centre" + lines("", X, Y), "above the table"),
        (
            lines(" ,Label,X,Y", IDS, ["a.tif"] * 3, X, Y, gap=",")
            + "\n4,Mean,3.625,2.833\n5,Max,7.125,4.75",
            "2 such row",
        ),
    ],
)
def test_rows_that_may_not_be_cylinders(text, shown):
    with pytest.warns(sb.ScatterbenchWarning, match=shown):
        assert load(text, GIVEN) == meant(GIVEN)


def test_a_first_row_like_a_header_of_pandas_is_never_lost_in_silence():
    text, keys = "0,1\n0.866,-0.5\n-0.866,-0.5", "radius = 0.01\ncolumns = { x = 1, y = 2 }"
    with pytest.warns(sb.ScatterbenchWarning, match="if it is a cylinder, above it"):
        load(text, keys)
    assert load(f"x,y\n{text}", keys).count == 3


def test_a_named_first_row_is_no_header():
    assert load("a,0,1\nb,2,3.5\nc,5,1", "radius = 0.01").count == 3


def test_a_column_of_labels_holds_names_alone():
    text = lines("name,x,y", ["Sam", "Min", "max"], X, Y, gap=",")
    assert load(text, GIVEN + 'columns = { label = "name" }') == meant(GIVEN)


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        (lines("x,y\nmm,cm", X, Y, gap=","), "", "in cm and mm"),
        (lines("x (in),y (mm)", X, Y, gap=","), "", "in inches and mm"),
        (lines("x_nm,y_um", X, Y, gap=","), "", "in nm and µm"),
        (lines("x y", X, Y) + "\n# y x\n9.5 8.5", "", "heads another table"),
        (lines("# r theta", X, Y), "", "polar coordinates"),
        (lines("", X, Y, X, Y) + "\n1 2 3 4", "", "needs columns named x and y"),
        ("0.1 1 2 3\n4 5 6 7", "", "save its transpose"),
        ("# name: x\n# type: scalar\n1\n# name: y\n# type: scalar\n2", "", "holds variables"),
        (lines("7", X, Y), "", "line 1: has one cell.*does not count the rows"),
        (lines("x y", X, Y), "z = 1", "unknown role 'z'"),
        (lines("x y", X, Y), "x = 3", "x = 3 is not the heading"),
        (lines("x y", X, Y), "x = 1, y = 1", "two roles"),
        (lines("x y", X, Y), "x = 1.5", "headings or numbers"),
    ],
)
def test_faults(text, columns, cause):
    with pytest.raises(sb.InputError, match=cause):
        load(text, f"radius = 0.01\ncolumns = {{ {columns} }}")


@pytest.mark.slow
def test_the_commands_say_what_was_read_and_reused():
    load(lines("Y (mm),X (mm)", Y, X, gap=","), GIVEN)
    write("born.py", BORN.replace("    gain:", "    treats = ('clusters',)\n    gain:"))
    words = ["c.toml", "--plugin", "born.py", "--solver", "born", "--sweep", "k=1,2"]
    first, second = (command("compare", *words).stderr for _ in range(2))
    assert first.count("note: c.txt: read 3 cylinder(s), with x from X (mm), y from Y (mm)") == 1
    assert "reused" not in first
    assert "note: reused 2 stored run(s) that rest on born" in second


@pytest.mark.parametrize("gap", [",", "; ", "\t", " "])
def test_lines_read_in_batches_as_they_do_one_by_one(gap, monkeypatch):
    def contents():
        try:
            (table,) = reading.read_tables("t.txt", {"x", "y"}.__contains__)
            return list(table.places), [table.numbers(c, True).tobytes() for c in (0, 1)]
        except sb.InputError as error:
            return str(error)

    monkeypatch.setattr(rows, "BATCH", 3)
    monkeypatch.setattr(rows, "HEADER_DEPTH", 3)
    monkeypatch.setattr("scatterbench.files.data.tables.cells.LONG_COLUMN", 1)
    pick = random.Random(gap).sample
    spellings = ["1.5e-3", "1.5-2i", "(1+2j)", "(1,2)", "1 + 2i", "1,5", "1D3", "1.5 -2.5j"]
    oddities = [
        "",
        "# note",
        "x y",
        "j",
        "(2.5)",
        "1_0",
        "NaN",
        "1e999",
        "+.5",
        "5.",
        "0.1234567890123456789",
        "1e",
        "1.5-100",
        "1,",
        "-",
        "7 8 9",
    ]
    for spelling in spellings:
        for odd in [spelling, *pick(oddities, 5)]:
            body = [f"{i}{gap}{spelling}" for i in range(9)]
            body[6] = odd if odd in oddities[:3] else f"6{gap}{odd}"
            write("t.txt", "\n".join([f"x{gap}y", *body]))
            quick = contents()
            with monkeypatch.context() as patch:
                patch.setattr(rows, "split_alike", lambda *_: None)
                patch.setattr("scatterbench.files.data.tables.table.parse_alike", lambda _: None)
                assert quick == contents(), body


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (lines("x y r", X, Y, np.hypot(X, Y).round(3)), "", "needs a column of radii"),
        (lines("x,y,turn", X, Y, ["45d", "5d", "6d"], gap=","), OVAL, "is not a finite number"),
        (lines("x y r g b", X, Y, R, R, R), "", "needs a column of radii"),
        (lines("x,y,theta,phi", X, Y, R, R, gap=","), OVAL, "both 'theta' and 'phi'"),
        (lines("x,y,turn (deg cw)", X, Y, TURNS, gap=","), OVAL, "must be anticlockwise"),
        (lines("x,y,turn", X, Y, ["30°", "1 rad", "5°"], gap=","), OVAL, "is not a finite number"),
    ],
)
def test_no_likely_size_or_turn_is_an_error(text, keys, cause):
    with pytest.raises(sb.InputError, match=cause):
        load(text, keys)
