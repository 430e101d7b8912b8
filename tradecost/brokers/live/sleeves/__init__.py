"""Which shares and cash of an account belong to which configuration, and keeping that record true.

A configuration is a named set of settings that trades the account. One that was given capital has a sleeve:
shares and cash of its own, which its book in the journal records. `ownership` divides the account between the
configurations, `registration` enters one and funds its sleeve, and `reconciliation` compares the books with
the venue. A split reaches a sleeve in `corporate_actions`. `accept` resolves what reconciliation cannot.
"""

from tradecost.brokers.live.sleeves.accept import accept
from tradecost.brokers.live.sleeves.corporate_actions import book_actions, current_symbols, fetch_actions
from tradecost.brokers.live.sleeves.ownership import Owner, Owners, clamp
from tradecost.brokers.live.sleeves.reconciliation import last_known_prices, read_own_holdings, reconcile
from tradecost.brokers.live.sleeves.registration import ConfigurationName, is_same_configuration, register
from tradecost.brokers.live.sleeves.unreported_actions import suspected_renames, suspected_splits
