// The site's local time, whatever zone the browser is in. Times are UTC seconds.

const HOUR = 3600;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
const MONTH = 30 * DAY; // nominal: multiples of it stand for calendar months
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

/** The last index whose value is at most `value`, or 0. */
function floorIndex(sorted, value) {
  let low = 0;
  let high = sorted.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

class Clock {
  #groups = new Map();

  constructor(edges, step, offsets) {
    Object.assign(this, { edges, step, offsets, start: edges[0], end: edges.at(-1) });
  }

  offset(time) {
    return (this.offsets.findLast(([from]) => from <= time) ?? this.offsets[0])[1];
  }

  /** A Date whose UTC fields are the local ones. */
  wall(time) {
    return new Date(1000 * (time + this.offset(time)));
  }

  #period(time, size) {
    if (size >= MONTH) {
      const date = this.wall(time);
      return Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / (size / MONTH));
    }
    // 1970 began on a Thursday, and weeks begin on Mondays.
    return Math.floor((time + this.offset(time) + (size === WEEK ? 3 * DAY : 0)) / size);
  }

  #begins(time, size) {
    const repeatedHour = size <= HOUR && this.offset(time) !== this.offset(time - 1);
    return repeatedHour || this.#period(time, size) !== this.#period(time - 1, size);
  }

  /** The rows and times at which local periods of `size` begin, and the run's two ends. */
  groups(size) {
    if (!this.#groups.has(size)) {
      const last = this.edges.length - 1;
      const rows = [...this.edges.keys()].filter(
        (row) => size === this.step || row === 0 || row === last || this.#begins(this.edges[row], size),
      );
      this.#groups.set(size, { rows, times: rows.map((row) => this.edges[row]) });
    }
    return this.#groups.get(size);
  }

  /** The shortest of `sizes` that is made of whole rows and gives at most `most` periods. */
  size(span, most, sizes) {
    const whole = [this.step, ...sizes.filter((size) => size > this.step && size % this.step === 0)];
    return whole.find((size) => span / size <= most) ?? whole.at(-1);
  }

  ticks(from, to, most) {
    const hours = [1, 2, 3, 6, 12].map((n) => n * HOUR);
    const months = [1, 2, 3, 6, 12, 60].map((n) => n * MONTH);
    let size = this.size(to - from, most, [60, 300, 900, 1800, ...hours, DAY, ...months]);
    // Between a day and a month, count days from the left edge.
    const days = Math.ceil((to - from) / DAY / most);
    const stride = size >= MONTH && to - from < 3 * MONTH ? days : 1;
    if (stride > 1) size = DAY;
    const tickvals = this.groups(size)
      .times.filter((time) => from <= time && time <= to && this.#begins(time, size))
      .filter((_, index) => index % stride === 0);
    let before = "";
    const ticktext = tickvals.map((time) => {
      const date = this.wall(time);
      const month = MONTHS[date.getUTCMonth()];
      const day = `${date.getUTCDate()} ${month}`;
      const year = String(date.getUTCFullYear());
      const [fine, coarse] = size < DAY ? [this.time(time), day] : [size < MONTH ? day : month, year];
      const text = coarse === before ? fine : `${fine}<br>${coarse}`;
      before = coarse;
      return text;
    });
    return { tickvals, ticktext };
  }

  date(time) {
    return this.wall(time).toISOString().slice(0, 10);
  }

  time(time) {
    return this.wall(time).toISOString().slice(11, this.step % 60 ? 19 : 16);
  }

  #stamp(time) {
    // The offset tells the two passes of a repeated hour apart.
    const offset = this.offset(time);
    const utc = ` UTC${offset < 0 ? "−" : "+"}${new Date(1000 * Math.abs(offset)).toISOString().slice(11, 16)}`;
    return this.time(time) + (this.offsets.length > 1 ? utc : "");
  }

  interval(from, to) {
    const day = (time) => `${WEEKDAYS[this.wall(time).getUTCDay()]} ${this.date(time)}`;
    if (this.date(from) !== this.date(to - 1)) return `${day(from)} to ${day(to - 1)}`;
    if (this.#begins(from, DAY) && this.#begins(to, DAY)) return day(from);
    return `${day(from)}, ${this.#stamp(from)} to ${this.#stamp(to)}`;
  }
}
