"""A pool's implicit steps, against uniformisation."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import BandedLink, Firm, Index, Market
from pricing.engines.chain import birth
from pricing.engines.chain.engine import CHAIN
from tests import networks
from tests import strategies as some


@settings(max_examples=30)
@given(
    st.integers(20, 125),
    some.steps(0.002, 0.3),
    st.tuples(st.floats(0, 0.02), st.floats(0, 0.05), st.floats(0, 0.6)),
    st.sampled_from([(0, 0.03), (0.07, 0.15), (0.3, 1)]),
    st.floats(0.2, 8),
)
def test_the_two_methods_agree(count, base, jumps, points, maturity):
    link = BandedLink("Pool", "Pool", list(zip((3, 12, 125), jumps, strict=True)))
    market = Market(networks.FLAT, {"Pool": Firm(base, count=count)}, [link])
    tranche = Index(references=["Pool"], attachment=points[0], detachment=points[1], maturity=maturity, recovery=0.4)
    by_method = []
    for fewest in (0, 1e9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(birth, "FEWEST_STEPS_SAVED", fewest)
            by_method.append(networks.legs(CHAIN, market, tranche))
    assert by_method[0] == pytest.approx(by_method[1], abs=2e-9, rel=0)
