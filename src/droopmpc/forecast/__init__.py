"""From a series to power, and from power to forecast intervals.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
