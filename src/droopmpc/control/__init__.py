"""The controllers: their optimisation models, setpoint recovery and solver access.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
