"""Join the printed chapters into one file, with bookmarks and with links between them."""

from urllib.parse import unquote

from pypdf import PdfReader, PdfWriter
from pypdf.constants import PageLabelStyle
from pypdf.generic import ArrayObject, Fit, FloatObject, IndirectObject, NameObject, NullObject

from .contents import INSIDE, Printed


def bind(front: PdfReader, body: list[Printed], metadata: dict[str, str]) -> PdfWriter:
    """The book, in which `front` has Roman page numbers and `body` starts at page 1."""
    book = PdfWriter()
    for pdf in [front, *(printed.pdf for printed in body)]:
        for page in pdf.pages:
            book.add_page(page)
    before = len(front.pages)
    book.set_page_label(0, before - 1, PageLabelStyle.LOWERCASE_ROMAN)
    book.set_page_label(before, len(book.pages) - 1, PageLabelStyle.DECIMAL, start=1)
    _link(book, body, before)
    _bookmark(book, body, before)
    book.add_metadata(metadata)
    book.page_mode = "/UseOutlines"
    book.compress_identical_objects()
    return book


def _link(book: PdfWriter, body: list[Printed], before: int) -> None:
    places = {target: place for printed in body for target, place in printed.places.items()}
    for page in book.pages:
        for reference in page.annotations or []:
            link = reference.get_object()
            address = link["/A"].get("/URI", "") if "/A" in link else ""
            if not address.startswith(INSIDE):
                continue
            target = unquote(address.removeprefix(INSIDE))
            if target not in places:
                raise SystemExit(f"The PDF was not made: a link to {target} leads nowhere.")
            to = book.pages[before + places[target].page - 1].indirect_reference
            top, same = FloatObject(places[target].top), NullObject()
            del link["/A"]
            link[NameObject("/Dest")] = ArrayObject([to, NameObject("/XYZ"), same, top, same])


def _bookmark(book: PdfWriter, body: list[Printed], before: int) -> None:
    book.add_outline_item(title="Contents", page_number=1)
    above: dict[int, IndirectObject] = {}  # the latest bookmark of each level; a part's is 0
    part = ""
    for printed in body:
        for heading in printed.headings:
            place = printed.places[heading.target]
            page, fit = before + place.page - 1, Fit.xyz(top=place.top)
            if printed.chapter.part != part:
                part = printed.chapter.part
                above = {0: book.add_outline_item(title=part, page_number=page, bold=True)}
            level = heading.level + printed.chapter.depth
            parent = above.get(level - 1)
            above[level] = book.add_outline_item(
                title=heading.text, page_number=page, parent=parent, fit=fit, is_open=False
            )
