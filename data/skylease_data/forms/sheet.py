"""One table of a file."""

from dataclasses import dataclass

from skylease_data.text import Content


@dataclass(frozen=True)
class Sheet:
    """Delimited text. `separator` is known if the text was made here, from another form.

    A workbook's sheets have a `title`. If `headed`, the first line holds the names and is no row of
    the file, whose rows messages call by `noun`.
    """

    content: Content
    separator: str | None = None
    title: str = ""
    hidden: bool = False
    headed: bool = False
    noun: str = "row"

    @classmethod
    def made(cls, name: str, csv: bytes, noun: str = "row") -> "Sheet":
        """A table from a form that has names for its columns."""
        return cls(Content(name, csv, False, None), ",", headed=True, noun=noun)
