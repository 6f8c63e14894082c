"""Opens pages in Chromium, which can reach no network."""

import html
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

FLAGS = [
    "headless",
    "disable-gpu",
    "disable-quic",
    "no-first-run",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "host-resolver-rules=MAP * ~NOTFOUND",
    "allow-file-access-from-files",
    "dump-dom",
]


def chromium():
    names = ["chromium", "chromium-browser", "google-chrome"]
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None and not os.environ.get("SCATTERBENCH_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on PATH")
    return found


def findings(page, *flags):
    """What the page's own script has put in place of its body, as JSON."""
    flags = [*FLAGS, *flags, f"user-data-dir={Path('profile').resolve()}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [chromium(), *(f"--{flag}" for flag in flags), page.resolve().as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    return json.loads(html.unescape(done.stdout.partition("<body>")[2].partition("</body>")[0]))
