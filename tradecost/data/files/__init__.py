"""Reading holdings, targets, index members, alpha scores and prices from the files that users have.

A file passes through these stages, and each uses only those before it:

- `cells`: what one cell holds, such as a number, a date, a symbol or a currency.
- `vocabulary`: what words mean, such as the header `Mkt Val` or the row `Total`.
- `sheets`: from a file's bytes to tables, and which column may have which role.
- `holdings`, `weights` and `prices`: the readers, which turn tables into results.

`options` has the user's answers for ambiguous files, `context` records what a reader used and left out, and
`inspection` serves `tradecost inspect`.
"""

from tradecost.data.files.holdings import Holdings, read_holdings
from tradecost.data.files.options import FileOptions
from tradecost.data.files.prices.reader import read_prices
from tradecost.data.files.weights.reader import read_alpha, read_members, read_target

__all__ = [
    "FileOptions",
    "Holdings",
    "read_alpha",
    "read_holdings",
    "read_members",
    "read_prices",
    "read_target",
]
