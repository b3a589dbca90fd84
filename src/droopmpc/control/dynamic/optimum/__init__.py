"""A good operation of a known series, and a proven bound below it. See docs/optimum.md."""
