"""What the commands that read a table have in common: options, notes and output files."""

import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from skylease_data.errors import InputError
from skylease_data.text import printable
from skylease_orchestrator.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Model = TypeVar("_Model", bound=BaseModel)


def hint(description: str, metavar: str | None = None, *flag: str) -> object:
    """An option that is needed only when a file can be read in two ways."""
    return typer.Option(
        *flag, help=description, metavar=metavar, rich_help_panel="If a file is ambiguous"
    )


Encoding = Annotated[str | None, hint("Code page, such as gbk or cp1251.", "NAME")]
Decimal = Annotated[str | None, hint("Decimal mark: a point or a comma.", "MARK")]
DateOrder = Annotated[str | None, hint("dmy, mdy or ymd.", "ORDER")]
TimeZone = Annotated[str | None, hint("Such as Asia/Shanghai or +08:00.", "ZONE")]
TimeUnit = Annotated[str | None, hint("s, ms, us, ns, min, h or excel.", "UNIT")]
Repeats = Annotated[str, hint("drop or keep rows that equal an earlier one.", "ACTION")]
Sheet = Annotated[str | None, hint("The workbook's sheet that holds the traffic.", "NAME")]
Unit = Annotated[str | None, hint("Unit of the amounts, such as MB, kbps or users.", "NAME")]
Wide = Annotated[bool, hint("Each column of numbers is one place's traffic.", None, "--wide")]
MaxGap = Annotated[float | None, hint("Longest gap in a track that is bridged.", "S")]
Count = Annotated[bool, hint("Each row is a session, and counts as one.", None, "--count")]


def from_options(model: type[_Model], **options: object) -> _Model:
    """Settings from the options that were given, with any mistake told by its option's name."""
    try:
        return model(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        option = "".join(f"--{name}: ".replace("_", "-") for name in first["loc"][:1])
        raise InputError(option + first["msg"].removeprefix("Value error, ")) from None


def check_range(option: str, value: float | None, least: float, most: float) -> None:
    """Refuse a number that is out of range. Typer's own limits would let NaN through."""
    if value is not None and not least <= value <= most:
        raise InputError(f"{option}: expected a number from {least:g} to {most:g}, not {value}")


def print_notes(notes: Iterable[str]) -> None:
    """Tell the user of each problem and of what was read, on standard error."""
    for note in notes:
        print(f"note: {printable(note, limit=2000)}", file=sys.stderr)


def save(path: Path, content: "str | Figure", option: str) -> None:
    """Write an output whole or not at all, and blame the option if it cannot be written."""
    data = io.BytesIO()
    if isinstance(content, str):
        data.write(f"{content}\n".encode())
    else:
        content.savefig(data, format=path.suffix[1:].lower(), dpi=150)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as stream:
            stream.write(data.getvalue())
    except OSError as error:
        raise InputError(f"{option}: cannot write {path}: {error.strerror or error}") from None
