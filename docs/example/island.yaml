# A made-up village of 400 kW, for a day of Sand Point's weather.
title: A village with two diesels
step_hours: 1
steps: 24
horizon: 6

own_grid: true
grid:
  power_unit: kW
  currency: EUR
  generators:
    large:
      {p_min: 120, p_max: 400, droop: 400, min_up_hours: 2,
       price_energy: 0.27, price_hour: 15, price_start: 20}
    small:
      {p_min: 45, p_max: 150, droop: 150, price_energy: 0.30, price_hour: 6, price_start: 8}
  storages:
    battery:
      {p_min: -300, p_max: 300, x_min: 100, x_max: 900, droop: 300,
       price_energy: 0.22, charge_efficiency: 0.95, discharge_efficiency: 0.95}
  renewables:
    turbine: {p_max: 800, droop: 800}
    roofs: {p_max: 200, droop: 200}
  loads: [village]
  shedding: {price_energy: 5}

state:
  energy: {battery: 400}
  "on": {large: true, small: false}

weather:
  start: 2001-04-08T21:00Z

profiles:
  turbine: {kind: wind, turbine: E48/800, hub_height: 50}
  roofs: {kind: pv, tilt: 40}
  village: {kind: daily, scale: 450}

robustness:
  strategies: [sat_res_droop_mm, sat_res_droop_mm_plain, certainty_equivalent, load_following]
  realizations: [worst, nominal]
  seeds: []
