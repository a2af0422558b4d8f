"""What the caller says about a file, where the file itself leaves it open."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple

from pricing.conventions.spellings import DateOrder
from schemas.files.sheet import MOST_CELLS, FileError

Units = Literal["decimal", "percent", "bp"]
IGNORE = "ignore"
MOST_PAIRS = 200  # more than any kind of row has fields


class Options(NamedTuple):
    units: Units | None = None
    dates: DateOrder | None = None
    columns: Sequence[str] = ()  # each is "Their header:field"
    settings: Sequence[str] = ()  # each is "field:value"
    sheet: str | None = None
    flags: Mapping[str, str] = MappingProxyType({})  # on the command line, the flag of each option
    most_cells: int = MOST_CELLS
    has_formats: bool = True  # whether a workbook's number formats could be read
    is_one_of_several: bool = False  # so that a column may be meant for another file

    def name(self, option: str) -> str:
        """As the caller knows it."""
        return self.flags.get(option, option)

    def example(self, option: str, value: str) -> str:
        return f"{self.flags[option]} '{value}'" if option in self.flags else f"{option}={value}"

    def mapped_columns(self) -> list[tuple[str, str]]:
        """Headers and fields. A header may hold a colon."""
        return self._pairs("column", [given.rpartition(":") for given in self.columns], "Their header:field")

    def set_fields(self) -> list[tuple[str, str]]:
        return self._pairs("set", [given.partition(":") for given in self.settings], "field:value")

    def _pairs(self, option: str, parts: list[tuple[str, str, str]], form: str) -> list[tuple[str, str]]:
        if len(parts) > MOST_PAIRS or not all(first.strip() and last.strip() for first, _, last in parts):
            raise FileError((option,), f"write each as {self.example(option, form)}, and give at most {MOST_PAIRS}")
        return [(first.strip(), last.strip()) for first, _, last in parts]
