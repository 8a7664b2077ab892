"""Where each link's target fell in the printed book, and the bookmarks that follow from that."""

from io import BytesIO
from typing import Any

from pypdf import PdfReader, PdfWriter
from pypdf.generic import Fit


def places(printed: bytes) -> dict[str, dict[str, float]]:
    """Each target's page, counted from 1, and how high on that page it is, in points."""
    book = PdfReader(BytesIO(printed))
    return {
        name.removeprefix("/"): {
            "page": (book.get_destination_page_number(target) or 0) + 1,
            "top": float(target.top or 0),
        }
        for name, target in book.named_destinations.items()
    }


def with_bookmarks(printed: bytes, headings: list[dict[str, Any]]) -> PdfWriter:
    """Each heading has a title, a target and a depth, and goes under the last shallower one."""
    writer, found = PdfWriter(BytesIO(printed), incremental=True), places(printed)
    parents: list[Any] = [None]
    for heading in headings:
        place = found[heading["target"]]
        del parents[heading["depth"] + 1 :]
        parents.append(
            writer.add_outline_item(
                title=heading["title"],
                page_number=int(place["page"]) - 1,
                parent=parents[-1],
                fit=Fit.xyz(top=place["top"]),
                is_open=heading["open"],
            )
        )
    writer.page_mode = "/UseOutlines"
    writer.add_metadata(
        {"/Author": "The learning-effort developers", "/Creator": "learning-effort"}
    )
    return writer
