import mdakit_pointproc

project = "mdakit_pointproc"
author = "The mdakit_pointproc developers"
copyright = f"2026, {author}"
release = mdakit_pointproc.__version__

extensions = [
    "mdanalysis_sphinx_theme",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
exclude_patterns = ["_build"]
default_role = "code"

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "mdanalysis_sphinx_theme"
html_theme_options = {"mda_official": False}
# How a result is shown is the same for all, and stands in the page on the architecture.
autodoc_default_options = {
    "exclude-members": "answer, checked, context, defaults, estimated, exports, figures, "
    "graded_notes, headlines, in_frames, judged, listings, of_series, paper, papers, parts, "
    "title, used_settings, verdict_line"
}
