"""Trading an Alpaca paper account. The public names are in `tradecost.brokers`."""
