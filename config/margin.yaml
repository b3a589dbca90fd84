# How wide should the intervals be? Cost against unserved energy, for five coverages.
#   droopmpc run config/margin.yaml --out results/margin
# To choose the margin of your own island, add the first three keys to its configuration.

targets: [sweep]
sweep:
  study: operation
  vary:
    intervals.coverage: [0.5, 0.7, 0.8, 0.9, 0.98]
operation:
  strategies: [guarded, sat_res_droop_mm]

# The island of operation.yaml, which explains these keys.
title: The margin of a made-up island in the weather of Sand Point
step_hours: 1
steps: all
horizon: 12

own_grid: true
grid:
  power_unit: kW
  currency: EUR
  frequency: {nominal: 50, min: 49, max: 51}
  generators:
    large diesel: {p_min: 180, p_max: 600, droop_percent: 4, min_up_hours: 3, min_down_hours: 2,
                   price_energy: 0.27, price_hour: 24, price_start: 30}
    small diesel: {p_min: 75, p_max: 300, droop_percent: 4, min_up_hours: 2, min_down_hours: 1,
                   price_energy: 0.29, price_hour: 12, price_start: 15}
  storages:
    battery: {p_min: -600, p_max: 600, x_min: 200, x_max: 2000, droop_percent: 1,
              price_energy: 0.23, charge_efficiency: 0.95, discharge_efficiency: 0.95}
  renewables:
    wind: {p_max: 900, droop_percent: 2}
    pv: {p_max: 300, droop_percent: 2}
  loads: [town]
  shedding: {price_energy: 5}
state:
  energy: {battery: 1000}
  "on": {large diesel: true, small diesel: false}
weather:
  example_start: 2001-01-30T11:00Z
profiles:
  wind: {kind: wind, turbine: E-53/800, hub_height: 60}
  pv: {kind: pv, tilt: 45, azimuth: 180, losses: 0.14}
  town: {kind: daily, scale: 700}
intervals: {method: history, coverage: 0.9}
