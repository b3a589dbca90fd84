title: A made-up village in operation
targets: [operation]
step_hours: 1
steps: 12
horizon: 4

own_grid: true
grid:
  power_unit: kW
  currency: EUR
  frequency: {nominal: 50, min: 49, max: 51}
  generators:
    diesel:
      {p_min: 120, p_max: 400, droop_percent: 4, min_up_hours: 2,
       price_energy: 0.27, price_hour: 15, price_start: 20}
  storages:
    battery:
      {p_min: -300, p_max: 300, x_min: 100, x_max: 600, droop_percent: 1, price_wear: 0.01,
       price_energy: 0.22, charge_efficiency: 0.95, discharge_efficiency: 0.95}
  renewables:
    turbine: {p_max: 800, droop_percent: 2}
  loads: [village]
  shedding: {price_energy: 5}
  reserve: {share_of_demand: 0.1, price_energy: 1}

state:
  energy: {battery: 200}
  "on": {diesel: false}

weather: {path: island.csv}
profiles:
  turbine: {kind: column, column: Wind, unit: kW}
  village: {kind: column, column: Load, unit: kW}
intervals: {method: history, pattern_days: 1, calibration_days: 2}
