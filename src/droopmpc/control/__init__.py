"""The controllers: their optimisation models, setpoint recovery and solver access."""
