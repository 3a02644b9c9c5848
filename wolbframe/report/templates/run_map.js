// What a run's page shows of an open site. It needs map.js, and run.js calls it.

const slider = document.getElementById("day"), zonePicker = document.getElementById("zone");
const MOST_ROWS = 1000, ROWS_IN_VIEW = 9;

// Each release as [day, size, zone].
const visits = (plan) => plan.releases.flatMap(([day], index) => data.splits[plan.splits[index]].flatMap((part, zone) => (part ? [[day, part, zone]] : [])));
const zoneName = (zone) => data.map.zones[zone].name;

function zoneTotals(plan) {
  const zones = data.hectares.map((hectares, zone) => ({ name: zoneName(zone), hectares, released: 0, releases: 0, first: null, last: null }));
  for (const [day, size, index] of visits(plan)) {
    const zone = zones[index];
    Object.assign(zone, { released: zone.released + size, releases: zone.releases + 1, first: zone.first ?? day, last: day });
  }
  return zones;
}

function drawZones(plan) {
  for (const part of document.querySelectorAll(".zoned")) part.hidden = !plan.splits;
  document.getElementById("no-zones").hidden = Boolean(plan.splits);
  if (!plan.splits) return;
  const zones = zoneTotals(plan), map = new SiteMap("release-map", data.map), each = zones.map((zone) => zone.released / zone.hectares);
  map.shade(each, `${counted} a hectare`, zones.map((zone, index) =>
    `${zone.name}: ${count(zone.released)} in ${plural(zone.releases, "release")}, ${count(each[index])} a hectare`));
  if (each.includes(0)) map.key("no release", "rect", { width: 22, height: 12, fill: "#fff", stroke: INK });
  if (data.surroundings) map.key("wild surroundings", "rect", { width: 22, height: 12, fill: SURROUNDINGS });

  map.zones.forEach((outline, zone) => {
    outline.classList.toggle("picked", zonePicker.selectedIndex === zone + 1);
    outline.onclick = () => {
      zonePicker.selectedIndex = zonePicker.selectedIndex === zone + 1 ? 0 : zone + 1;
      drawZones(plan);
    };
  });
  const days = ({ first, last }) => (first === last ? (first ?? "") : `${first}–${last}`);
  fill("zones", ["Zone", "Hectares", counted, "A hectare", "Releases", "Days"], zones.map((zone, index) =>
    [zone.name, compact(zone.hectares), ...(data.releasable[index] ? [count(zone.released), count(each[index]), zone.releases] : ["no access", "", ""]), days(zone)]));
  const rows = visits(plan).filter(([, , zone]) => [0, zone + 1].includes(zonePicker.selectedIndex));
  fill("releases", ["Zone", "Day", ...dated("Date"), counted], rows.slice(0, MOST_ROWS).map(([day, size, zone]) => [zoneName(zone), day, ...dated(day), count(size)]));
  say("more-rows", rows.length > MOST_ROWS ? `These are the first ${count(MOST_ROWS)} of ${count(rows.length)} releases. The release sheet has them all.`
    : rows.length > ROWS_IN_VIEW ? `Scroll for all ${count(rows.length)} releases.` : "");
  say("more-zones", zones.length > ROWS_IN_VIEW ? `Scroll for all ${count(zones.length)} zones.` : "");
}

function drawSpread(plan) {
  const map = new SiteMap("share-map", data.map), { coverage, hold } = data.goal;
  const until = Math.min(data.times.at(-1), Math.max(plan.pictures.at(-1)[0], plan.days + hold));
  const chart = new Chart("coverage", dayAxis("Days from the start", [0, until], 1), ["Area in the target (%)", [0, 102]]);
  drawSeason(chart, 100);
  chart.line(data.times.map((time, index) => [time, 100 * plan.coverage[index]]), INFECTED, "coverage");
  chart.line([[0, 100 * coverage], [until, 100 * coverage]], GREY, `${compact(100 * coverage)}% needed`, 1, "2 3");
  chart.line([[plan.days, 0], [plan.days, 102]], INK, "deadline", 1, "6 4");
  const marker = chart.dot([0, 0], "#fff", "the map's day");

  slider.max = plan.pictures.length - 1;
  slider.value = plan.pictures.findIndex(([day]) => day >= plan.days);
  slider.oninput = () => {
    const [day, picture] = plan.pictures[slider.value], index = data.times.indexOf(day);
    map.paint(picture, "Infected share (%)");
    marker.setAttribute("cx", chart.x(day));
    marker.setAttribute("cy", chart.y(100 * plan.coverage[index]));
    slider.setAttribute("aria-valuetext", when(day));
    say("day-shown", `At ${day ? "the end of " : ""}${when(day)}, ${percent(plan.shares[index])} of the site's adults are infected, and coverage is ${percent(plan.coverage[index])}.`);
  };
  slider.oninput();
}

// A cell that a spreadsheet takes as text, by the rule of the run folder's files.
function textCell(text) {
  return `"${text.replace(/(^|;)(?=['"\s]*[=+\-@])/g, "$1'").replaceAll('"', '""')}"`;
}

// One feature a zone. Each has the same properties, so that a GIS gives every column one type.
function downloadMap(plan) {
  const features = zoneTotals(plan).map(({ name, hectares, released, releases, first, last }, zone) => {
    const feature = data.geojson.features[zone], dates = data.startDate && { first_date: first && date(first), last_date: last && date(last) };
    const own = { zone: name, hectares, released, per_hectare: Math.round(released / hectares), releases, first_day: first, last_day: last, ...dates, days: plan.days };
    return { ...feature, properties: { ...feature.properties, ...own } };
  });
  save(JSON.stringify({ type: "FeatureCollection", features }), "application/geo+json", `plan-by-day-${plan.days}.geojson`);
}
