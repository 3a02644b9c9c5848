site:
  map: examples/made_up_town.geojson
  zones: [Market, Station, Centre, Lakeside]
  start_date: 2027-03-01
  surroundings: 400 # These two keep the example quick. Leave them out for a real site.
  cell: 75
release: {period: 7, weekdays: [mon], capacity: 50000}
cost: {mosquito: 0.02, visit: 40, currency: USD}
strategy: {name: direct, days: [150]}
