import pytest

from tradecost.reports.numbers import price_text, setting_percent, shares_text


@pytest.mark.parametrize(
    ("shares", "text"),
    [
        (2_500_000, "2,500,000"),
        (0.99999995, "0.99999995"),
        (200 / 3, "66.666666666"),
        (-200 / 3, "-66.666666666"),
        (0.1 + 0.7, "0.8"),
        (100.1 - 100, "0.1"),
        (3e-11, "0.00000000003"),
        (-0.0, "0"),
    ],
)
def test_shares_are_never_rounded_up(shares, text):
    assert shares_text(shares) == text


def test_small_prices_and_settings_keep_their_digits():
    assert list(map(price_text, [1234.567, 0.5, 0.0000123456, 0])) == [
        "1,234.57",
        "0.50",
        "0.00001235",
        "0.00",
    ]
    assert [setting_percent(rate, 2) for rate in (0.00025, 0.07, 0)] == ["0.025%", "7.00%", "0.00%"]
