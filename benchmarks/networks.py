"""Many quoted firms at once."""

from benchmarks.bootstraps import case, case_row, growth, moved
from benchmarks.over_http import Body

BILATERAL = "bilateral", "three_quoted_firms_on_a_full_curve"


def dealer_book(copies: int) -> Body:
    """The dealer's 125 names, so many times over. Each copy has its own quotes and a share of the links inward."""
    body = case("networks", "dealer_and_125_book")["request"]
    firms, links, trades = {"Dealer": body["firms"].pop("Dealer")}, [], []
    for copy in range(copies):
        firms |= {f"{name}.{copy}": moved(firm, 1 + copy / 100) for name, firm in body["firms"].items()}
        for link in body["contagion"]:
            spoke, jump = ("source", link["jump"] / copies) if link["target"] == "Dealer" else ("target", link["jump"])
            links.append(link | {spoke: f"{link[spoke]}.{copy}", "jump": jump})
        trades += [trade | {"reference": f"{trade['reference']}.{copy}"} for trade in body["trades"]]
    return body | {"firms": firms, "contagion": links, "trades": trades}


def main() -> None:
    case_row("networks", "three_quoted_all_linked", 30)
    case_row("networks", "five_quoted_default_1", 100)
    case_row("networks", "dealer_and_125_book", 3000)
    case_row(*BILATERAL, 300)
    case_row(*BILATERAL, 1500, include=["counterparty", "risk"])
    growth("125 to 1,250 names on a hub", "/v1/book", dealer_book(1), dealer_book(10))


if __name__ == "__main__":
    main()
