# The paper's case study, and the default of every key. A configuration of your own needs only
# the keys that it changes. An unknown key is an error.

title: The paper's case study
targets: [all]        # what `droopmpc run` makes without --target
assumptions: []       # sentences for the report, such as where your unit sizes come from

step_hours: 0.25      # sampling time
steps: 576            # six days; all takes the longest good stretch of the data
horizon: 32           # eight hours
plant_step_hours: null    # a finer step for the plant, in the target `operation`

# Table I of the paper. The renewables' p_max is our assumption.
# Set a unit to null to remove it, or add `own_grid: true` to inherit no unit at all.
grid:
  power_unit: pu      # pu, W, kW or MW; energy is this times hours
  currency: null      # a label for costs
  generators:
    diesel:
      p_min: 0.2
      p_max: 1
      u_min: -5       # setpoint limits are optional
      u_max: 5
      droop: 1        # inverse droop gain
      cost: 1         # weights per step; or price_energy, price_hour and price_start
      cost_on: 0.2
      cost_switch: 0.3
      min_up_hours: 0
      min_down_hours: 0
      # fuel_curve: [[100, 32], [300, 82]]   # power and litres an hour; needs grid.fuel
  storages:
    battery:
      p_min: -1
      p_max: 1
      x_min: 0
      x_max: 6
      u_min: -5
      u_max: 5
      droop: 1
      cost: 0.9       # the worth of stored energy; or price_energy
      charge_efficiency: 1
      discharge_efficiency: 1
      self_discharge: 0   # the share of its energy above x_min that it loses in an hour
  renewables:
    wind: {p_min: 0, p_max: 2, u_min: -5, u_max: 5, droop: 1}
    pv: {p_min: 0, p_max: 2, u_min: -5, u_max: 5, droop: 1}
  loads: [load]
  shedding: null      # {price_energy: ...} or {cost: ...} allows unserved demand
  min_generators: 0   # so many always run
  fuel: null          # {price: 1.2, co2: 2.68}, both for a litre
  frequency: null     # {nominal: 50} allows droop_percent; min and max add a band
  reserve: null       # such as {share_of_demand: 0.1, share_of: {wind: 0.5}}
  dump_load: null     # {p_max: ...}

state:
  energy: {battery: 2}
  "on": {diesel: false}   # our assumption

outages: []           # such as [{unit: diesel, start: 2001-04-07, end: 2001-04-08T12:00}]

weather:
  path: null          # a file or folder, such as resources/arm; null is pvlib's Sand Point year
  start: null         # such as 2022-08-01; null is where the data starts
  example_start: "2001-04-06T09:00Z"   # local midnight; the start when path and start are null
  download: null      # from ARM Live: see graciosa.yaml
  irradiance: measured    # or clear_sky, for files without irradiance
  max_gap_hours: 1    # shorter gaps are filled and counted; a longer one stops the run
  clean: true         # spikes, stuck sensors and dead meters count as gaps
  year: null          # dates a typical year, or a year of values without times; null is 2001
  latitude: null      # null takes these four from the files
  longitude: null
  wind_height: null
  credit: null
  usual_wind_height: 10   # m, where neither the files nor wind_height say
  # For a table of your own:
  columns: {}         # such as {wind_speed: {column: Wind, unit: km/h}}
  timezone: UTC       # of times that carry none
  stamp: start        # or end: which end of its interval a time marks
  time_column: null   # null detects these five
  date_order: null    # day_first, month_first or year_first
  decimal: null       # "." or ","
  encoding: null
  sheet: null

# Where each renewable's available power and each load come from. All are our assumptions.
# A column of your table: {kind: column, column: Load, unit: kW}; a list of columns is their sum
# Your own turbine: {kind: wind, power_curve: curve.csv, cut_out: 25, hub_height: 30}
# Your own past forecasts, in any profile: forecast: {path: forecasts.csv, unit: kW}
# An azimuth of null faces the equator.
profiles:
  wind: {kind: wind, turbine: E48/800, hub_height: 50, roughness_length: 0.03}
  pv: {kind: pv, tilt: 0, azimuth: null, temperature_coefficient: -0.004, usual_temp_air: 20,
       losses: 0}     # a real system loses about 0.14
  load:
    kind: daily
    scale: 1
    values: [0.52, 0.48, 0.46, 0.45, 0.46, 0.50, 0.58, 0.68, 0.74, 0.73, 0.71, 0.70,
             0.70, 0.68, 0.66, 0.66, 0.70, 0.77, 0.84, 0.86, 0.82, 0.73, 0.63, 0.56]

intervals:
  method: fixed       # the paper's hypothetical intervals; or history
  renewables: 0.2     # fixed: plus and minus this share of the series
  loads: 0.1
  coverage: 0.9       # history: the share of steps that each interval should hold
  pattern_days: 7     # history: days that make the daily pattern
  calibration_days: 21    # history: days of past errors that set the width
  half_life_hours: 12     # history: how fast the latest departure from the pattern fades

solver: cbc           # or highs, dp (the dynamic program) or auto (the quickest that applies)
formulation: fast     # or literal
tie_break: store_first    # among equal optima; or curtail_first
tie_seed: null        # a number chooses at random among equal optima
time_limit: 60        # seconds for one problem
open_loop_parts: 1    # jobs for each controller's open loop

# The target `robustness`: every strategy in every realization.
robustness:
  strategies: [prescient, mm, sat_mm, res_droop_mm, sat_res_droop_mm, sat_mm_plain,
               sat_res_droop_mm_plain, guarded, certainty_equivalent, load_following,
               cycle_charging]
  realizations: [worst, nominal, best, measured]
  seeds: [1, 2]       # one random realization inside the intervals for each

# The target `operation`: every strategy in the measured series, against the optimum.
operation:
  strategies: [optimum, prescient, sat_res_droop_mm, guarded, certainty_equivalent,
               load_following, cycle_charging, station, station_tuned]
  solver: auto
  recorded: {}        # the log's column of each generator, such as {diesel: Gen1}
  # Your station's own rule. These are its defaults:
  # station: {start_at: 0.9, stop_at: 0.7, charge_from: 0.4, charge_to: 0.8, loading: 0.8,
  #           base_loading: 0, swap_hours: 1}
charge_setpoint: 0.8  # cycle_charging charges up to this state of charge

# `droopmpc serve`, `droopmpc demo` and `Operator`.
live:
  strategy: guarded
  max_age_steps: 3    # with older measurements, the plan is the fallback

# The target `ties`: the paper's closed loops, choosing at random among equally good plans.
ties:
  seeds: [1, 2, 3, 4, 5]

plots:
  width: 7.2          # inches: two columns of a journal page
  dpi: 200
  font_size: 8

# The target `sweep`: the study for each start and each combination of values.
sweep:
  starts: []          # such as [2001-01-10, 2001-07-10]
  vary: {}            # such as {intervals.renewables: [0.1, 0.3]}
  study: paper        # or operation
  prices: {}          # operation: a yearly price for each unit of a varied value
