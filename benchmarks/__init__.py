"""Measurements behind docs/performance.md and docs/data.md."""
