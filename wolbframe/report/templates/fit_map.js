// Draws the traps over the fitted map, a period at a time. It needs map.js.
{
  const { map: site, periods, opening } = JSON.parse(document.getElementById("data").textContent);
  const map = new SiteMap("fitted-map", site), layer = svg(map.root, "g", {}), slider = document.getElementById("period");
  const colours = site.shareColours, points = (share) => `${Math.round(100 * share)}%`;
  map.key("a trap, and the share that it found", "circle", { cx: 11, cy: 6, r: 5, fill: colours[colours.length / 2], stroke: INK });

  slider.max = periods.length - 1;
  slider.value = opening;
  slider.oninput = () => {
    const { picture, words, traps } = periods[slider.value], most = traps.reduce((top, trap) => Math.max(top, trap[2]), 0);
    map.paint(picture, "Infected share (%)");
    layer.replaceChildren();
    for (const [east, north, tested, found, predicted] of traps) {
      const fill = colours[Math.min(Math.floor(found * colours.length), colours.length - 1)];
      const dot = svg(layer, "circle", { class: "trap", cx: map.x(east), cy: map.y(north), r: 3 + 5 * Math.sqrt(tested / most), fill, stroke: INK });
      svg(dot, "title", {}, `${points(found)} found, ${points(predicted)} expected`);
    }
    slider.setAttribute("aria-valuetext", words);
    document.getElementById("period-shown").textContent = words;
  };
  slider.oninput();
}
