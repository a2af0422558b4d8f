"""A field of a row, the words for it, and how surely a header names it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from schemas.files.headers import Header, key_of
from schemas.files.values import NAME, Values, keys

# Ranks, surest first. A borrowed word is that of a like field which this kind of row lacks: a bond's notional is its
# face. From LOOSE on are words that may mean something else, in their order.
OWN, WORD, BORROWED, HELD, LOOSE, LOOSE_AND_BORROWED, SETTING = 0, 1, 2, 4, 10, 50, 1000

SHORT_FORMS = {
    **{"amt": "amount", "ccy": "currency", "cpn": "coupon", "dt": "date", "eff": "effective", "flt": "float"},
    **{"freq": "frequency", "mat": "maturity", "notl": "notional", "ntl": "notional", "pmt": "payment"},
}
LEGS = frozenset(keys("leg, 1, 2, of, the"))
# These leave a word's meaning as it is, before or after it.
IDLE = frozenset(keys("fixed, swap, cds, bond, loan, trade, deal, contract, scheduled, unadjusted, convention, code"))
# These leave it so before a distinct word, as a current coupon is a coupon, but a current rate may be any.
QUALIFYING = frozenset(
    keys(
        "pay, payment, receive, coupon, premium, interest, rate, protection, calculation, adjusted, current,"
        "outstanding, legal, final, stated, assumed, traded"
    )
)
DISTINCT = frozenset(keys("notional, nominal, face, principal, maturity, coupon, recovery, frequency, daycount"))


class Field(NamedTuple):
    name: str
    values: Values
    ranks: Mapping[str, int]  # by the key of each word
    default: object = None  # if it sets a price: the value that stands in for it, or words for that
    is_strict: bool = True  # a column of its own name is read whatever it holds. Not if a release ignored that name
    is_tolerant: bool = False  # in any other column, a cell that does not fit is passed over and spoils no row
    is_foreign: bool = False  # this kind of row lacks it

    def borrowing(self, other: "Field") -> "Field":
        ranks = {key: rank + (BORROWED if rank < LOOSE else LOOSE_AND_BORROWED) for key, rank in other.ranks.items()}
        return self._replace(ranks={**ranks, **self.ranks})


def field(name: str, values: Values, words: str = "", loosely: str = "", default: object = None) -> Field:
    """Columns under two `words` must agree. Of those that `loosely` lists, a row takes the first that it fills."""
    ranks = {key: rank for rank, key in enumerate(keys(loosely), LOOSE)} | dict.fromkeys(keys(words), WORD)
    return Field(name, values, ranks | {key_of(name): OWN}, default)


def later(one: Field) -> Field:
    """A release ignored columns of this name, and desks have them for their own ends."""
    return one._replace(is_strict=False, is_tolerant=True)


def _held(header: Header) -> Iterator[str]:
    """The keys that a header holds, longest first. Any other word could make it a term of something else."""
    words = [SHORT_FORMS.get(word, word) for word in header.words if word not in LEGS]
    for start in range(len(words)):
        for end in range(len(words), start, -1):
            before = IDLE | QUALIFYING if end - start > 1 or words[start] in DISTINCT else IDLE
            if before.issuperset(words[:start]) and IDLE.issuperset(words[end:]):
                yield "".join(words[start:end])


def claims(header: Header, fields: Sequence[Field]) -> list[tuple[int, Field]]:
    """The fields that a header may name, with their ranks, surest first."""
    found = [(one.ranks[header.key], one) for one in fields if header.key in one.ranks]
    for key in () if found else _held(header):
        # Any cell could be a name, so nothing would show a wrong guess.
        for rank, one in [(one.ranks[key], one) for one in fields if key in one.ranks and one.values is not NAME]:
            found.append((HELD + (rank >= BORROWED) if rank < LOOSE else rank + 2 * LOOSE_AND_BORROWED, one))
    return sorted(found, key=lambda claim: (claim[1].is_foreign, claim[0]))
