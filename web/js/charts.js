import uPlot from "../third_party/uplot/uPlot.esm.js";
import { find } from "./dom.js";

/** @typedef {import("./server.js").Flow & { seconds: number }} Point */
/** @typedef {import("./server.js").Recovery} Recovery */

const windowSeconds = 30;
const markup = `
  <dl>
    <div class="link"><dt>Link</dt><dd>–</dd></div>
    <div class="target"><dt>Video target</dt><dd>–</dd></div>
    <div class="actual"><dt>Actual</dt><dd>–</dd></div>
    <div class="delay"><dt>Queue delay</dt><dd>–</dd></div>
  </dl>
  <div class="rates" role="img" aria-label="Link, target and actual rate over the last ${windowSeconds} seconds"></div>
  <div class="delays" role="img" aria-label="Queue delay over the last ${windowSeconds} seconds"></div>
  <p class="plan"></p>`;
const palette = getComputedStyle(document.documentElement);

/** @param {string} name */
const colour = (name) => palette.getPropertyValue(`--${name}`).trim();

/** @param {number | null | undefined} bitrate */
function formatRate(bitrate) {
  if (bitrate === null || bitrate === undefined) return "–";
  return bitrate >= 999_500 ? `${(bitrate / 1e6).toFixed(2)} Mbit/s` : `${Math.round(bitrate / 1000)} kbit/s`;
}

/** @param {Recovery} plan */
function tell(plan) {
  const [from, to, dip] = [plan.from_bitrate, plan.to_bitrate, plan.undershoot_bitrate].map(formatRate);
  return `${from} fell to ${to}, unnoticed for ${Math.round(plan.buffering_ms)} ms; ` +
    `send ${dip} for ${Math.round(plan.undershoot_ms)} ms`;
}

/**
 * Draws two boxes that meet at the new rate: the backlog above it, and the undershoot that drains it below.
 * @param {uPlot} plot
 * @param {number} seconds When the drop was noticed.
 * @param {Recovery} plan
 */
function drawPlan({ ctx: pen, bbox, valToPos }, seconds, plan) {
  const [x, y] = [valToPos(seconds, "x", true), valToPos(plan.to_bitrate, "y", true)];
  pen.save();
  pen.beginPath();
  pen.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  pen.clip();
  Object.assign(pen, { strokeStyle: colour("plan"), fillStyle: `${colour("plan")}55`, lineWidth: devicePixelRatio });
  pen.beginPath();
  const corners = [[-plan.buffering_ms, plan.from_bitrate], [plan.undershoot_ms, plan.undershoot_bitrate]];
  for (const [ms, bitrate] of corners) {
    pen.rect(x, y, valToPos(seconds + ms / 1000, "x", true) - x, valToPos(bitrate, "y", true) - y);
  }
  pen.fill();
  pen.stroke();
  pen.restore();
}

/** The figures and charts of one direction. */
export class Direction {
  /** @type {Point[]} */
  #points = [];
  #card;
  #rates;
  #delays;

  /** @param {HTMLElement} card */
  constructor(card) {
    this.#card = card;
    card.insertAdjacentHTML("beforeend", markup);
    this.#rates = this.#plot(".rates", 1e6, (value) => (value ? `${value / 1e6} M` : "0"), [
      { stroke: colour("link"), fill: `${colour("link")}24`, width: 1 },
      { stroke: colour("target"), width: 1.5, dash: [6, 4] },
      { stroke: colour("actual"), width: 2 },
    ]);
    this.#delays = this.#plot(".delays", 100, (value) => `${value} ms`, [
      { stroke: colour("delay"), fill: `${colour("delay")}30`, width: 1.5 },
    ]);
    this.clear();
  }

  clear() {
    this.#points = [];
    this.add([]);
  }

  /** @param {Point[]} points */
  add(points) {
    const last = points.at(-1) ?? this.#points.at(-1);
    const oldest = (last?.seconds ?? 0) - windowSeconds - 1;
    this.#points = [...this.#points, ...points].filter(({ seconds }) => seconds >= oldest);
    const column = (/** @type {(point: Point) => number | null} */ pick) => this.#points.map(pick);
    const seconds = this.#points.map((p) => p.seconds);
    this.#rates.setData([
      seconds, column((p) => p.link_bitrate), column((p) => p.target_bitrate || null), column((p) => p.bitrate),
    ]);
    this.#delays.setData([seconds, column((p) => p.queue_delay_ms)]);

    const figures = {
      link: formatRate(last?.link_bitrate),
      target: formatRate(last?.target_bitrate || null),
      actual: formatRate(last?.bitrate),
      delay: last ? `${Math.round(last.queue_delay_ms)} ms` : "–",
    };
    for (const [name, text] of Object.entries(figures)) find(`.${name} dd`, HTMLElement, this.#card).textContent = text;
    this.#card.classList.toggle("emulated", typeof last?.link_bitrate === "number");
    const plan = this.#points.findLast((p) => p.recovery)?.recovery;
    find(".plan", HTMLElement, this.#card).textContent = plan ? `Last plan: ${tell(plan)}` : "";
  }

  /**
   * @param {".rates" | ".delays"} selector
   * @param {number} leastTop Keeps noise from filling the chart.
   * @param {(value: number) => string} label
   * @param {uPlot.Series[]} series
   * @returns {uPlot}
   */
  #plot(selector, leastTop, label, series) {
    const holder = find(selector, HTMLElement, this.#card);
    const size = () => ({ width: holder.clientWidth, height: holder.clientHeight });
    const isUpper = selector === ".rates";
    const axis = {
      stroke: colour("quiet"),
      font: "11px system-ui, sans-serif",
      grid: { stroke: colour("line"), width: 1 },
      ticks: { show: false },
    };
    const end = () => Math.max(windowSeconds, this.#points.at(-1)?.seconds ?? 0);
    const plot = new uPlot(
      {
        ...size(),
        padding: [10, 14, isUpper ? 8 : 0, 0],
        legend: { show: false },
        cursor: { show: false },
        scales: {
          x: { time: false, range: () => [end() - windowSeconds, end()] },
          y: { range: (_plot, _low, high) => [0, Math.max(leastTop, (high ?? 0) * 1.15)] },
        },
        axes: [
          {
            ...axis,
            size: isUpper ? 0 : 22,
            incrs: [5, 10],
            values: (_plot, values) => values.map((value) => (isUpper ? "" : `${value} s`)),
          },
          { ...axis, size: 56, space: 26, values: (_plot, values) => values.map(label) },
        ],
        series: [{}, ...series.map((line) => ({ ...line, points: { show: false } }))],
        hooks: { draw: isUpper ? [(drawn) => this.#drawMarks(drawn)] : [] },
      },
      [[], ...series.map(() => [])],
      holder,
    );
    new ResizeObserver(() => plot.setSize(size())).observe(holder);
    return plot;
  }

  /** @param {uPlot} plot */
  #drawMarks(plot) {
    const { ctx: pen, bbox, valToPos } = plot;
    for (const { seconds, recovery } of this.#points) {
      if (recovery) drawPlan(plot, seconds, recovery);
    }
    pen.save();
    Object.assign(pen, { textAlign: "center", textBaseline: "top" });
    this.#points.slice(1).forEach((point, i) => {
      const before = this.#points[i];
      const x = valToPos(point.seconds, "x", true);
      if (x < bbox.left) return;
      if (point.recoveries > before.recoveries) {
        Object.assign(pen, { fillStyle: colour("delay"), font: `${14 * devicePixelRatio}px sans-serif` });
        pen.fillText("▼", x, bbox.top - 8 * devicePixelRatio);
        pen.fillRect(x, bbox.top, 1, bbox.height);
      } else if (point.up_switches > before.up_switches) {
        Object.assign(pen, { fillStyle: colour("up-switch"), font: `${9 * devicePixelRatio}px sans-serif` });
        pen.fillText("▲", x, bbox.top + bbox.height - 9 * devicePixelRatio);
      }
    });
    pen.restore();
  }
}
