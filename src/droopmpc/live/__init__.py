"""The controller of a study, on a live plant: `Operator`, and the service around it."""
