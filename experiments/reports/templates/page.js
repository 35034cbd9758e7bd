// Draws the charts, those on screen first.

const report = JSON.parse(document.getElementById("document").textContent);
const charts = [];
const stale = new Set();
let view = null;
let drawing = false;

function isOnScreen({ element }) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

async function draw(chart) {
  const { element, spec, timed } = chart;
  const layout = { ...structuredClone(spec.layout), width: element.clientWidth };
  // On a narrow screen the legend wraps, and must not take the plot's room.
  const entries = spec.data.filter((trace) => trace.name && trace.showlegend !== false).length;
  if (layout.width < 450 && layout.showlegend !== false) {
    layout.height += 10 * entries;
    layout.legend = { ...layout.legend, font: { size: 10 } };
    layout.margin = { l: 66, r: 18, ...layout.margin };
  }
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger scrolls the page
  const data = timed ? timed.figure(layout) : structuredClone(spec.data);
  await Plotly.react(element, data, layout, {
    displaylogo: false,
    showTips: false,
    doubleClick: timed ? false : "reset",
    modeBarButtons: [timed ? ["toImage"] : ["toImage", "resetScale2d"]],
    toImageButtonOptions: { format: "svg", filename: spec.name },
  });
  if (!chart.drawn) timed?.listen();
  chart.drawn = true;
}

async function redraw(changed) {
  view?.fit(charts.find((chart) => chart.timed).element.clientWidth - 104);
  for (const chart of changed) stale.add(chart);
  if (drawing) return;
  drawing = true;
  document.body.ariaBusy = "true";
  while (stale.size) {
    await new Promise((resume) => setTimeout(resume)); // lets the page scroll between charts
    const chart = [...stale].find(isOnScreen) ?? [...stale][0];
    stale.delete(chart);
    await draw(chart);
  }
  drawing = false;
  document.body.ariaBusy = "false";
}

function make(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** A Plotly label as plain text. Only entities need undoing, since labels hold no tags. */
function plainText(label) {
  return new DOMParser().parseFromString(label, "text/html").body.textContent;
}

function showReadout(event) {
  const ready = charts.filter((chart) => chart.timed && chart.drawn && !stale.has(chart));
  const chart = ready.find(({ element }) => element.contains(event.target));
  const time = chart?.timed.timeAt(event) ?? null;
  for (const each of charts) if (each.drawn) each.timed?.mark(isOnScreen(each) ? time : null);
  const box = document.getElementById("readout");
  box.hidden = time === null;
  if (time === null) return;
  const { title, lines } = chart.timed.read(time);
  box.replaceChildren(make("b", title));
  for (const [colour, name, value] of lines) {
    const [row, swatch] = [make("div"), make("i")];
    swatch.style.background = colour;
    row.append(swatch, make("span", plainText(name)), make("span", value));
    box.append(row);
  }
  const fitsRight = event.clientX + box.offsetWidth + 32 < innerWidth;
  box.style.left = `${Math.max(0, event.clientX + (fitsRight ? 16 : -16 - box.offsetWidth))}px`;
  box.style.top = `${Math.min(event.clientY + 12, innerHeight - box.offsetHeight - 8)}px`;
}

if (report.time) {
  const { edges, step, offsets, zone } = report.time;
  const clock = new Clock(await unpack(edges, Float64Array), step, offsets);
  view = new TimeWindow(clock, zone, () => redraw(charts.filter((chart) => chart.timed)));
  for (const kind of ["pointermove", "pointerdown", "scroll"]) document.addEventListener(kind, showReadout);
}
for (const [index, element] of document.querySelectorAll(".chart").entries()) {
  const spec = report.charts[index];
  const chart = { spec, element };
  if (spec.data[0]?.packed) {
    const values = await Promise.all(spec.data.map(({ packed }) => unpack(packed, Float32Array)));
    chart.timed = new TimeChart(chart.element, spec, values, view);
  }
  charts.push(chart);
}
let width = innerWidth;
addEventListener("resize", () => {
  if (width !== innerWidth) redraw(charts);
  width = innerWidth;
});
redraw(charts);
