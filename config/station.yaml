# What would a better controller save at a diesel station? 120 days at steps of 10 minutes.
#   droopmpc run config/station.yaml --out results/station
# The plant, its prices, the load and the gusts are MADE UP. Only the hourly wind speeds are real:
# those of Sand Point, Alaska. benchmarks/example_station.py writes the table.

title: A made-up station of five diesels, wind and a battery
targets: [operation]
assumptions:
  - The plant, its prices, the load and the gusts are made up. The hourly wind speeds are those of
    the typical year of Sand Point, Alaska.

step_hours: 0.16666666666666666
steps: 17280
horizon: 48           # eight hours

# The diesels carry the peak without one of the largest. The wind's rating is about the mean load,
# and the battery can stand in for a large diesel for an hour.
own_grid: true
grid:
  power_unit: kW
  currency: EUR
  frequency: {nominal: 50, min: 49, max: 51}
  fuel: {price: 1.1, co2: 2.68}     # EUR and kg for a litre
  generators:
    large 1: &large
      p_min: 420
      p_max: 1400
      fuel_curve: [[350, 113], [700, 196], [1050, 281], [1400, 370]]    # kW, litres an hour
      price_hour: 14                # maintenance
      price_start: 40
      droop_percent: 4
      min_up_hours: 1
      min_down_hours: 0.5
    large 2: *large
    medium 1: &medium
      p_min: 270
      p_max: 900
      fuel_curve: [[225, 76], [450, 130], [675, 186], [900, 245]]
      price_hour: 10
      price_start: 28
      droop_percent: 4
      min_up_hours: 1
      min_down_hours: 0.5
    medium 2: *medium
    small:
      p_min: 150
      p_max: 500
      fuel_curve: [[125, 44], [250, 75], [375, 107], [500, 141]]
      price_hour: 7
      price_start: 18
      droop_percent: 4
      min_up_hours: 1
      min_down_hours: 0.5
  storages:
    battery:
      p_min: -1400
      p_max: 1400
      x_min: 200
      x_max: 1700
      droop_percent: 1
      price_energy: 0.22            # what a stored kWh is worth; below the price of fuel
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
  renewables:
    wind: {p_max: 2400, droop_percent: 2}
  loads: [town]
  shedding: {price_energy: 5}

state:
  energy: {battery: 1000}
  "on": {large 1: true, large 2: false, medium 1: true, medium 2: false, small: false}

weather:
  path: example_station.csv.gz      # beside this file
  start: 2001-01-30                 # the four weeks before it are history
  wind_height: 10

profiles:
  wind: {kind: wind, turbine: E-53/800, hub_height: 60}   # three of them
  town: {kind: column, column: town, unit: kW}

intervals: {method: history, coverage: 0.9}
