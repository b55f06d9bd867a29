// The look that all plots share, on top of plotly.js.

const DISTINCT_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555"];
const ORDERED_COLOURS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [226, 200, 20]];
const COLOUR_SCALE = ORDERED_COLOURS.map((rgb, n) => [n / (ORDERED_COLOURS.length - 1), `rgb(${rgb})`]);

/** plotly reads tags and entities in its labels, so users' text is escaped for it. */
const label = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function colour(position, count, isOrdered) {
  if (!isOrdered || count < 3) return DISTINCT_COLOURS[position % DISTINCT_COLOURS.length];
  const place = (position / (count - 1)) * (ORDERED_COLOURS.length - 1);
  const low = Math.min(Math.floor(place), ORDERED_COLOURS.length - 2);
  const [from, to] = [ORDERED_COLOURS[low], ORDERED_COLOURS[low + 1]];
  return `rgb(${from.map((channel, n) => Math.round(channel + (place - low) * (to[n] - channel)))})`;
}

function extent(values) {
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b), Infinity), known.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** Whether a linear scale would flatten most of these values. */
function spansDecades(values) {
  const [least, most] = extent(values);
  return least > 0 && most > 30 * least;
}

/** Round numbers that label a log scale. */
function logTicks([least, most]) {
  const decades = Math.log10(most / least);
  const steps = decades > 4 ? [1] : decades > 1.2 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const ticks = [];
  for (let power = Math.floor(Math.log10(least)); power <= Math.log10(most); power += Math.ceil(decades / 10) || 1) {
    ticks.push(...steps.map((step) => Number(`${step}e${power}`)));
  }
  const within = ticks.filter((tick) => tick >= least / 1.01 && tick <= most * 1.01);
  return within.length > 1 ? within : [least, most].map((tick) => Number(tick.toPrecision(3)));
}

/** `values` are those that the axis shows; a log scale needs them for its labels. */
function axisStyle(title, isLog, values = []) {
  const style = { title: { text: label(title), standoff: 8 }, gridcolor: "#e9ecef", linecolor: "#9aa5b1", zeroline: false, automargin: true };
  const positive = values.filter((value) => value > 0);
  if (!isLog || positive.length === 0) return { ...style, exponentformat: "e" };
  const [least, most] = extent(positive);
  const ticks = logTicks([least / 1.2, most * 1.2]);
  return { ...style, type: "log", tickvals: ticks, ticktext: ticks.map(format) };
}

function parameterAxis(parameter) {
  const style = axisStyle(parameter.name, parameter.isLog, parameter.isText ? [] : parameter.distinct);
  if (parameter.isText) return { ...style, type: "category", categoryarray: parameter.distinct.map(label) };
  const isShort = parameter.distinct.length <= 8;
  return isShort ? { ...style, tickvals: parameter.distinct, ticktext: parameter.distinct.map(format) } : style;
}

const coordinate = (parameter, value) => (parameter.isText ? label(value) : value);

const hoverText = (point, lines) => [...lines, ...describe(point), `point ${data.ids[point]}: ${statusOf(point)}`].map(label).join("<br>");

const plotWidth = () => document.getElementById("plot").clientWidth;
const isNarrow = () => plotWidth() < 640;
const USUAL_HEIGHT = 540;
const TARGET_COLOUR = "#c0392b";

/** plotly does not break lines. A letter is about half as wide as its font is high. */
function wrapped(parts, separator, fontSize) {
  const lines = [];
  for (const part of parts) {
    const fits = lines.length > 0 && (lines.at(-1) + separator + part).length * 0.56 * fontSize < plotWidth() - 16;
    lines.push(fits ? lines.pop() + separator + part : part);
  }
  return lines.map(label);
}

/** A dashed line across the plot, at a value on the axis `side`, which is "x" or "y". */
function targetLine(target, side, reference = side, across = "paper") {
  const other = side === "x" ? "y" : "x";
  return {
    type: "line",
    [`${side}ref`]: reference,
    [`${side}0`]: target,
    [`${side}1`]: target,
    [`${other}ref`]: across,
    [`${other}0`]: 0,
    [`${other}1`]: 1,
    line: { color: TARGET_COLOUR, width: 1.5, dash: "dash" },
  };
}

/** The heading is part of the plot, so that an exported figure says what it shows. */
function draw({ traces, layout, heading, fixed }) {
  const targets = (layout.shapes ?? []).slice(0, 1).map((line) => `dashed: target ${format(line.xref === "x" ? line.x0 : line.y0)}`);
  const [titles, subtitles] = [wrapped(heading.split(" "), " ", 16), wrapped([...fixed, ...targets], ", ", 13)];
  const top = 44 + 21 * titles.length + 18 * subtitles.length;
  const text = [...titles.map((line) => `<b>${line}</b>`), ...subtitles.map((line) => `<span style="font-size:13px">${line}</span>`)].join("<br>");
  const below = { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom" };
  const common = {
    font: { family: "system-ui, Helvetica, Arial, sans-serif", size: 13, color: "#1f2933" },
    title: { text, font: { size: 15 }, x: 0, xanchor: "left", y: 1, yanchor: "top", pad: { t: titles.length + subtitles.length > 1 ? 20 : 8, l: 8 } },
    margin: { l: 56, r: isNarrow() ? 8 : 24, t: top, b: 56 },
    height: USUAL_HEIGHT,
    hovermode: "closest",
    hoverlabel: { align: "left" },
  };
  const legend = isNarrow() ? { ...layout.legend, ...below } : layout.legend;
  const buttons = ["lasso2d", "select2d", "autoScale2d", "toImage"];
  const config = { displaylogo: false, modeBarButtonsToRemove: buttons, displayModeBar: isNarrow() ? false : "hover" };
  return Plotly.newPlot("plot", traces, { ...common, ...layout, legend }, config);
}
