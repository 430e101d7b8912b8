"""Alpaca's REST API in front of the simulated venue. It translates, and holds no trading rules.

`simulator` is the public class, and `server` its HTTP server. `trading_endpoints` and `data_endpoints` answer
the requests, in the formats of `replies`.
"""
