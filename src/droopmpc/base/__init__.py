"""What every stage uses: errors, validation, users' text and stored files.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""
