"""A field of a row, the words for it, and how surely a header names it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from schemas.files.headers import Header, key_of
from schemas.files.values import Values, keys

# Ranks, surest first. A borrowed word is that of a like field which this kind of row lacks: a bond's notional is its
# face. From LOOSE on are words that may mean something else, in their order.
OWN, WORD, BORROWED, HELD, GUESSED, LOOSE, LOOSE_AND_BORROWED, SETTING = 0, 1, 2, 4, 6, 10, 50, 1000

SHORT_FORMS = {
    **{"amt": "amount", "ccy": "currency", "cpn": "coupon", "dt": "date", "eff": "effective", "flt": "float"},
    **{"freq": "frequency", "mat": "maturity", "notl": "notional", "ntl": "notional", "pmt": "payment"},
}
LEGS = frozenset(keys("leg, 1, 2, of, the"))
# These leave a word's meaning as it is, before or after it.
IDLE = frozenset(keys("fixed, swap, cds, bond, loan, trade, deal, contract, scheduled, unadjusted, convention, code"))
# Before a word, these make it the term of something else, or of another time.
OTHER_THINGS = frozenset(
    keys(
        "original, orig, initial, previous, prev, prior, next, last, first, min, max, average, avg, total, net, gross,"
        "call, put, option, market, implied, par, bid, ask, offer, accrued, accrual, period, month, base, reporting,"
        "index, benchmark, underlying, reference, ref, collateral, float, floating, reset, fixing, compounding, daily"
    )
)
# After a word that is not known, a single one counts only if it is among these: a discount rate is no rate of ours.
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


def _held(header: Header) -> Iterator[tuple[str, int]]:
    """The keys that a header holds, longest first. In English the last noun says what a thing is."""
    words = [SHORT_FORMS.get(word, word) for word in header.words if word not in LEGS]
    for start in range(len(words)):
        before = set(words[:start]) - IDLE
        for end in range(len(words), start, -1):
            is_distinct = end - start > 1 or words[start] in DISTINCT
            if IDLE.issuperset(words[end:]) and (not before or (is_distinct and not before & OTHER_THINGS)):
                yield "".join(words[start:end]), GUESSED if before else HELD


def claims(header: Header, fields: Sequence[Field]) -> list[tuple[int, Field]]:
    """The fields that a header may name, with their ranks, surest first."""
    found = [(one.ranks[header.key], one) for one in fields if header.key in one.ranks]
    for key, rank in () if found else _held(header):
        # Any cell could be a name, so nothing would show a wrong guess.
        holders = [(one.ranks[key], one) for one in fields if key in one.ranks and type(one.values) is not Values]
        found += [(rank + (given >= BORROWED), one) for given, one in holders if given < LOOSE]
        found += [(given + 2 * LOOSE_AND_BORROWED, one) for given, one in holders if given >= LOOSE and rank == HELD]
    return sorted(found, key=lambda claim: (claim[1].is_foreign, claim[0]))
