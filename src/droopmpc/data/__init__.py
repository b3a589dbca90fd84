"""From files to series, from weather to power, and from power to forecast intervals."""
