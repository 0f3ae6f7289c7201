"""The key file with which one role of one operator authenticates to a bus."""

import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationError

from skylease_protocol.fields import Model
from skylease_protocol.names import OPERATOR_PATTERN, Owner, Role

Z85 = Annotated[str, Field(pattern=r"^[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}$")]


class KeyFileError(Exception):
    """A key file that cannot be read."""


class Key(Model):
    """A CURVE key pair, and the public key of the bus that accepts it."""

    role: Role
    operator: Annotated[str, Field(pattern=f"^(?:{OPERATOR_PATTERN})?$")] = ""
    public: Z85
    secret: Z85 = Field(repr=False)
    bus_public: Z85

    @property
    def owner(self) -> Owner:
        return Owner(self.role, self.operator)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(path.read_bytes())
        except OSError as error:
            raise KeyFileError(f"{path}: {error.strerror}") from None
        except ValidationError as error:
            first = error.errors()[0]
            field = ".".join(map(str, first["loc"])) or "content"
            raise KeyFileError(f"{path} is not a key file: {field}: {first['msg']}") from None

    def write(self, path: Path) -> None:
        """Create the file atomically, readable only by its owner. Never replaces one."""
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.touch(mode=0o600)
            draft.write_text(self.model_dump_json(indent=2) + "\n")
            path.hardlink_to(draft)
        finally:
            draft.unlink(missing_ok=True)
