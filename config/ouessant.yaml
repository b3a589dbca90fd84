# A week on Ouessant, off Brittany, with the island's measured load, in kW and euros.
# Its wind and sun are modelled, and the wind is interpolated between 3-hourly values.
#   droopmpc run config/ouessant.yaml --weather Ouessant_data_2016.csv
# The file is published at https://github.com/Microgrids-X/Microgrids.py, under examples/data.
# Every size, gain and price below is OUR ASSUMPTION, not a description of the island's plant.

title: A week on Ouessant
assumptions:
  - The load is measured, and the weather modelled, both for 2016. Unit sizes, droop gains and
    prices are our assumptions, and do not describe the island's plant.

step_hours: 1
steps: 168
horizon: 12

own_grid: true
grid:
  power_unit: kW
  currency: EUR
  generators:
    large diesel:
      p_min: 360
      p_max: 1200
      droop: 1200         # gains in proportion to the ratings
      price_energy: 0.26  # per kWh
      price_hour: 45      # per running hour
      price_start: 60
      min_up_hours: 3
      min_down_hours: 2
    small diesel:
      p_min: 150
      p_max: 600
      droop: 600
      price_energy: 0.28
      price_hour: 22
      price_start: 30
      min_up_hours: 2
      min_down_hours: 1
  storages:
    battery:
      p_min: -1000
      p_max: 1000
      x_min: 300
      x_max: 3000
      droop: 1000
      price_energy: 0.22  # what a stored kWh is worth; below fuel, so diesels do not charge for it
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
  renewables:
    wind: {p_max: 900, droop: 900}
    pv: {p_max: 800, droop: 800}
  loads: [island]
  shedding: {price_energy: 5}

state:
  energy: {battery: 1500}
  "on": {large diesel: false, small diesel: true}

weather:
  path: resources/Ouessant_data_2016.csv
  start: 2016-04-11
  wind_height: 10
  columns:
    wind_speed: {column: Wind}
  credit: >-
    Compiled by Pierre Haessig for Microgrids.py (MIT). Load: EDF open data, cleaned by Benjamin
    Bonvalet and Mohamed Chtiba. PV and wind: PVGIS, © European Communities.

profiles:
  wind: {kind: wind, turbine: E-53/800, hub_height: 60}
  pv: {kind: column, column: Ppv1k, unit: W, scale: 800}   # W per kWp, times 800 kWp
  island: {kind: column, column: Load, unit: kW}

intervals:
  method: history
  coverage: 0.9
