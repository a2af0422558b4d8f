"""The parts of an xlsx workbook that its sheets refer to: their names, the shared strings and the styles.

Each is streamed through expat. openpyxl loads all strings and styles with no way to stop, and leaves merged cells out
when it streams. calamine is quicker, but gives no number formats, and a unit may stand only there.
"""

import posixpath
import re
import zipfile
from typing import NoReturn, Self
from xml.parsers import expat

from pricing.common.errors import LimitError
from pricing.common.monitor import checkpoint
from schemas.files.sheet import MOST_CELLS, tidy
from schemas.files.xlsx_formats import BUILT_IN, PLAIN, NumberFormat, read_format

BYTES_AT_ONCE = 65_536  # bounds the time between checkpoints
DEEPEST_NESTING, LONGEST_TAG = 100, 1_000_000  # far past any real workbook's, and bounds on the parser's memory
MOST_SHEETS, MOST_STYLES = 1000, 1_000_000  # far past any real workbook's, and bounds on memory
ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")  # how the format writes a control character
Attributes = dict[str, str]


class Handler:
    """Hears of each element of a part, by its name without a prefix."""

    def __init__(self) -> None:
        self.text: list[str] = []  # since it was last cleared
        self.is_done = False  # the rest of the part is not needed

    def start(self, name: str, attributes: Attributes) -> None:
        """An element opens."""

    def end(self, name: str) -> None:
        """It closes."""

    def read(self, archive: zipfile.ZipFile, part: str) -> Self:
        parser, depth, unheard = expat.ParserCreate(), 0, 0

        def start(name: str, attributes: Attributes) -> None:
            nonlocal depth, unheard
            depth += 1
            unheard = 0
            self.start(name.rpartition(":")[2] if ":" in name else name, attributes)

        def end(name: str) -> None:
            nonlocal depth
            depth -= 1
            self.end(name.rpartition(":")[2] if ":" in name else name)

        parser.buffer_text = True
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = self.text.append
        parser.StartDoctypeDeclHandler = _refuse_entities
        with archive.open(part) as file:
            while not self.is_done and (block := file.read(BYTES_AT_ONCE)):
                checkpoint()
                unheard += len(block)
                parser.Parse(block)
                if depth > DEEPEST_NESTING or unheard > LONGEST_TAG:
                    raise expat.ExpatError
        parser.Parse(b"", not self.is_done)
        return self


def _refuse_entities(*_: object) -> NoReturn:
    """No spreadsheet declares any, and a few can expand without bound."""
    raise expat.ExpatError


def unescaped(text: str) -> str | None:
    if "_x" in text:
        text = ESCAPED.sub(lambda match: chr(int(match[1], 16)), text).encode(errors="replace").decode()
    return tidy(text)


class TextHandler(Handler):
    """Gathers the runs of a rich text, without the phonetic guides that Japanese sheets add."""

    def __init__(self) -> None:
        super().__init__()
        self.runs: list[str] = []
        self._is_phonetic = False

    def start(self, name: str, attributes: Attributes) -> None:
        self.text.clear()
        self._is_phonetic |= name == "rPh"

    def end(self, name: str) -> None:
        if name == "t" and not self._is_phonetic:
            self.runs += self.text
        self._is_phonetic &= name != "rPh"

    def take_runs(self) -> str | None:
        text = unescaped("".join(self.runs))
        self.runs.clear()
        return text


class SharedStrings(TextHandler):
    def __init__(self) -> None:
        super().__init__()
        self.strings: list[str | None] = []

    def end(self, name: str) -> None:
        super().end(name)
        if name == "si":
            self.strings.append(self.take_runs())
            if len(self.strings) > MOST_CELLS:
                raise LimitError((), f"the workbook has over {MOST_CELLS:,} different texts; split it")


class Styles(Handler):
    def __init__(self) -> None:
        super().__init__()
        self.formats: list[NumberFormat] = []  # by a cell's style
        self._by_id = {number: read_format(code) for number, code in BUILT_IN.items()}
        self._section = ""

    def start(self, name: str, attributes: Attributes) -> None:
        self.text.clear()
        if name in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs"):
            self._section = name
        elif name == "numFmt" and self._section == "numFmts":
            self._by_id[int(attributes["numFmtId"])] = read_format(attributes.get("formatCode", ""))
        elif name == "xf" and self._section == "cellXfs":
            self.formats.append(self._by_id.get(int(attributes.get("numFmtId", 0)), PLAIN))
        if len(self.formats) + len(self._by_id) > MOST_STYLES:
            raise LimitError((), f"the workbook has over {MOST_STYLES:,} styles; save the sheet as CSV")


class Elements(Handler):
    """The attributes of the elements with some names, in a part that only lists things."""

    def __init__(self, *names: str) -> None:
        super().__init__()
        self.by_name: dict[str, list[Attributes]] = {name: [] for name in names}

    def start(self, name: str, attributes: Attributes) -> None:
        self.text.clear()
        if name in self.by_name and len(self.by_name[name]) < 2 * MOST_SHEETS:
            self.by_name[name].append({key.rpartition(":")[2]: value for key, value in attributes.items()})


def relations(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """By id: the kind of each part that this one refers to, and its name in the archive."""
    folder, name = posixpath.split(part)
    listed = Elements("Relationship").read(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
    return {
        one["Id"]: (posixpath.basename(one["Type"]), posixpath.normpath(posixpath.join("/", folder, one["Target"]))[1:])
        for one in listed.by_name["Relationship"]
    }
