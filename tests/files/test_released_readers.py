"""Every file has one of three outcomes, and whatever a release read rightly is still read so.

Set SCATTERBENCH_LAYOUTS to try more random files than the seeded sample.
"""

import io
import os
import pickle
import random
import re
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import read_with
import scatterbench as sb
from layouts import MAKERS
from support import ROOT

RELEASES = ["8a64d58", "8e1a4e5", "0f3097f"]
COUNT = int(os.environ.get("SCATTERBENCH_LAYOUTS", 660))


def is_right(case, values):
    """To the digits that the files hold."""
    meant = case["meant"]
    return np.shape(values) == meant.shape and np.allclose(values, meant, rtol=0, atol=3e-5)


def outcome(case, **options):
    """The values, or None if the file is refused; and the text of any warning or error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            values = read_with.values_of(case, **options)
        except sb.InputError as error:
            return None, str(error)
    return values, " ".join(str(w.message) for w in caught if "ka = " not in str(w.message))


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder, pick = tmp_path_factory.mktemp("layouts"), random.Random(0).choice
    made = [MAKERS[i % len(MAKERS)](pick, folder / str(i)) for i in range(COUNT)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(read_with.solver, "hints", lambda *_: [])
        yield [(case, *outcome(case)) for case in made]


def report(faults):
    return "\n\n".join([f"{len(faults)} faults", *(f"{c['text']}\n-> {t}" for c, t in faults[:12])])


def test_no_file_is_misread_in_silence(cases):
    wrong = [(c, t) for c, values, t in cases if values is not None and not is_right(c, values)]
    silent = [(case, text) for case, text in wrong if not text]
    assert not silent, report(silent)
    # The reading that is taken must be the likely one, and refusal must be the exception.
    assert len(wrong) < 0.03 * COUNT, report(wrong)
    assert sum(is_right(case, values) for case, values, _ in cases) > 0.7 * COUNT


def test_the_key_in_a_warning_settles_it(cases):
    faults, count = [], 0
    for case, values, text in cases:
        if values is None or not (
            key := re.search(r"(?:that|it), give (.*?)(, or the right numbers)?$", text)
        ):
            continue
        if case["kind"] == "cluster":
            settled = Path(case["path"]).with_stem("settled")
            settled.write_text(Path(case["path"]).read_text() + key[1].replace(" and ", "\n"))
            again, left = outcome(case | {"path": settled})
        else:
            again, left = outcome(case, **dict(o.split("=") for o in key[1].split(" and ")))
        count += 1
        # A row that may be a summary has a cure of its own.
        if not np.array_equal(again, values) or ", give " in left:
            faults.append((case, f"{text}\n-> {left}"))
    assert not faults, report(faults)
    assert count > COUNT / 10


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="the releases are taken from git")
@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_what_a_release_read_rightly_is_still_read(release, cases):
    archive = ["git", "archive", "--format=zip", release, "scatterbench", "plugins", "scenarios"]
    zipfile.ZipFile(io.BytesIO(subprocess.check_output(archive, cwd=ROOT))).extractall(release)
    exchange, tree = Path("cases.pickle"), Path(release).resolve()
    exchange.write_bytes(pickle.dumps([case for case, *_ in cases]))
    environment = os.environ | {"PYTHONPATH": f"{tree}{os.pathsep}{tree / 'plugins'}"}
    subprocess.run([sys.executable, read_with.__file__, exchange], env=environment, check=True)
    origin, released = pickle.loads(exchange.read_bytes())
    assert Path(origin).is_relative_to(tree)
    promised = [now for now, old in zip(cases, released, strict=True) if is_right(now[0], old)]
    broken = [(case, text) for case, values, text in promised if not is_right(case, values)]
    assert not broken, report(broken)
    assert len(promised) > COUNT / 100
