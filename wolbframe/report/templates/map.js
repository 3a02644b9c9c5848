// A site drawn from above, north up, from what report/map.py gives. It needs chart.js.

const NO_HABITAT = "#d4d4d4", SURROUNDINGS = "#eaf2e3";

class SiteMap {
  // Redraws the figure with this id. Places are in metres east and north of the site's middle.
  constructor(id, site) {
    const figure = document.getElementById(id), [west, south, east, north] = site.bounds;
    const scale = Math.min(540 / (east - west), 480 / (north - south)), height = scale * (north - south);
    figure.replaceChildren(figure.firstElementChild);
    this.site = site;
    this.x = (metres) => 270 + scale * (metres - (west + east) / 2);
    this.y = (metres) => scale * (north - metres);
    this.root = svg(figure, "svg", { viewBox: `0 0 540 ${height + 56}`, role: "img", "aria-label": figure.textContent });
    this.legend = Object.assign(html(figure, "div"), { className: "legend" });
    this.foot = height + 22;

    const frame = { x: west, y: -north, width: east - west, height: north - south };
    const ground = svg(this.root, "g", { transform: `translate(${this.x(0)} ${this.y(0)}) scale(${scale})` });
    svg(svg(ground, "clipPath", { id: `${id}-habitat` }), "path", { d: site.habitat });
    svg(ground, "rect", { ...frame, fill: NO_HABITAT });
    const land = svg(ground, "g", { "clip-path": `url(#${id}-habitat)` });
    svg(land, "rect", { ...frame, fill: SURROUNDINGS });
    this.image = svg(land, "image", { ...frame, preserveAspectRatio: "none", style: "image-rendering: pixelated" });
    const crowded = site.zones.length > 60;
    const line = { stroke: INK, "stroke-width": crowded ? 0.4 : 1, "vector-effect": "non-scaling-stroke", "stroke-linejoin": "round" };
    this.fills = site.zones.map((zone) => svg(land, "path", { d: zone.path, fill: "none" }));
    this.zones = site.zones.map((zone) => svg(ground, "path", { class: "zone", d: zone.path, fill: "transparent", ...line }));
    site.zones.forEach((zone, index) => svg(this.zones[index], "title", {}, zone.name));
    if (!crowded) for (const zone of site.zones) this.name(zone, scale);
    this.ruler(scale);
    this.key("no habitat", "rect", { width: 22, height: 12, fill: NO_HABITAT });
  }

  key = Chart.prototype.key;

  // A name stands in its zone if it fits there.
  name({ name, spot: [east, north, radius] }, scale) {
    const size = Math.min(13, (2.3 * radius * scale) / (0.55 * Math.max(name.length, 3)));
    const halo = { stroke: "#fff", "stroke-width": 2.5, "stroke-linejoin": "round", "paint-order": "stroke", "pointer-events": "none" };
    if (size >= 8) svg(this.root, "text", { x: this.x(east), y: this.y(north) + size / 3, "font-size": size, "text-anchor": "middle", ...halo }, name);
  }

  ruler(scale) {
    const metres = ticks([0, 360 / scale], 0)[1], left = 536 - metres * scale;
    svg(this.root, "path", { d: `M${left} ${this.foot + 7}v6H536v-6`, stroke: INK, fill: "none" });
    svg(this.root, "text", { x: 536, y: this.foot + 28, "text-anchor": "end" }, metres < 1000 ? `${compact(metres)} m` : `${compact(metres / 1000)} km`);
  }

  colourBar(label, colours, top) {
    const left = 8, width = 300, step = width / colours.length;
    svg(this.root, "text", { x: left, y: this.foot - 4 }, label);
    colours.forEach((fill, index) => svg(this.root, "rect", { x: left + index * step, y: this.foot + 2, width: step + 0.5, height: 11, fill }));
    for (const tick of ticks([0, top], 0)) {
      const x = left + (width * tick) / top;
      svg(this.root, "path", { d: `M${x} ${this.foot + 13}v3`, stroke: INK });
      svg(this.root, "text", { x, y: this.foot + 28, "text-anchor": "middle" }, compact(tick));
    }
  }

  // Shows a picture of a share on the cells, in place of the last one.
  paint(picture, label) {
    if (!this.image.hasAttribute("href")) this.colourBar(label, this.site.shareColours, 100);
    this.image.setAttribute("href", picture);
  }

  // Colours each zone by an amount, and gives it words to show under the pointer. A zone with none is white.
  shade(amounts, label, words) {
    const colours = this.site.amountColours, top = Math.max(...amounts);
    amounts.forEach((amount, index) => {
      this.fills[index].setAttribute("fill", amount ? colours[Math.ceil((amount / top) * colours.length) - 1] : "#fff");
      this.zones[index].firstChild.textContent = words[index];
    });
    if (top) this.colourBar(label, colours, top);
  }
}
