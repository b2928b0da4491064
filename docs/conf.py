"""Sphinx's settings. `make docs` builds the manual and the library's reference, offline."""

import re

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
napoleon_attr_annotations = False
add_module_names = False


def without_private_arguments(_app, _kind, _name, _object, _options, signature, returned):
    return signature and re.sub(r", _\w+=None", "", signature), returned


def setup(app):
    app.connect("autodoc-process-signature", without_private_arguments)
