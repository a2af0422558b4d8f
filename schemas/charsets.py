"""Which encoding some bytes are in, as far as they or their sender say."""

import codecs
import json
import re

CHARSET = re.compile(r"charset\s*=\s*[\"']?([\w.:-]{1,40})", re.I | re.ASCII)
# Python also has codecs that are not character sets, such as punycode.
FAMILIES = ("utf-8", "utf-16", "utf-32", "ascii", "iso", "cp", "mac", "shift_jis", "euc", "gb", "big5", "koi8")


def encoding_of(body: bytes, content_type: str) -> str:
    """What the bytes show of themselves, such as a byte-order mark, counts for more than a declared charset.

    Raises a LookupError with the name of a declared charset that is unknown.
    """
    shown: str = json.detect_encoding(body)
    if shown != "utf-8" or not (declared := CHARSET.search(content_type)):
        return shown
    try:
        name = codecs.lookup(declared[1]).name
    except LookupError:
        name = ""
    if not name.startswith(FAMILIES):
        raise LookupError(declared[1])
    return name
