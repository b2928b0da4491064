"""Sphinx's settings. `make docs` builds the manual and the library's reference, offline."""

import qhedge

project = "qhedge"
release = qhedge.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3

default_role = "literal"  # `name` is code in docstrings, as it is in Markdown
autodoc_typehints = "none"  # the docstrings say what each argument is, with its unit
autodoc_member_order = "bysource"
napoleon_use_ivar = True
