// Draws the front, and everything about the plan that the reader picks.

const data = JSON.parse(document.getElementById("data").textContent);
const picker = document.getElementById("plan");
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const total = (releases) => releases.reduce((sum, [, size]) => sum + size, 0);
const plural = (number, word) => `${count(number)} ${word}${number === 1 ? "" : "s"}`;
const date = (day) => new Date(Date.parse(data.startDate) + (day - 1) * 864e5).toISOString().slice(0, 10);
const dated = (...cells) => (data.startDate ? cells.map((cell) => (typeof cell === "number" ? date(cell) : cell)) : []);
const when = (day) => (day === 0 ? "the start" : `day ${count(day)}${data.startDate ? ` (${date(day)})` : ""}`);
const shortDate = (day) => new Date(date(day)).toLocaleDateString("en-GB", { day: "numeric", month: "short", year: "2-digit", timeZone: "UTC" });
// An axis of days, with their dates if there are any. Time 0 is the start of day 1.
const dayAxis = (label, span, first = 0) => [label, span, data.startDate && ((tick) => shortDate(tick + first))];
const say = (id, text) => (document.getElementById(id).textContent = text);
const fate = (plan) => (plan.diesOut ? "dies out" : plan.fades ? "fades" : "");
const counted = data.survival < 1 || data.delay ? "To put out" : "Mosquitoes";
const weekOf = (day) => Math.ceil(day / 7);
const weekTotal = (plan, week) => total(plan.releases.filter(([day]) => weekOf(day) === week));

function fill(id, header, rows) {
  const table = document.getElementById(id);
  table.replaceChildren();
  for (const row of [header, ...rows]) {
    const line = html(table, "tr");
    for (const cell of row) html(line, row === header ? "th" : "td", cell);
  }
}

// The populations up to a time, with each release as the jump that it is.
function course(plan, until) {
  const released = new Map(plan.releases.map(([day, size]) => [day + data.delay, size * data.survival]));
  return data.times.flatMap((time, index) => {
    const [wild, infected] = plan.populations[index];
    const before = data.timing === "end" ? (released.get(time) ?? 0) : 0;
    const after = data.timing === "start" ? (released.get(time + 1) ?? 0) : 0;
    return time > until ? [] : [[time, wild, infected - before], [time, wild, infected + after]];
  });
}

function band(plan, quantity, until, scale = 1) {
  const side = (end) => data.times.flatMap((time, index) => (time > until ? [] : [[time, scale * plan.band[index][quantity][end]]]));
  return [...side(0), ...side(1).reverse()];
}

// The season behind a chart, as high as it where the season peaks. On an axis of days, each is half a day later.
function drawSeason(chart, top, shift = 0) {
  const points = data.season?.points.map(([time, height]) => [time + 0.5 + shift, 0.96 * top * height]);
  if (points) chart.area([[-1, 0], [-1, points[0][1]], ...points, [points.at(-1)[0], 0]], GREY, data.season.label, 0.13);
}

function drawFront(chosen) {
  const points = data.plans.map((plan) => [plan.days, plan.cost]);
  const chart = new Chart("front", dayAxis("Deadline (days)", [points[0][0] - 1, points.at(-1)[0] + 1]), [data.costAxis || "Mosquitoes released", [0, 1.1 * points[0][1] || 1]]);
  chart.line(points, GREY, "", 1);
  points.forEach((point, index) => {
    const { label, days } = data.plans[index], picked = index === chosen;
    const colour = picked ? INFECTED : WILD, [inside, rim] = fate(data.plans[index]) ? ["#fff", colour] : [colour, "#fff"];
    const dot = chart.dot(point, inside, "", picked ? 6.5 : label ? 4.5 : 3, rim);
    dot.dataset.days = days;
    svg(dot, "title", {}, `Day ${days}: ${data.costAxis ? data.plans[index].price : `${count(point[1])} mosquitoes`}`);
    const anchor = index > 0 && index === points.length - 1 ? "end" : "start";
    if (label) svg(chart.root, "text", { x: chart.x(point[0]) + 5, y: chart.y(point[1]) - 10, "text-anchor": anchor }, label);
  });
  const fates = [...new Set(data.plans.map(fate))].filter(Boolean);
  chart.key(fates.join(" or "), "circle", { cx: 11, cy: 6, r: 4, fill: "#fff", stroke: WILD });
  chart.root.onclick = (event) => {
    const click = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.root.getScreenCTM().inverse());
    const distances = points.map(([x, y]) => Math.hypot(chart.x(x) - click.x, chart.y(y) - click.y));
    show(distances.indexOf(Math.min(...distances)));
  };
}

function drawSchedule(plan) {
  const top = 1.08 * Math.max(1, ...plan.releases.map(([, size]) => size));
  const chart = new Chart("schedule", dayAxis("Day", [0.3, plan.days + 0.7]), ["Mosquitoes released", [0, top]]);
  drawSeason(chart, top, 0.5);
  for (const [day, size] of plan.releases) {
    const bar = chart.area([[day - 0.4, 0], [day - 0.4, size], [day + 0.4, size], [day + 0.4, 0]], INFECTED, "", 1);
    svg(bar, "title", {}, `${count(size)} on ${when(day)}`);
  }
}

function drawPopulations(plan) {
  const until = Math.floor(1.5 * plan.days) + 7, path = course(plan, until);
  const bands = plan.band ? [0, 1].map((quantity) => band(plan, quantity, until)) : [];
  const top = 1.08 * Math.max(...path.flatMap((point) => point.slice(1)), ...bands.flat().map((point) => point[1]));
  const chart = new Chart("populations", dayAxis("Days from the start", [0, until], 1), ["Adults on the site", [0, top]]);
  drawSeason(chart, top);
  [[WILD, "wild"], [INFECTED, "infected"]].forEach(([colour, label], quantity) => {
    if (plan.band) chart.area(bands[quantity], colour, quantity ? "90% of scenarios" : "");
    chart.line(path.map((point) => [point[0], point[quantity + 1]]), colour, label);
    const level = data.plane?.saddle[quantity];
    if (data.secure && level) chart.line([[0, level], [until, level]], colour, `${label} at the saddle`, 1, "2 3");
  });
  chart.line([[plan.days, 0], [plan.days, top]], INK, "deadline", 1, "6 4");
}

function drawPlane(plan) {
  if (!data.plane) return;
  const { wild, saddle, infected, separatrix, nullclines } = data.plane;
  const path = course(plan, Infinity), pairs = (points) => points.map((point) => point.slice(1));
  const [right, top] = [0, 1].map((axis) => 1.1 * Math.max(wild[axis], infected[axis], ...path.map((point) => point[axis + 1])));
  const chart = new Chart("plane", ["Wild adults", [0, right]], ["Infected adults", [0, top]]);
  if (separatrix.length) {
    chart.area([[0, 0], ...separatrix, [separatrix.at(-1)[0], 9 * top], [0, 9 * top]], GREEN, "infection establishes", 0.09);
    chart.line(separatrix, GREEN, "separatrix");
  }
  if (data.secure) chart.area([[0, saddle[1]], saddle, [saddle[0], top], [0, top]], GREEN, "secure region", 0.25);
  nullclines.forEach((lines, axis) => lines.forEach((line, index) =>
    chart.line(line, axis ? INFECTED : WILD, index ? "" : `${axis ? "infected" : "wild"} nullcline`, 1, "5 4")));
  const end = path.findIndex(([time]) => time === plan.days) + 2;
  chart.line(pairs(path.slice(0, end)), INK, "path to the deadline");
  chart.line(pairs(path.slice(end - 1)), INK, "afterwards", 1.5, "2 3");
  chart.dot(wild, INK, "stable equilibrium");
  chart.dot(infected, INK);
  chart.dot(saddle, "#fff", "saddle");
}

function drawShare(plan) {
  const until = Math.min(data.times.at(-1), Math.max(1.15 * (plan.settles ?? Infinity), 1.5 * plan.days + 7));
  const chart = new Chart("share", dayAxis("Days from the start", [0, until], 1), ["Infected share (%)", [0, 100]]);
  drawSeason(chart, 100);
  if (plan.band) chart.area(band(plan, 2, Infinity, 100), INFECTED, "90% of scenarios");
  chart.line(data.times.map((time, index) => [time, 100 * plan.shares[index]]), INFECTED, "infected share");
  chart.line([[0, 100 * data.protectiveShare], [until, 100 * data.protectiveShare]], GREY, `${100 * data.protectiveShare}%`, 1, "2 3");
  chart.line([[plan.days, 0], [plan.days, 100]], INK, "deadline", 1, "6 4");
}

function describe(plan) {
  const last = plan.releases.at(-1), days = plan.releases.length;
  say("chosen", `The plan for ${when(plan.days)}`);
  say("summary", last
    ? `Release ${count(total(plan.releases))} mosquitoes in ${plural(plan.visits, "release")}${plan.visits > days ? ` on ${plural(days, "day")}` : ""}, ${days > 1 ? "the last " : ""}on ${when(last[0])}, to reach the target on ${when(plan.days)}.${data.costAxis ? ` The cost is ${plan.price}.` : ""}`
    : `With no release, the site is in the target on ${when(plan.days)}.`);
  say("fate", plan.diesOut ? "Do not use this plan: after it, the infection dies out." : plan.fades ? `This plan does not last: the target is lost again on ${when(plan.fades)}.` : "");
  document.getElementById("fate").hidden = !(plan.diesOut || plan.fades);
  if (!data.splits) fill("releases", ["Day", ...dated("Date"), counted], plan.releases.map(([day, size]) => [day, ...dated(day), count(size)]));
  const weeks = Array.from({ length: last ? weekOf(last[0]) : 0 }, (_, index) => index + 1);
  fill("weeks", ["Week", "Days", ...dated("From"), counted],
    weeks.map((week) => [week, `${7 * week - 6}–${7 * week}`, ...dated(7 * week - 6), count(weekTotal(plan, week))]));
}

function describeOnward(plan) {
  const mark = `${100 * data.protectiveShare}%${data.protectiveArea ? ` on ${compact(100 * data.protectiveArea)}% of the site` : ""}`;
  const protects = plan.protects === null ? `does not stay above ${mark}` : `stays above ${mark} from ${when(plan.protects)}`;
  const settles = plan.diesOut || data.finalShare === null ? "" : plan.settles === null ? ", and has not settled after ten years"
    : plan.settles === 0 ? `, and has settled at ${percent(data.finalShare)}` : `, and settles at ${percent(data.finalShare)} by ${when(plan.settles)}`;
  say("milestones", `${plan.band ? "At the central parameters, the" : "The"} infected share ${protects}${settles}.`);
  if (data.varies) {
    say("on-time", percent(plan.onTime));
    say("establishes", percent(plan.establishes));
  }

  const ranked = Object.entries(plan.influence).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  const [name, effect] = ranked[0] ?? ["", 0];
  say("decisive", effect ? `${name} matters most: the plan is at risk when it is ${effect > 0 ? "low" : "high"}.` : "");
  fill("influence", ["Parameter", "Percentage points"], ranked.map(([name, effect]) => [name, `${effect > 0 ? "+" : ""}${(100 * effect).toFixed(1)}`]));
}

function save(text, type, download) {
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([text], { type })), download }).click();
}

// One table that `wolbframe evaluate` reads back. A week's total stands once, beside its first release.
function download(plan) {
  const releases = data.splits ? visits(plan) : plan.releases;
  const rows = releases.map(([day, size, zone], index) => {
    const first = index === 0 || weekOf(releases[index - 1][0]) < weekOf(day);
    return [day, ...dated(day), ...(data.splits ? [textCell(zoneName(zone))] : []), size, weekOf(day), first ? weekTotal(plan, weekOf(day)) : ""];
  });
  const header = ["day", ...dated("date"), ...(data.splits ? ["zone"] : []), "count", "week", "week_total"];
  const text = [header, ...rows].map((row) => `${row.join(",")}\r\n`).join("");
  // Excel needs a byte-order mark to read names as UTF-8.
  save(/[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text, "text/csv", `releases-by-day-${plan.days}.csv`);
}

function show(index) {
  const plan = data.plans[index], followed = "shares" in plan;
  picker.selectedIndex = index;
  for (const part of document.querySelectorAll(".followed")) part.hidden = !followed;
  document.getElementById("unfollowed").hidden = followed;
  say("reliability", data.reliability ? `It meets its deadline in ${percent(data.reliability[index])} of the scenarios that the search never saw.` : "");
  drawFront(index);
  for (const draw of [describe, drawSchedule, ...(followed ? [describeOnward, drawPopulations, drawPlane, drawShare] : [])]) draw(plan);
  if (data.splits) drawZones(plan);
  if (data.map && followed) drawSpread(plan);
}

const current = () => data.plans[picker.selectedIndex];
picker.onchange = () => show(picker.selectedIndex);
for (const button of document.querySelectorAll("[data-mark]")) button.onclick = () => show(data.marks[button.dataset.mark]);
document.getElementById("download").onclick = () => download(current());
if (data.splits) {
  document.getElementById("download-map").onclick = () => downloadMap(current());
  zonePicker.onchange = () => drawZones(current());
}
show(data.marks.knee);
