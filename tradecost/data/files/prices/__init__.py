"""The reader of price files and folders, which gives `Prices`.

`reader` handles folders, currencies and the adjusted close. It first tries `fast_path`, for a plain table of
closes. Any other file goes to `bars`, which uses these in order:

- `reshape` and `headers` bring the sheet to one header, with the dates running down.
- `roles` resolves which column has the dates, the symbols and each field; `fields` tests the headers.
- `file_names` finds the symbol of a file that has only one.
- `currency` turns pence into pounds, and `duplicates` leaves one row a day.

Finally, `corporate_actions` derives traded prices, splits and dividends from the vendor's columns.
"""
