"""Sphinx's settings. `make.py` lays out the sources, and runs it."""

from typing import Any

project = html_title = "pipelinelab"
extensions = ["myst_nb"]
exclude_patterns = ["_static", "_extra"]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
mathjax_path = "tex-svg-full.js"  # one file, which needs no fonts
mathjax_options = {"defer": "defer"}

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],
    "secondary_sidebar_items": [],  # code and tables need the width
}
html_context = {"default_mode": "auto"}
html_favicon = "_static/icon.svg"
html_static_path = ["_static"]
html_extra_path = ["_extra"]
html_css_files = ["scene.css", "live.css", "pages.css"]
html_copy_source = html_use_index = False


def setup(app: Any) -> None:
    def add_scripts(app: Any, page: str, *_: Any) -> None:
        if page.startswith("notebooks/"):
            for script in ("vega.js", "scene.js", "live.js"):
                app.add_js_file(script, loading_method="defer")

    app.connect("html-page-context", add_scripts)
