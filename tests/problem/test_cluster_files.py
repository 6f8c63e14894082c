"""A cluster's file gives the cylinders that were written, or an error that names the cure."""

import random

import numpy as np
import pytest

import scatterbench as sb
from scatterbench.files.data.tables import reading, rows
from support import BORN, command, write

X, Y, R = [0.5, 3.25, 7.125], [1.5, 4.75, 2.25], [0.01, 0.02, 0.04]
CASES = 250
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


@pytest.mark.parametrize(
    ("text", "keys", "cause", "columns"),
    [
        (lines("# cx cy diameter", X, Y, DIAMETERS), "", "cx, cy", 'x = "cx", y = "cy"'),
        (lines("# cx cy d", X, Y, DIAMETERS), "", "cx, cy", "x = 1, y = 2, diameter = 3"),
        (lines("# id cx cy", [7, 2, 9], X, Y), GIVEN, "id, cx", 'x = "cx", y = "cy"'),
        (lines("XM,YM", X, Y, gap=","), GIVEN, "XM, YM", 'x = "XM", y = "YM"'),
        (
            lines("Centroid.Y,Centroid.X", Y, X, gap=","),
            GIVEN,
            "Centroid.Y",
            'x = "Centroid.X", y = "centroid.y"',
        ),
        (lines("PARTICLE DATA x y z", X, Y, ZEROS), GIVEN, "PARTICLE", "x = 1, y = 2"),
        (lines("positions x y", X, Y, R), GIVEN, "positions", "x = 1, y = 2"),
        (lines("x y r theta", X, Y, R, Y), "", "theta", "radius = 3"),
        (lines("x,y,r (mm)", X, Y, R, gap=","), "", "has no unit", "radius = 3"),
        (lines("", [7, 2, 9], X, Y), GIVEN, "number the rows", "label = 1"),
        (lines("name x y", ["Sam", "Min", "Max"], X, Y), GIVEN, "'Min'", 'label = "name"'),
    ],
)
def test_a_doubt_is_named_and_columns_settles_it(text, keys, cause, columns):
    with pytest.raises(sb.InputError, match=rf"{cause}.*columns = \{{"):
        load(text, keys)
    assert load(text, f"{keys}columns = {{ {columns} }}") == sb.Cluster(np.c_[X, Y], R)


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        (lines(",x,y", IDS, X, Y, gap=",") + SUMMARY, "", "line 5: the label 'Mean'"),
        (lines(",XM,YM", IDS, X, Y, gap=",") + SUMMARY, "x = 2, y = 3", "the label 'Mean'"),
        (lines("name x y", "abc", X, Y) + "\nTotal 10.9 8.5", "", "the label 'Total'"),
        (lines("id x y", IDS, X, Y) + "\nSumme 10.9 8.5", "", "the label 'Summe'"),
        (lines("x,y\nmm,cm", X, Y, gap=","), "", "in cm and mm"),
        (lines("0,1", [2, 5, 8], [3, 6, 9], gap=","), "", "as pandas does"),
        (lines("x y", X, Y) + "\n# y x\n9.5 8.5", "", "heads another table"),
        ("9.5 8.5\n" + lines("x y", X, Y), "", "above the header"),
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


def random_file(pick):
    """Its text, and the keys that it needs. Whatever is written says truly what the file holds."""
    names = pick([("x", "y"), ("X", "Y"), ("x_c", "y_c"), ("cx", "cy"), ("XM", "YM")])
    size, factor = pick([("radius", 1), ("r", 1), ("diameter", 2), ("d", 2), ("size", 2), ("", 0)])
    columns = [(names[0], X, "m"), (names[1], Y, "m")][:: pick([1, 1, -1])]
    if size:
        unit, scale = pick([("m", 1), ("m", 1), ("mm", 1000)])
        columns.append((size, [r * factor * scale for r in R], unit))
    extras = [("id", [7, 2, 9], "-"), ("type", [1, 1, 2], "-"), ("area", [0.3, 0.2, 0.1], "-")]
    for extra in extras:
        if not pick(range(4)):
            columns.insert(pick([0, len(columns)]), extra)
    gap = pick([",", ";", "\t", " ", ", "])
    headings, values, units = zip(*columns, strict=True)
    header = [gap.join(headings)]
    if "mm" in units or pick([False, True]):
        beside = (f"{h} ({u})" if u != "-" else h for h, u in zip(headings, units, strict=True))
        header = pick([[gap.join(beside)], [*header, gap.join(units)]])
    mark = pick(["", "", "# ", "% "])
    header[0] = (
        pick(["", "", "", "ITEM: ATOMS ", "columns: ", "positions ", "my posts "]) + header[0]
    )
    title = pick([[], [], ["Posts"], ["# a list of posts"], ["k = 5"], ["3"]])
    text = lines("\n".join([*title, *(mark + line for line in header)]), *values, gap=gap)
    if headings[0] == "id" and not pick(range(3)):
        text += "\n" + gap.join([pick(["Mean", "Total", "Moyenne"]), *["9.5"] * len(values[1:])])
    return text, "" if size else GIVEN


def test_any_layout_gives_the_cylinders_or_an_error():
    pick, read = random.Random(0).choice, 0
    for _ in range(CASES):
        text, keys = random_file(pick)
        try:
            cluster = load(text, keys)
        except sb.InputError:
            continue
        assert cluster == sb.Cluster(np.c_[X, Y], R), text
        read += 1
    assert read > CASES / 8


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
    ("text", "cause"),
    [
        ("0.1 1.3 0.5\n0.2 0.1 1.4", "two rows of three may be x and y"),
        ('"x" "y"\n"1" 0.1 0.2\n"2" 1.3 0.1', "header of 2; if the rows have names"),
        (lines("3", X, Y), "line 1: has one cell.*counts the rows"),
    ],
)
def test_other_programs_layouts_are_named(text, cause):
    with pytest.raises(sb.InputError, match=cause):
        load(text, "radius = 0.01")
