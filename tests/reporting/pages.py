"""Reading a report back."""

from html.parser import HTMLParser
from pathlib import Path

from matplotlib.figure import Figure

from bayesbdm.reporting import page as _page


class Page(HTMLParser):
    """A page's tags, the links in it, and the text of each section."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.sections, self.scripts = [], [], {"head": ""}, []
        self._section = "head"
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append(tag)
        self.links += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag in ("section", "nav"):
            self._section = attributes.get("id", "nav")
            self.sections[self._section] = ""

    def handle_data(self, data):
        self.sections[self._section] += data
        if self.tags and self.tags[-1] == "pre" and data.startswith("from math"):
            self.scripts.append(data)


def without_drawing(monkeypatch):
    """Put one blank picture in every figure's place, which saves most of a report's time."""
    blank = _page._rendered(_page.Picture("", "", Figure), {"png"})
    monkeypatch.setattr(_page, "_rendered", lambda *_: blank)
