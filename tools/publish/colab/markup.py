"""Rewrite a notebook's MyST as the plain Markdown that Colab renders."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from html import escape

_DIRECTIVE = re.compile(
    r"^(?P<fence>:{3,}|`{3,})\{(?P<name>[\w:-]+)\} *(?P<title>.*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?s:.*?))^(?P=fence) *$",
    re.MULTILINE,
)
# Whichever starts first wins, so that nothing is rewritten inside code or mathematics.
_SPAN = re.compile(
    r"(?P<listing>^```(?s:.*?)^```)"
    r"|\{(?P<role>[\w:]+)\}`(?P<content>[^`]+)`"
    r"|(?P<code>`[^`]+`|\\\$)"
    r"|\$\$(?P<display>[^$]+)\$\$(?: *\((?P<label>[\w:-]+)\))?"
    r"|\$(?P<inline>[^$]+)\$"
    r"|(?<!!)\[(?P<text>[^\[\]]+)\]\((?P<target>[^)\s]+)\)"
    r'|<a href="(?P<href>[^"]+)">(?P<anchor>(?s:.*?))</a>'
    r"|(?P<mark>^\([\w:-]+\)=\n)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Places:
    """The address of a link's target, or None to keep only its text, and that of an image."""

    link: Callable[[str], str | None]
    image: Callable[[str], str]


def plain(texts: list[str], chapter: int | None, places: Places) -> list[str]:
    """The Markdown cells of one notebook, numbered as on the site."""
    return list(map(_Writer(texts, chapter, places).blocks, texts))


def _options(directive: re.Match[str]) -> dict[str, str]:
    return dict(re.findall(r":([\w-]+): *(.*)", directive["options"]))


def _directives(text: str) -> Iterator[re.Match[str]]:
    for directive in _DIRECTIVE.finditer(text):
        yield directive
        yield from _directives(directive["body"])


class _Writer:
    def __init__(self, texts: list[str], chapter: int | None, places: Places) -> None:
        self.places = places
        self.prefix = "" if chapter is None else f"{chapter}."
        self.counts: Counter[str] = Counter()
        whole = "\n\n".join(texts)
        self.names = {}  # what a reference to each label says
        for label in re.findall(r"\$\$ *\(([\w:-]+)\)", whole):
            self.names[label] = f"({self.next('equation')})"
        for directive in _directives(whole):
            options = _options(directive)
            name = directive["title"]
            if directive["name"] == "exercise":
                name = f"Exercise {self.next('exercise')}"
            if label := options.get("label") or options.get("name"):
                self.names[label] = name

    def next(self, kind: str) -> str:
        self.counts[kind] += 1
        return f"{self.prefix}{self.counts[kind]}"

    def name(self, label: str) -> str:
        if label not in self.names:
            raise ValueError(f"nothing in this notebook has the label {label!r}")
        return self.names[label]

    def blocks(self, text: str) -> str:
        parts, end = [], 0
        for directive in _DIRECTIVE.finditer(text):
            parts += [self.prose(text[end : directive.start()]), self.directive(directive)]
            end = directive.end()
        parts.append(self.prose(text[end:]))
        return "\n\n".join(filter(None, (part.strip("\n") for part in parts)))

    def directive(self, directive: re.Match[str]) -> str:
        kind, title, options = directive["name"], directive["title"], _options(directive)
        body = self.blocks(directive["body"])
        if kind == "figure":
            image = f'<img src="{self.places.image(title)}" alt="{escape(options.get("alt", ""))}"'
            return f'{image} width="480">\n\n**Diagram {self.next("figure")}.** {body}'
        if kind == "exercise":
            title = f"{self.name(options.get('label', ''))} ({title})"
        elif kind == "solution":
            title = f"Solution to {self.name(title)}"
        elif kind != "admonition":
            title = kind.removeprefix("prf:").capitalize() + (f" ({title})" if title else "")
        title = self.prose(title)
        if "dropdown" in options.get("class", ""):
            # The empty lines make the summary Markdown, and not raw HTML.
            return f"<details><summary>\n\n**{title}**\n\n</summary>\n\n{body}\n\n</details>"
        return "\n".join(f"> {line}".rstrip() for line in f"**{title}**\n\n{body}".split("\n"))

    def prose(self, text: str) -> str:
        return _SPAN.sub(self.span, text)

    def span(self, span: re.Match[str]) -> str:
        # Each formula goes on one line, or the ">" of a box would end up inside it.
        if span["display"]:
            tag = rf" \tag{{{self.name(span['label'])[1:-1]}}}" if span["label"] else ""
            return f"$${' '.join(span['display'].split())}{tag}$$"
        if span["inline"]:
            return f"${' '.join(span['inline'].split())}$"
        if span["role"]:
            if titled := re.fullmatch(r"(.+?)\s*<[^<>]+>", span["content"], re.DOTALL):
                return titled[1]
            return self.name(span["content"]) if span["role"] in ("eq", "ref") else span["content"]
        if target := span["target"] or span["href"]:
            text, address = self.prose(span["text"] or span["anchor"]), self.places.link(target)
            return f"[{text}]({address})" if address else text
        return "" if span["mark"] else span[0]
