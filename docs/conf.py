"""Sphinx's settings for the manual. `scripts/docs` builds it."""

import sys
from pathlib import Path

from gnuradio import ftnslp

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "gr-ftnslp"
release = ftnslp.__version__

extensions = [
    "myst_nb",  # Markdown pages and the notebook
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # copies MathJax into the site, which then needs no network
    "sphinx_copybutton",
    "ftnslp_manual",
]
exclude_patterns = ["**/.ipynb_checkpoints"]
smartquotes_action = "D"  # dashes only: help texts quote values that readers will copy

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_show_tb = True
nb_execution_timeout = 150
nb_merge_streams = True

default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give the types, with the shapes of arrays
autosummary_generate = False
maximum_signature_line_length = 100
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_domain_indices = False
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"  # leaves out prompts and what the examples print
