from html.parser import HTMLParser


class Page(HTMLParser):
    """The tags, the text and the linked sources of some HTML."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.text, self.sources = set(), "", []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
