"""What an island is: grid, problem, plant and plan. It knows no solver and no file.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
