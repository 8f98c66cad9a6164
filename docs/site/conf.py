"""Sphinx's settings. build.py gathers the pages and runs Sphinx."""

from stpod_fenicsx import __version__

project = "stpod-fenicsx"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
source_suffix = [".md"]
root_doc = "README"

myst_heading_anchors = 4  # the anchors that GitHub gives
smartquotes_action = "D"  # dashes only: quotes stay as they are typed in a case
highlight_language = "text"
suppress_warnings = ["misc.highlighting_failure"]  # a block in a language that Pygments lacks stays plain

default_role = "literal"  # docstrings put code in single backticks, as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # it cannot be fetched when the site is opened as files
html_static_path = ["static"]
html_css_files = ["manual.css"]
