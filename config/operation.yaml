# A year of operation: what each strategy costs on an island, against the best possible.
#   droopmpc run THIS_FILE
# As it stands, it runs a made-up plant in the weather of Sand Point, Alaska, with no download.
# For your own island, change the units, then follow the two notes marked YOUR DATA. Or let
# `droopmpc init --from LOG` write a study for the columns of your log.
# `droopmpc init -` prints every other key with its default. An unknown key is an error.

title: A made-up island in the weather of Sand Point
targets: [operation]
assumptions:          # sentences for the report
  - The load, unit sizes and prices are made up, and do not describe the plant of Sand Point.

step_hours: 1         # 0.25 for 15 minutes
steps: all            # the longest good stretch of the data, less its history; or a number
horizon: 12           # steps that a controller looks ahead

own_grid: true        # inherit no unit from the paper's study
grid:
  power_unit: kW      # so energy is in kWh
  currency: EUR
  frequency: {nominal: 50, min: 49, max: 51}    # Hz; leaving the band is a broken limit
  generators:         # any number of each kind, under names of your choice
    large diesel:
      p_min: 180
      p_max: 600
      droop_percent: 4    # a frequency change of 4 % moves the unit by p_max
      price_energy: 0.27  # per kWh: the slope of the fuel curve times the price of fuel
      price_hour: 24      # per running hour: fuel at no load, and maintenance
      price_start: 30
      min_up_hours: 3
      min_down_hours: 2
    small diesel:
      p_min: 75
      p_max: 300
      droop_percent: 4
      price_energy: 0.29
      price_hour: 12
      price_start: 15
      min_up_hours: 2
      min_down_hours: 1
  storages:
    battery:
      p_min: -600         # charging
      p_max: 600
      x_min: 200          # kWh
      x_max: 2000
      droop_percent: 1    # stiff, so that it meets a surprise within the band
      price_energy: 0.23  # what a stored kWh is worth; keep it below the price of fuel
      charge_efficiency: 0.95
      discharge_efficiency: 0.95
      # price_wear: 0.03  # per kWh that it gives
  renewables:
    wind: {p_max: 900, droop_percent: 2}
    pv: {p_max: 300, droop_percent: 2}
  loads: [town]
  shedding: {price_energy: 5}   # what an unserved kWh costs
  # reserve: {share_of_demand: 0.1, price_energy: 1}
  # dump_load: {p_max: 200}

state:                # before the first step
  energy: {battery: 1000}
  "on": {large diesel: true, small diesel: false}

# outages:
#   - {unit: large diesel, start: 2001-06-04, end: 2001-06-11}

weather:
  example_start: 2001-01-30T11:00Z    # for Sand Point only
  # YOUR DATA: a CSV or Excel file with a time column. `droopmpc read FILE` shows how it is read.
  # The study starts as soon as the intervals have their history, unless you set `start`.
  # path: island.csv
  # timezone: Europe/Paris            # of times that carry none; also the report's clock
  # wind_height: 10                   # m, of the anemometer
  # latitude: 48.46                   # for a tilted profile of kind pv, unless the file has them
  # longitude: -5.09
  # columns:                          # only for profiles of kind wind or pv
  #   wind_speed: {column: Wind, unit: m/s}
  #   ghi: {column: Irradiance, unit: W/m2}

# YOUR DATA: one profile for each renewable and load. For power that you measured, write
#   town: {kind: column, column: Load, unit: kW}      # a list of columns is their sum
# A renewable's column must hold what was available, before any curtailment.
profiles:
  wind: {kind: wind, turbine: E-53/800, hub_height: 60}   # its curve is scaled to p_max
  pv: {kind: pv, tilt: 45, azimuth: 180, losses: 0.14}   # soiling, mismatch, wiring and so on
  town: {kind: daily, scale: 700}     # the default daily curve: from 315 to 602 kW

intervals:
  method: history     # each forecast comes from the 28 days before it
  coverage: 0.9       # the share of steps that an interval should hold; more is safer

# With each generator's measured power in your data, the report also shows what the operator did.
# operation:
#   recorded: {large diesel: Gen1, small diesel: Gen2}
charge_setpoint: 0.8  # cycle_charging charges up to this state of charge
