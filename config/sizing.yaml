# How large should the battery, the wind turbines and the PV be? 27 years of operation.
#   droopmpc run config/sizing.yaml --out results/sizing
# To size your own island, add the first three keys to its configuration.

targets: [sweep]
sweep:
  study: operation
  vary:
    grid.storages.battery.x_max: [500, 1500, 4000]
    grid.renewables.wind.p_max: [900, 1500, 2400]
    grid.renewables.pv.p_max: [0, 400, 1000]
  prices:             # made up: the annuity and upkeep of one kWh or kW, for a year
    grid.storages.battery.x_max: 35
    grid.renewables.wind.p_max: 220
    grid.renewables.pv.p_max: 110
operation:
  strategies: [sat_res_droop_mm, load_following]    # guarded takes several times as long

# The island of operation.yaml, which explains these keys.
title: Sizing a made-up island in the weather of Sand Point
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
