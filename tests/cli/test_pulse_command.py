"""The command `pulse`: its values, its figure and its movie."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence
from scipy.io import loadmat

import scatterbench as sb
from support import command, write

FILE = """
title = "$5 <b> & $6"
incident = { frequency = 1000, speed = 340, angle = 0 }
[[cluster]]
centres = [[0, 0], [0.3, 0.1]]
radius = 0.05
material = "hard"
"""


@pytest.mark.slow
def test_it_saves_what_python_gives_and_a_movie_on_one_scale():
    probes = ["--probe", "-0.5,0", "--probe", "1,0.2"]
    outs = ["--out", "a.csv", "--out", "a.mat", "--out", "a.png"]
    movie = ["--movie", "a.gif", "--frames", 12, "--resolution", 40]
    done = command("pulse", write("two.toml", FILE), "--until", "12e-3", *probes, *outs, *movie)
    assert done.stdout.split() == ["a.csv", "a.mat", "a.png", "a.gif"]
    assert "frequencies solved" in done.stderr and "so few frames" in done.stderr
    table, saved = pd.read_csv("a.csv"), loadmat("a.mat")
    times = saved["time"].ravel()
    assert times[-1] == 0.012 and 0 in times and np.abs(saved["value"][0]).max() < 1e-3
    expected = sb.pulse("two.toml", [[-0.5, 0], [1, 0.2]], times)
    assert np.abs(saved["value"] - expected).max() < 1e-9
    second = table[table.x == 1]
    assert np.abs(second["real"] + 1j * second["imag"] - expected[:, 1]).max() < 1e-9
    envelope = np.hypot(second.free_real, second.free_imag)
    assert second.time[envelope.idxmax()] == pytest.approx(-1 / 340, abs=3e-5)

    with Image.open("a.gif") as gif:
        frames = [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]
    colour = [np.abs(frame[..., 0] - frame[..., 2]).mean() for frame in frames]
    assert len(frames) == 12 and max(colour) > 2 * max(colour[0], colour[-1])
    assert all((frame[:, -85:] == frames[0][:, -85:]).all() for frame in frames)  # colour bar


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--until", 1], "say what to record"),
        (["--until", 10, "--probe", "1,1"], "could take hours"),
        (["--until", -1, "--probe", "1,1"], "nothing is heard so soon"),
        (["--until", 0.01, "--probe", "0,0"], "inside a cylinder"),
        (["--until", 0.01, "--movie", "a.mp4"], "must end in one of .gif"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, cause):
    done = command("pulse", write("two.toml", FILE), *words, status=2)
    assert cause in done.stderr and not Path("results").exists()
