"""Building a run's strategy and sizer from its settings.

`parts` builds both, `inputs` loads their weights and scores, `loading` imports a user's own classes, and
`options` declares their options.

This file imports nothing, so that `--help` can read the package's options without loading the library.
"""
