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
  if (!isLog || positive.length === 0) return style;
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

function draw(traces, layout) {
  const common = {
    font: { family: "system-ui, sans-serif", size: 13, color: "#1f2933" },
    margin: { l: 64, r: 24, t: 36, b: 56 },
    hovermode: "closest",
    hoverlabel: { align: "left" },
  };
  const buttons = ["lasso2d", "select2d", "autoScale2d"];
  return Plotly.newPlot("plot", traces, { ...common, ...layout }, { responsive: true, displaylogo: false, modeBarButtonsToRemove: buttons });
}
