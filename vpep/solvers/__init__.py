"""``fit`` and ``detect``: answers for your own data, with nothing to tune."""
