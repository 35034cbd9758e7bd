// Charts over time. They share one window, and each holds only as many points as the screen can show.

const MERGE_SIZES = [60, 300, 900, HOUR, 3 * HOUR, 6 * HOUR, DAY, WEEK, MONTH];

async function unpack(text, Type) {
  const bytes = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  const stream = bytes.stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = Type.BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const whole = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++)
    for (let row = 0; row < count; row++) whole[row * width + plane] = planes[plane * count + row];
  return new Type(whole.buffer);
}

function sizeText(size) {
  const named = { [DAY]: "one day", [WEEK]: "one week", [MONTH]: "one month" }[size];
  return named ?? (size % HOUR === 0 ? `${size / HOUR} h` : size % 60 ? `${size} s` : `${size / 60} min`);
}

/** The time-weighted mean and the range of one trace in each interval of the view. */
function summarise(values, isLevel, edges, rows) {
  const summary = { mean: [], low: [], high: [] };
  for (let group = 0; group + 1 < rows.length; group++) {
    let [sum, span, low, high] = [0, 0, Infinity, -Infinity];
    for (let row = rows[group]; row < rows[group + 1]; row++) {
      const value = values[isLevel ? row + 1 : row];
      if (Number.isNaN(value)) continue;
      const length = edges[row + 1] - edges[row];
      sum += value * length;
      span += length;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
    summary.mean.push(span ? sum / span : null);
    summary.low.push(span ? low : null);
    summary.high.push(span ? high : null);
  }
  return summary;
}

/** The window that all time charts show. */
class TimeWindow {
  constructor(clock, zone, onChange) {
    Object.assign(this, { clock, zone, onChange, from: clock.start, to: clock.end });
    const [earlier, later, whole, date] = ["earlier", "later", "whole", "date"].map((id) =>
      document.getElementById(id),
    );
    this.controls = { earlier, later, whole, date };
    const days = clock.groups(DAY).times;
    const firstDay = () => floorIndex(days, this.from);
    const dayCount = () => Math.max(1, Math.round((this.to - this.from) / DAY));
    const showDays = (first, count) => {
      first = Math.max(0, Math.min(first, days.length - 1 - count));
      this.show(days[first], days[Math.min(first + count, days.length - 1)]);
    };
    const move = (direction) => {
      const span = this.to - this.from;
      if (span < DAY - HOUR) this.show(this.from + direction * span, this.to + direction * span);
      else showDays(firstDay() + direction * dayCount(), dayCount());
    };
    earlier.onclick = () => move(-1);
    later.onclick = () => move(1);
    whole.onclick = () => this.show(clock.start, clock.end);
    for (const button of document.querySelectorAll("button[data-days]")) {
      button.hidden = button.dataset.days >= days.length - 1;
      button.onclick = () => showDays(firstDay(), Number(button.dataset.days));
    }
    Object.assign(date, { min: clock.date(clock.start), max: clock.date(clock.end - 1), hidden: days.length < 3 });
    date.onchange = () => {
      const first = days.findIndex((time) => clock.date(time) === date.value);
      if (first >= 0) showDays(first, this.isWhole ? 1 : Math.min(dayCount(), days.length - 1 - first));
    };
  }

  get isWhole() {
    return this.from <= this.clock.start && this.to >= this.clock.end;
  }

  show(from, to) {
    const { start, end, step } = this.clock;
    const span = Math.min(Math.max(to - from, 2 * step), end - start);
    this.from = Math.max(start, Math.min(from, end - span));
    this.to = this.from + span;
    this.onChange();
  }

  /** Choose the intervals for plots `width` pixels wide, and tell the reader. */
  fit(width) {
    const { clock, from, to, controls } = this;
    const size = clock.size(to - from, Math.max(200, 0.8 * width), MERGE_SIZES);
    const { rows, times } = clock.groups(size);
    const cut = [floorIndex(times, from), floorIndex(times, to - 1e-3) + 2];
    Object.assign(this, { size, merged: size > clock.step, rows: rows.slice(...cut), times: times.slice(...cut) });

    controls.earlier.disabled = from <= clock.start;
    controls.later.disabled = to >= clock.end;
    controls.whole.disabled = this.isWhole;
    if (document.activeElement !== controls.date) controls.date.value = clock.date(from);
    const status = document.getElementById("resolution");
    status.classList.toggle("merged", this.merged);
    status.textContent = this.merged
      ? `Means over ${sizeText(size)}; shading spans the ${sizeText(clock.step)} values. Zoom in for each step.`
      : `Steps of ${sizeText(size)}. Drag across a chart to zoom them all.`;
  }

  axis(width) {
    const zone = /^[+-]/.test(this.zone) ? `UTC${this.zone}` : this.zone;
    // In the title too, so that a saved picture says it.
    const merged = this.merged ? `, means over ${sizeText(this.size)}` : "";
    return {
      type: "linear", // a date axis knows no time zone
      range: [this.from, this.to],
      title: { text: `Local time (${zone})${merged}` },
      zeroline: false,
      tickangle: 0,
      ...this.clock.ticks(this.from, this.to, Math.max(3, width / 70)),
    };
  }
}

class TimeChart {
  #hidden = new Set();

  constructor(element, spec, values, view) {
    Object.assign(this, { element, spec, values, view });
  }

  #traces() {
    const { clock, rows, times, merged } = this.view;
    const held = (values) => [...values, values.at(-1)];
    const bands = [];
    this.summaries = [];
    const traces = this.spec.data.map(({ packed, ...style }, index) => {
      const { kind, band } = style.meta;
      const values = this.values[index];
      const summary = summarise(values, kind === "level", clock.edges, rows);
      // A plan has levels at a few instants only, and their mean cannot be set beside the true one.
      const isSparse = merged && kind === "level" && !band;
      if (isSparse) summary.mean.fill(null);
      this.summaries.push(summary);
      const visible = this.#hidden.has(style.name) ? "legendonly" : true;
      const trace = { ...structuredClone(style), x: times, hoverinfo: "skip", visible };
      if (isSparse) return { ...trace, visible: false };
      if (kind === "lane") return { ...trace, z: [summary.mean] };
      if (kind === "level" && !merged) return { ...trace, y: rows.map((row) => values[row]) };
      if (band && merged && visible === true) {
        const edge = { x: times, mode: "lines", hoverinfo: "skip", showlegend: false };
        const line = () => ({ width: 0, shape: "hv" });
        bands.push({ ...edge, line: line(), y: held(summary.low) });
        bands.push({ ...edge, line: line(), y: held(summary.high), fill: "tonexty", fillcolor: band });
      }
      const line = { ...style.line, shape: "hv" };
      if (merged && band) trace.fill = "none"; // the band takes the fill's place
      if (merged && !style.stackgroup) line.width = band ? 2 : 1;
      return { ...trace, mode: "lines", line, y: held(summary.mean) };
    });
    return [...bands, ...traces];
  }

  figure(layout) {
    layout.xaxis = this.view.axis(this.element.clientWidth - (layout.yaxis.ticktext ? 200 : 104));
    layout.yaxis.fixedrange = true;
    layout.hovermode = false;
    return this.#traces();
  }

  listen() {
    const { element, view } = this;
    element.on("plotly_relayout", (change) => {
      const range = change["xaxis.range"] ?? [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (range[0] !== undefined || range[1] !== undefined) view.show(...element.layout.xaxis.range);
    });
    element.on("plotly_doubleclick", () => view.show(view.clock.start, view.clock.end));
    element.on("plotly_legendclick", ({ data, curveNumber }) => {
      const { name } = data[curveNumber];
      if (!this.#hidden.delete(name)) this.#hidden.add(name);
      view.onChange();
      return false;
    });
    element.on("plotly_legenddoubleclick", () => false);
    this.cursor = Object.assign(document.createElement("div"), { className: "cursor", hidden: true });
    element.append(this.cursor);
  }

  get #plot() {
    return this.element.querySelector(".nsewdrag").getBoundingClientRect();
  }

  timeAt({ clientX, clientY }) {
    const plot = this.#plot;
    const inside = plot.left <= clientX && clientX < plot.right && plot.top <= clientY && clientY <= plot.bottom;
    return inside ? this.view.from + ((clientX - plot.left) / plot.width) * (this.view.to - this.view.from) : null;
  }

  mark(time) {
    this.cursor.hidden = time === null;
    if (time === null) return;
    const [plot, box, { from, to }] = [this.#plot, this.element.getBoundingClientRect(), this.view];
    const left = plot.left - box.left + (plot.width * (time - from)) / (to - from);
    Object.assign(this.cursor.style, { left: `${left}px`, top: `${plot.top - box.top}px`, height: `${plot.height}px` });
  }

  /** The interval that holds `time`, and its values. Plotly's own hover would give the nearest corner. */
  read(time) {
    const { clock, times, merged } = this.view;
    const group = Math.min(floorIndex(times, time), times.length - 2);
    const digits = (value) =>
      (Math.abs(value) < 5e-5 ? 0 : value).toLocaleString("en", { maximumSignificantDigits: 4 });
    const lines = this.spec.data.flatMap(({ name, meta, line, stackgroup }, index) => {
      const [mean, low, high] = ["mean", "low", "high"].map((key) => this.summaries[index][key][group]);
      if (mean === null || ((stackgroup || meta.kind === "lane") && Math.abs(mean) < 5e-5)) return [];
      if (meta.kind === "lane") return [[meta.colour, name, mean < 1 ? `${digits(100 * mean)} % of steps` : ""]];
      let text = `${digits(mean)} ${this.spec.layout.meta.unit}`;
      if (merged && meta.band) text += ` (${digits(low)} to ${digits(high)})`;
      else if (!merged && meta.kind === "level") text += " at the end";
      return [[line.color, name, text]];
    });
    return { title: clock.interval(times[group], times[group + 1]), lines };
  }
}
