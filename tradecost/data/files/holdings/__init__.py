"""The reader of a broker's export of positions, which gives one account's shares, prices and cash.

`reader` runs these steps in order:

- `tables` resolves each table's column roles, and picks the tables that list positions.
- `rows` gives each row its asset type, account and currency; `units` turns pence into pounds.
- `lots` drops the tax lots and subtotals that repeat a position.
- `balances` finds cash that is stated outside the positions, such as in a summary.
- `accounts` keeps one account, matching names with `account_names`; `currency` keeps one currency.
- `cash` adds up the cash, and `positions` the shares of each symbol.
- `totals` checks the result against the file's own totals.
"""

from tradecost.data.files.holdings.reader import Holdings, holdings_of, read_holdings
