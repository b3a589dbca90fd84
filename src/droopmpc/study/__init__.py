"""Configuration, loops, jobs and sweeps.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
