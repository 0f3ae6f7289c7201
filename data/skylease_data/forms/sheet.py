"""One table of a file."""

from dataclasses import dataclass

from skylease_data.text import Content


@dataclass(frozen=True)
class Sheet:
    """Delimited text. `separator` is known if the text was converted from another format.

    A workbook's sheets have a `title`. If `headed`, the first line holds the column names and does
    not count as a row of the file. `noun` is what messages call a row, and `notes` are the
    problems that the conversion met.
    """

    content: Content
    separator: str | None = None
    title: str = ""
    hidden: bool = False
    headed: bool = False
    noun: str = "row"
    notes: tuple[str, ...] = ()

    @classmethod
    def made(cls, name: str, csv: bytes, noun: str = "row") -> "Sheet":
        """A table converted from a format that names its columns."""
        return cls(Content(name, csv, False, None), ",", headed=True, noun=noun)
