import datetime as dt

import pytest

from tradecost import InputError, PlanError
from tradecost.optim import Plan, Status
from tradecost.optim.constraints import Frozen
from tradecost.runs import Settings
from tradecost.runs.planning.run import propose
from tradecost.sizers import TradeCostSizer


@pytest.fixture
def proposal(tmp_path):
    (holdings := tmp_path / "holdings.csv").write_text("symbol,shares,price\nAAA,50,100\nBBB,100,50\n")
    (target := tmp_path / "target.csv").write_text("symbol,weight\nAAA,0.2\nBBB,0.8\n")
    return lambda **options: propose(
        Settings(holdings=holdings, target=target, **options), dt.date(2020, 1, 6)
    )


def test_a_subclass_is_set_up_as_in_a_backtest(proposal):
    class Prepared(TradeCostSizer):
        def set(self, strategy, broker):
            super().set(strategy, broker)
            self.p.lots, self.is_large = 25, max(broker.getvalue(), broker.get_cash()) > 20_000

        def should_rebalance(self, snapshot):
            return self.is_large or bool(self.decisions)

    found = proposal(sizer=Prepared)
    assert (found.triggered, [shares % 25 for shares in found.plan.orders.values()]) == (False, [0, 0])


def test_a_subclasss_plan_is_held_to_the_limits(proposal):
    class Reckless(TradeCostSizer):
        def make_plan(self, snapshot):
            return Plan(orders={"AAA": -1}, cost=0, lower_bound=0, distance=0, status=Status.OPTIMAL)

    with pytest.raises(PlanError, match="Frozen"):
        proposal(sizer=Reckless, constraints=[Frozen("AAA")])


@pytest.mark.parametrize(
    ("everything", "options"),
    [(9965, {}), (10_000, {"external_fees": True}), (10_000, {"per_order": 0, "rate": 0})],
)
def test_everything_can_be_withdrawn_and_no_more(proposal, everything, options):
    assert proposal(withdraw=everything, **options).plan.orders == {"AAA": -50, "BBB": -100}
    with pytest.raises(InputError, match=r"the account is worth 10,000\.00"):
        proposal(withdraw=everything + 0.01, **options)


def test_a_subclass_finds_feeds_and_a_history(proposal, tmp_path):
    class Looks(TradeCostSizer):
        def set(self, strategy, broker):
            super().set(strategy, broker)
            seen.append((strategy.getdatanames(), strategy.history(5)["AAA"].tolist()))

    seen = []
    (prices := tmp_path / "prices.csv").write_text("Date,AAA,BBB\n2020-01-02,90,50\n2020-01-03,99,50\n")
    assert proposal(sizer=Looks).plan == proposal(sizer=Looks, prices=prices).plan
    assert seen == [(["AAA", "BBB"], [100]), (["AAA", "BBB"], [90, 100])]


def test_an_account_of_cash_alone_is_withdrawn_without_orders(proposal, tmp_path):
    (tmp_path / "holdings.csv").write_text("symbol,shares,price\nAAA,0,100\nBBB,0,50\n")
    assert proposal(cash=100, withdraw=100).orders == []


def test_a_plan_is_sized_at_the_traded_price(tmp_path):
    (prices := tmp_path / "AAA.csv").write_text(
        "Date,Close,Adj Close\n2020-01-02,99,49.5\n2020-01-03,100,50\n"
    )
    (holdings := tmp_path / "holdings.csv").write_text("symbol,shares\nAAA,10\n")
    (target := tmp_path / "target.csv").write_text("symbol,weight\nAAA,0.5\n")
    found = propose(Settings(holdings=holdings, target=target, prices=prices), dt.date(2020, 1, 6))
    assert [(order.shares, order.price) for order in found.orders] == [(-5, 100)]


def test_a_lead_is_not_dropped_in_silence(proposal, caplog):
    assert proposal(lead=0.25).plan.orders == proposal().plan.orders
    assert caplog.text.count("lead is not used") == 1


@pytest.fixture
def from_two_files(tmp_path):
    """AAA is held at 40, and only the price file has BBB."""

    def plan(prices, suffix="", currency="GBP"):
        texts = {
            "holdings": f"symbol,shares,price,currency\nAAA{suffix},100,40,{currency}\n",
            "target": f"symbol,weight\nAAA{suffix},0.5\nBBB{suffix},0.5\n",
            "prices": prices,
        }
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return propose(Settings(**{name: tmp_path / name for name in texts}), dt.date(2020, 1, 6))

    return plan


def test_files_that_are_a_hundredfold_apart_are_refused(from_two_files):
    with pytest.raises(InputError, match=r"AAA costs 40 in .* and 4010 in .* pence"):
        from_two_files("date,AAA,BBB\n2020-01-03,4010,2000\n")


def test_a_price_file_that_names_its_pence_is_converted(from_two_files, caplog):
    found = from_two_files("date,AAA (GBp),BBB (GBp)\n2020-01-03,4010,2000\n")
    assert found.snapshot.portfolio.prices == {"AAA": 40, "BBB": 20}
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("prices", "suffix", "currency", "warning"),
    [
        ("date,AAA,BBB\n2020-01-03,46,20\n", "", "GBP", "may differ in date, unit or currency"),
        ("date,BBB.L\n2020-01-03,20\n", ".L", "GBP", "London mostly quotes in pence"),
        ("date,BBB.JO\n2020-01-03,20\n", ".JO", "ZAR", "Johannesburg mostly quotes in cents"),
        ("date,BBB.TO\n2020-01-03,20\n", ".TO", "USD", "BBB.TO may be priced in CAD"),
    ],
)
def test_a_doubtful_unit_gets_a_warning(from_two_files, caplog, prices, suffix, currency, warning):
    from_two_files(prices, suffix, currency)
    assert warning in caplog.text
