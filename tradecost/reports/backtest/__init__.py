"""A backtest: the analyzer that records it, its result and statistics, and their summary."""
