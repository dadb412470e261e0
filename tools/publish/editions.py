"""A Sphinx extension that links each page to the PDF and to its copy for Colab."""

import posixpath
import re
from typing import Any

from sphinx.application import Sphinx

from tools.publish.colab.addresses import COLAB, Addresses

PDF = "vpep.pdf"
# A notebook names the PDF in a span, since a link to it would be dead under JupyterLab.
_PDF_NAME = re.compile(r'<span class="whole-book">(.*?)</span>', re.DOTALL)
_ASSIGNMENT = re.compile(r'<a [^>]*href="[^"]*_downloads/\w+/([\w-]+\.ipynb)".*?</a>', re.DOTALL)


def _link(app: Sphinx, name: str, _template: str, context: dict[str, Any], _tree: Any) -> None:
    if "body" not in context:
        return
    menus = {menu.get("label"): menu.get("buttons") for menu in context.get("header_buttons", [])}
    downloads = menus.get("download-buttons", [])

    def offer(path: str, text: str, icon: str) -> None:
        url = context["pathto"](path, 1)
        downloads.append(dict(type="link", url=url, text=text, tooltip=text, icon=f"fas {icon}"))

    copy = f"{posixpath.basename(name)}.ipynb"
    if context.get("page_source_suffix") == ".ipynb":
        offer(f"colab/{copy}", "For Colab", "fa-code")
    if app.config.vpep_pdf:
        offer(PDF, "Whole book", "fa-book")
        link = rf'<a href="{context["pathto"](PDF, 1)}">\1</a>'
        context["body"] = _PDF_NAME.sub(link, context["body"])
    if repository := app.config.html_theme_options.get("repository_url"):
        addresses = Addresses(repository)
        for button in menus.get("launch-buttons", []):
            if button["url"].startswith(COLAB):  # the theme points it at the MyST original
                button["url"] = addresses.notebook(copy)
        context["body"] = _ASSIGNMENT.sub(
            lambda found: f'{found[0]} <a href="{addresses.notebook(found[1])}">Open in Colab</a>',
            context["body"],
        )


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension. ``vpep_pdf`` says whether this build will print the PDF."""
    app.add_config_value("vpep_pdf", False, "html")
    app.connect("html-page-context", _link, priority=600)  # after the theme has made its menus
    return {"parallel_read_safe": True, "parallel_write_safe": True}
