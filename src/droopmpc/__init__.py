"""Saturation-aware minimax MPC for droop-controlled islanded microgrids."""

__version__ = "0.1.0"
