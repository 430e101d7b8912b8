"""Which shares and cash of an account belong to which configuration, and keeping that record true."""
