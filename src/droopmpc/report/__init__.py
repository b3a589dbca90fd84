"""Figures, tables, verdicts and the report page.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
