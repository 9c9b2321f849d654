"""What the caller of any import may say about its files."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from app.formats.parsing.encodings import codec_named
from app.formats.records.columns import Columns
from app.formats.records.vocabulary import Vocabulary


class FileOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
    vocabularies: ClassVar[tuple[Vocabulary, ...]]

    encoding: str | None = Field(default=None, max_length=40)
    """The text's encoding, such as `cp1251`. By default it is the declared one, or else is detected."""
    columns: str | None = Field(default=None, max_length=2000)
    """What headings or keys mean, as in `source=Von,target=Nach`; or all columns in order, as in `source,target`."""
    sheets: str | None = Field(default=None, max_length=2000)
    """The sheets of a workbook to read, between commas. By default they are told by their names and headings."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None and codec_named(name) is None:
            raise ValueError(f"unknown encoding {name!r}; give one such as utf-8, cp1252 or gbk")
        return name

    @field_validator("columns")
    @classmethod
    def _readable_columns(cls, columns: str | None) -> str | None:
        Columns(columns, cls.vocabularies)
        return columns
