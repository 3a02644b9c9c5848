# The rest of the campaign. Plan it with: wolbframe --config plan.yaml
# The site carries 4,152 wild adults a hectare (95% interval: 3,164 to 5,605).
# model.sigma = 0.001168 (0.0008648 to 0.001532)
# The monthly root-mean-square error of the infected share is 0.008.
# At the last record, day 47 (2027-04-16), the model has 37,417 wild and 10,219 infected adults on the site, and an infected share of 21%.
# At the fitted values, with no further release, the infection dies out.
# The state at the last record, for the whole site: x = 37,416.7, y = 10,219.2.
# Each scenario reaches its own such state by replaying site.past_releases.
strategy: {name: direct}
model: {rho_n: 4.55, delta_n: 0.03571428571428571, sigma: 0.0011675174374831951, rho_w: 4.095, delta_w: 0.03968253968253968,
  nu: 0.95, eta: 0.98, omega: 0.001, name: wmel}
release: {period: 1, capacity: 9000.0, timing: start, max_days: 60}
target: secure
uncertainty:
  name: field
  spread: 0
  reliability: 0.95
  ranges:
    sigma: [0.0008648247668921423, 0.0015322488361352777]
  scenarios: 1024
  seed: 0
site:
  hectares: 12.0
  wild: null
  infected: 0.0
  start_date: '2027-04-17'
  past_releases: [3100.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2900.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2800.0, 0.0, 0.0,
    0.0, 0.0, 0.0, 0.0, 2600.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2600.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
    0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
