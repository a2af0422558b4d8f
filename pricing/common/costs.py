"""What each kind of operation costs. Every estimate of work counts operations, and only this table has seconds.

The costs are as measured. To raise one may refuse what an earlier release served.
A limit that decides what is exact is a count, and does not move with it.
"""

from typing import NamedTuple


class Costs(NamedTuple):
    """Seconds of one core."""

    product: float  # a multiply-add within a matrix product
    entry: float  # one arithmetic operation on one entry of a large array
    figure: float  # one number in a column of an answer
    point: float  # placing one quadrature point
    call: float  # one NumPy call on a small array
    record: float  # Python's bookkeeping for one firm, trade or bump
    table: float  # setting up one table of nodes or weights


COSTS = Costs(product=1e-10, entry=1e-9, figure=4e-7, point=1e-6, call=2e-6, record=1e-5, table=1e-3)


def seconds(
    *,
    products: float = 0,
    entries: float = 0,
    figures: float = 0,
    points: float = 0,
    calls: float = 0,
    records: float = 0,
    tables: float = 0,
) -> float:
    product, entry, figure, point, call, record, table = COSTS
    in_arrays = products * product + entries * entry + figures * figure + points * point
    return in_arrays + calls * call + records * record + tables * table
