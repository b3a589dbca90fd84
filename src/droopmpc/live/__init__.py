"""The controller of a study, on a live plant: `Operator`, and the service around it.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
