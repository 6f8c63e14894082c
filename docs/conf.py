"""How Sphinx builds the site from these pages, which are plain Markdown with no directives."""

import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("_sphinx")))

project = "scatterbench"
release = metadata.version(project)
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "contents",
    "docstrings",
    "mathml",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# Only dashes are typeset, since a value's quotation marks must be copied as they are typed.
smartquotes_action = "D"

# In a docstring, `Solution` links to that class, and anything else in backticks is code.
default_role = "py:obj"
autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True
# Arguments that share a description then share one line.
napoleon_use_param = False
# As a plain section, since Napoleon would take any words before a colon for the result's type.
napoleon_custom_sections = ["Returns"]

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["_sphinx/site.css"]
html_css_files = ["site.css"]
html_show_copyright = html_show_sourcelink = False
