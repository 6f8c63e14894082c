"""The site opens in Chromium with no network, wide and narrow, and can be searched."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import scatterbench as sb
from browser import chromium, findings
from scatterbench import numerics
from support import ROOT, write

PAGES = sorted(path.stem for path in ROOT.glob("docs/*.md"))
# It opens each page in a frame of the given width, and notes what a reader would find wrong.
READER = """<body><iframe height="800"></iframe><script>
const frame = document.querySelector("iframe"), site = %s, pages = %s;
const open = (page, width) => new Promise(done => {
  frame.onload = () => done(frame.contentDocument);
  frame.width = width;
  frame.src = `${site}/${page}`;
});
(async () => {
  const seen = {faults: [], equations: 0};
  for (const name of pages) {
    const page = await open(`${name}.html`, 1280);
    for (const width of [1280, 360]) {
      frame.width = width;
      if (page.documentElement.scrollWidth > width) seen.faults.push([name, "too wide", width]);
    }
    for (const image of page.images) {
      if (!image.naturalWidth) seen.faults.push([name, image.src]);
    }
    for (const part of page.querySelectorAll("script[src], link[rel=stylesheet]")) {
      const address = part.src || part.href;
      if (!address.startsWith("file:")) seen.faults.push([name, address]);
    }
    const prose = page.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code").forEach(code => code.remove());
    const markup = prose.textContent.match(/[$`].{0,40}/);
    if (markup) seen.faults.push([name, markup[0]]);
    seen.equations += [...page.querySelectorAll("math mfrac")].filter(
      ({children: [above, below]}) =>
        above.getBoundingClientRect().bottom <= below.getBoundingClientRect().top).length;
  }
  const page = await open("search.html?q=insertion+loss", 1280);
  await new Promise(done => setTimeout(done, 5000));
  seen.found = [...page.querySelectorAll("ul.search a")].map(link => link.getAttribute("href"));
  document.body.textContent = JSON.stringify(seen);
})();
</script></body>"""


@pytest.mark.slow
def test_the_site_in_a_browser():
    chromium()
    built = subprocess.run(
        [sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "docs", "site"],
        capture_output=True,
        text=True,
    )
    assert built.returncode == 0, built.stderr
    site = Path("site").resolve()
    reader = write("reader.html", READER % (json.dumps(site.as_uri()), json.dumps(PAGES)))
    seen = findings(reader, "virtual-time-budget=60000")
    assert seen["faults"] == []
    assert seen["equations"] > 10
    assert any(link.startswith("barrier.html") for link in seen["found"])

    pages = "".join((site / name).read_text("utf-8") for name in ("python.html", "numerics.html"))
    described = set(re.findall(r'<dt class="sig sig-object py" id="scatterbench[.]([^"]+)', pages))
    names = {*sb.__all__, *(f"numerics.{name}" for name in numerics.__all__)}
    assert names - described == {"numerics.Real", "numerics.Complex"}
