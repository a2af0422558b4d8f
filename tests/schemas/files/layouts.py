"""Small files with made-up figures, laid out as their publishers lay out theirs, and what each must read as."""

from typing import NamedTuple


class Layout(NamedTuple):
    kind: str
    text: str
    expected: dict  # by dotted path
    options: dict = {}  # noqa: RUF012
    warns: tuple = ()


LAYOUTS = {
    "strata_trades": Layout(
        "trades",
        """Strata Trade Type,Id Scheme,Id,Trade Date,Convention,Buy Sell,Notional,Legal Entity Id,Fixed Rate,End Date
Cds,OG,7,2026-11-17,EUR-STANDARD,Sell,2000000,Société Alder,0.25,2031-12-20
""",
        {
            "trades.0": {
                "id": "7",
                "type": "cds",
                "side": "sell",
                "notional": 2e6,
                "reference": "Société Alder",
                "coupon": 0.0025,
                "maturity": "2031-12-20",
            }
        },
        {"units": "percent"},
    ),
    "dtcc_public_trades": Layout(
        "trades",
        """Dissemination Identifier,Action type,Asset Class,Effective Date,Expiration Date,Notional amount-Leg 1,\
Notional currency-Leg 1,Fixed rate-Leg 1,Index factor,Underlying Asset Name,Cleared
901,NEWT,CR,2026-11-18,2031-12-20,"2,000,000",USD,0.05,0.99,ALDER;INC.,I
902,NEWT,CR,2026-11-18,2031-12-20,"5,000,000+",EUR,0.01,1,BIRCH SA,N
""",
        {
            "trades.0": {
                "id": "901",
                "type": "cds",
                "start_date": "2026-11-18",
                "maturity": "2031-12-20",
                "notional": 2e6,
                "currency": "USD",
                "coupon": 0.05,
                "factor": 0.99,
                "reference": "ALDER;INC.",
            },
            "trades.1.notional": "[5,000,000+]",
        },
        warns=("unreadable_cell", "field_missing"),
    ),
    "ore_npv_report": Layout(
        "trades",
        """#TradeId,TradeType,Maturity,MaturityTime,NPV,NpvCurrency,Notional,NotionalCurrency,Notional(Base)
CDS_1,CreditDefaultSwap,2031-12-20,5.09,-1234.5,EUR,1500000000,JPY,9000000
""",
        {"trades.0": {"id": "CDS_1", "type": "cds", "maturity": "2031-12-20", "notional": 1.5e9, "currency": "JPY"}},
        warns=("field_missing",),
    ),
    "ishares_holdings": Layout(
        "trades",
        """Made-up Corporate Bond ETF
Fund Holdings as of,"Nov 16, 2026"
Shares Outstanding,"84,075,000.00"

Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Par Value,Price,Currency,Maturity,Coupon (%),\
Yield to Call (%),Market Currency,Effective Date
ALDER INC,Energy,Fixed Income,"4,900,000.00",60.5,"4,900,000.00","5,000,000.00",98.00,USD,"Mar 15, 2031",4.25,-,USD,\
"Mar 15, 2021"
USD CASH,Cash,Cash,"100,000.00",1.25,"100,000.00","100,000.00",100.00,USD,-,0.00,-,USD,-

The content of this file is made up for a test
""",
        {
            "trades.0": {
                "id": 6,
                "type": "bond",
                "issuer": "ALDER INC",
                "face": 5e6,
                "currency": "USD",
                "maturity": "2031-03-15",
                "coupon": 0.0425,
            },
            "trades.1.type": "cash",
        },
    ),
    "index_blotter": Layout(
        "trades",
        """TradeId,TradeDate,BuySell,Notional,Currency,IndexName,Series,MaturityDate,Trader,Status
1,2026-11-16,Sell,25MM,EUR,Crossover,46,20-Dec-31,Desk 2,Booked
""",
        {
            "trades.0": {
                "id": "1",
                "type": "cds",
                "side": "sell",
                "notional": 25e6,
                "currency": "EUR",
                "reference": "Crossover",
                "maturity": "2031-12-20",
            }
        },
        warns=("field_missing",),
    ),
    "lending_club_tape": Layout(
        "trades",
        """id,loan_amnt,term,int_rate,installment,grade,issue_d,out_prncp
1,12000, 36 months,10.65%,390.88,B,Dec-2025,8500.25
""",
        {
            "trades.0": {
                "id": "1",
                "type": "loan",
                "principal": 8500.25,
                "rate": 0.1065,
                "maturity": "3Y",
                "borrower": "A",
            }
        },
        {"settings": ["borrower:A"]},
        ("term_from_today",),
    ),
    "fannie_mae_tape": Layout(
        "trades",
        """LOAN_ID,SELLER,ORIG_RATE,CURR_RATE,ORIG_UPB,CURRENT_UPB,ORIG_TERM,REM_MONTHS
100,Other,6.5,6.25,300000.00,281234.56,360,301
""",
        {"trades.0": {"id": "100", "type": "loan", "principal": 281234.56, "rate": 0.0625, "maturity": "301M"}},
        {"units": "percent", "columns": ["SELLER:ignore"]},
    ),
    "ice_settlement_prices": Layout(
        "quotes",
        """clearingDate,name,instrumentName,eodPrice
2026-11-16,Alder Inc,ALDER.SNRFOR.USD.XR14.100.2031-12-20,95.0309
2026-11-16,Alder Inc,ALDER.SNRFOR.USD.XR14.500.2031-12-20,112.1405
2026-11-16,Birch SA,BIRCH.SNRFOR.USD.XR14.500.2031-12-20,90.0135
""",
        {
            "firms.Birch SA.quotes.cds": [{"maturity": "2031-12-20", "price": 90.0135, "coupon": 0.05}],
            "firms.Alder Inc 100bp.quotes.cds.0.price": 95.0309,
        },
    ),
    "ore_market_data": Layout(
        "quotes",
        """20261117,ZERO/RATE/EUR/BANK/A365/2Y,0.0251
20261117,RECOVERY_RATE/RATE/ALDER/SR/USD,0.25
20261117,CDS/CREDIT_SPREAD/ALDER/SR/USD/1Y,0.0051
20261117,CDS/CREDIT_SPREAD/ALDER/SR/USD/5Y,0.0125
""",
        {
            "firms.ALDER.quotes": {
                "recovery": 0.25,
                "cds": [{"maturity": "1Y", "par_spread": 0.0051}, {"maturity": "5Y", "par_spread": 0.0125}],
            }
        },
        warns=("cells_ignored",),
    ),
    "vendor_composites_over_two_days": Layout(
        "quotes",
        """Date,Ticker,ShortName,Tier,Ccy,DocClause,Spread6m,Spread5y,Recovery
13-Nov-26,ALD,Alder,SNRFOR,EUR,MM14,0.20%,0.55%,40%
16-Nov-26,ALD,Alder,SNRFOR,EUR,MM14,0.21%,0.60%,40%
16-Nov-26,ALD,Alder,SNRFOR,USD,CR14,0.22%,0.65%,40%
""",
        {"firms.ALD EUR MM14.quotes.cds.1.par_spread": 0.006, "firms.ALD USD CR14.quotes.cds.1.par_spread": 0.0065},
        warns=("latest_row_taken", "several_currencies"),
    ),
    "dealer_run": Layout(
        "quotes",
        "Name,Points Upfront,Running Coupon\nAlder,12.5,500\n",
        {"firms.Alder.quotes.cds": [{"maturity": "5Y", "upfront": 0.125, "coupon": 0.05}]},
        {"units": "bp", "settings": ["tenor:5Y"]},
    ),
    "treasury_curve": Layout(
        "curve",
        "Date,1 Mo,1.5 Month,1 Yr,5 Yr\n11/16/2026,3.91,3.88,,3.61\n11/17/2026,3.90,3.87,3.70,3.60\n",
        {"ois_rates": [{"at": "1M", "value": 0.039}, {"at": "1Y", "value": 0.037}, {"at": "5Y", "value": 0.036}]},
        {"units": "percent"},
        ("latest_row_taken", "columns_ignored"),
    ),
    "curve_in_months": Layout(
        "curve",
        "Tenor (M),Rate (%)\n6,-0.50\n60,-0.35\n",
        {"ois_rates": [{"at": "6M", "value": -0.005}, {"at": "5Y", "value": -0.0035}]},
    ),
    "new_york_fed_series": Layout(
        "series",
        """Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions),Revision Indicator (Y/N)
11/17/2026,SOFR,3.92,3.90,3173,
11/16/2026,SOFR,3.93,3.91,3000,Y
""",
        {"series": [{"at": "2026-11-16", "value": 0.0393}, {"at": "2026-11-17", "value": 0.0392}]},
    ),
}
