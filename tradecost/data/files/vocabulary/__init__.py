"""Stage 2: what the words in a file mean. To teach the readers a new word, add it to a table here.

- `columns`: headers, such as `Mkt Val` for the value. The order of the names decides between two columns.
- `labels`: words in titles and rows, such as `Total`, `Roth IRA` or `Buying power`.
- `asset_types`: whether a row is a stock, cash, an option, a future or a bond; the list of sweep funds.
- `debt`: the names and identifiers of bills, notes and bonds.
- `exchanges`: the currency of each exchange and ticker suffix.
"""

from tradecost.data.files.vocabulary.asset_types import AssetRow, AssetType, KnownSymbols
