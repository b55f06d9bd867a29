// Each view asks for its controls and returns the traces, the layout and a caption.

const MOST_SERIES = 16;
const MOST_PANELS = 4;
const MOST_MARKERS = 5000;
const NONE = { name: "(none)" };

const named = (items) => items.map((item) => [item.name, item]);
const queueChoices = data.queues.map((name, queue) => [name, queue]);
const evenly = (items, most) =>
  items.length <= most ? items : Array.from({ length: most }, (_, n) => items[Math.round((n * (items.length - 1)) / (most - 1))]);

function chooseFigure(controls, choices = figures) {
  return controls.choose("figure", "figure", named(choices), choices.find(({ name }) => name === "mean_wait"));
}

/** The best axis that is free to vary once `taken` are chosen. */
function nextAxis(taken) {
  const free = rankedAxes.filter((axis) => !taken.includes(axis) && (isScattered || !follows(axis, taken, allPoints)));
  return free.find((axis) => axis.isText) ?? free[0];
}

/** The points in groups of one colour each. */
function series(points, parameter) {
  if (parameter === NONE) return [{ name: "", points, colour: colour(0, 1) }];
  const groups = groupBy(points, (point) => parameter.values[point]);
  const values = valuesOf(parameter, points);
  if (isScattered && values.length > MOST_SERIES && !parameter.isText) {
    return Array.from({ length: 5 }, (_, n) => {
      const band = values.slice(Math.floor((n * values.length) / 5), Math.floor(((n + 1) * values.length) / 5));
      return { name: `${format(band[0])} to ${format(band.at(-1))}`, points: band.flatMap((value) => groups.get(value)), colour: colour(n, 5, true) };
    });
  }
  const shown = evenly(values, MOST_SERIES);
  return shown.map((value, n) => ({ name: format(value), points: groups.get(value), colour: colour(n, shown.length, !parameter.isText) }));
}

function omissions(points, groups) {
  const drawn = groups.reduce((count, group) => count + group.points.length, 0);
  const unstable = points.filter((point) => statusOf(point) === "unstable").length;
  return [
    drawn < points.length ? `Only ${groups.length} evenly spaced values have a colour and are drawn.` : "",
    unstable > 0 ? `${unstable} of these ${points.length} points are unstable.` : "",
    points.some((point) => statusOf(point) === "inaccurate") ? "Crosses mark points that missed the tolerance." : "",
    points.some((point) => statusOf(point) === "overloaded") ? "Triangles mark points at which some queue grows without bound." : "",
  ].join(" ");
}

const SYMBOLS = { inaccurate: "x", overloaded: "triangle-up" };

const markers = (points, tint, size) => ({
  color: tint,
  size: points.map((point) => (statusOf(point) in SYMBOLS ? Math.max(size, 8) : size)),
  symbol: points.map((point) => SYMBOLS[statusOf(point)] ?? "circle"),
});

const legendOf = (parameter) => ({ title: { text: parameter === NONE ? "" : label(parameter.name) } });

function curves(controls) {
  const figure = chooseFigure(controls);
  const x = controls.choose("x", "against", named(parameters), rankedAxes[0]);
  const by = controls.choose("by", "one curve per", named([...parameters.filter((other) => other !== x), NONE]), nextAxis([x]) ?? NONE);
  const several = evenly(queueChoices.map(([, queue]) => queue), MOST_PANELS);
  const choices = [[data.queues.length > MOST_PANELS ? `${MOST_PANELS} of ${data.queues.length}` : "all", -1], ...queueChoices];
  const queue = figure.perQueue ? controls.choose("queues", "queue", choices) : 0;
  const points = controls.fixAxes([x, by].filter((parameter) => parameter !== NONE));
  const panels = queue < 0 ? several.filter((queue) => points.some((point) => rowOf[queue].has(point))) : [queue];
  const values = panels.flatMap((queue) => points.map((point) => figure.at(point, queue)));
  const isLog = controls.logScale(spansDecades(values));
  const groups = series(evenly(points, MOST_MARKERS), by);
  const layout = { yaxis: axisStyle(figure.name, isLog, values), legend: legendOf(by), showlegend: by !== NONE, annotations: [] };
  const traces = panels.flatMap((queue, panel) => {
    const suffix = panel === 0 ? "" : panel + 1;
    const domain = [panel / panels.length + (panel > 0 ? 0.015 : 0), (panel + 1) / panels.length - 0.015];
    layout[`xaxis${suffix}`] = { ...parameterAxis(x), domain, anchor: "y" };
    const heading = figure.perQueue ? `<b>${label(data.queues[queue])}</b>` : "";
    layout.annotations.push({ text: heading, xref: `x${suffix} domain`, yref: "paper", x: 0.5, y: 1, yanchor: "bottom", showarrow: false });
    return groups.map((group) => {
      const own = x.isText ? group.points : [...group.points].sort((a, b) => x.values[a] - x.values[b]);
      const isCurve = !x.isText && !isScattered && valuesOf(x, own).length === own.length;
      return {
        x: own.map((point) => coordinate(x, x.values[point])),
        y: own.map((point) => figure.at(point, queue)),
        text: own.map((point) => hoverText(point, [`${figure.name} = ${format(figure.at(point, queue))}`])),
        hoverinfo: "text",
        xaxis: `x${suffix}`,
        name: label(group.name),
        legendgroup: `${groups.indexOf(group)}`,
        showlegend: panel === 0,
        mode: isCurve ? "lines+markers" : "markers",
        line: { color: group.colour, width: 2 },
        marker: { ...markers(own, group.colour, isCurve && own.length > 30 ? 2 : x.isText ? 10 : 5), line: { width: 0 }, opacity: 1 },
      };
    });
  });
  return { traces, layout, caption: omissions(evenly(points, MOST_MARKERS), groups) };
}

/** A row or column of the heat map for each value of an axis. Long axes of a sample are binned. */
function cellsOf(parameter, points) {
  const values = valuesOf(parameter, points);
  const count = isScattered && !parameter.isText ? Math.min(values.length, Math.ceil(Math.sqrt(points.length / 3)), 30) : values.length;
  const places = new Map(values.map((value, n) => [value, Math.floor((n * count) / values.length)]));
  const middles = Array.from({ length: count }, (_, n) => values[Math.floor(((n + 0.5) * values.length) / count)]);
  const ticks = middles.map((_, n) => n).filter((n) => n % Math.ceil(count / 14) === 0);
  const short = (value) => (typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(3)) : value);
  const axis = { ...axisStyle(parameter.name), showgrid: false, tickvals: ticks, ticktext: ticks.map((n) => label(format(short(middles[n])))) };
  return { count, axis, of: (point) => places.get(parameter.values[point]) };
}

function heatMap(controls) {
  const figure = chooseFigure(controls);
  const queue = figure.perQueue ? controls.choose("queue", "queue", queueChoices) : 0;
  const x = controls.choose("x", "across", named(parameters), rankedAxes[0]);
  const y = controls.choose("y", "up", named(parameters.filter((other) => other !== x)), nextAxis([x]));
  const points = controls.fixAxes([x, y]);
  const [columns, rows] = [cellsOf(x, points), cellsOf(y, points)];
  if (columns.count * rows.count > 200000) return { traces: [], layout: {}, caption: "These two parameters do not span a grid." };
  const cells = groupBy(points, (point) => rows.of(point) * columns.count + columns.of(point));
  const grid = (valueOf) =>
    Array.from({ length: rows.count }, (_, row) =>
      Array.from({ length: columns.count }, (_, column) => {
        const here = cells.get(row * columns.count + column);
        return here ? valueOf(here) : null;
      }),
    );
  const median = (here) => {
    const known = here.map((point) => figure.at(point, queue)).filter((value) => value !== null);
    return 2 * known.length >= here.length ? known.sort((a, b) => a - b)[known.length >> 1] : null;
  };
  const values = grid(median);
  const isLog = controls.logScale(spansDecades(values.flat())) && values.flat().some((value) => value > 0);
  const ticks = isLog ? logTicks(extent(values.flat().filter((value) => value > 0))) : [];
  const shared = { type: "heatmap", hoverinfo: "text", hoverongaps: false, text: grid((here) => hoverText(here[0], [`${figure.name} = ${format(median(here))}`])) };
  const traces = [
    {
      ...shared,
      z: isLog ? values.map((row) => row.map((value) => (value > 0 ? Math.log10(value) : null))) : values,
      colorscale: COLOUR_SCALE,
      colorbar: { title: { text: figure.name, side: "right" }, thickness: 16, outlinewidth: 0, ...(isLog && { tickvals: ticks.map(Math.log10), ticktext: ticks.map(format) }) },
    },
  ];
  const isUnstable = (here) => 2 * here.filter((point) => statusOf(point) === "unstable").length > here.length;
  const isBlank = (here) => !isUnstable(here) && median(here) === null;
  const isOverloaded = (here) => here.every((point) => statusOf(point) === "overloaded") && figure.name.startsWith("mean_");
  const regions = [
    ["unstable", "#c3c9d0", (here) => isUnstable(here)],
    ["grows without bound", "#e3d5ee", (here) => isBlank(here) && isOverloaded(here)],
    ["no figure", "#fde8d0", (here) => isBlank(here) && !isOverloaded(here)],
  ];
  for (const [name, tint, holds] of regions.filter(([, , holds]) => [...cells.values()].some(holds))) {
    traces.push({ ...shared, z: grid((here) => (holds(here) ? 1 : null)), colorscale: [[0, tint], [1, tint]], showscale: false });
    traces.push({ x: [null], y: [null], name, mode: "markers", marker: { symbol: "square", size: 14, color: tint }, showlegend: true });
  }
  const layout = { xaxis: columns.axis, yaxis: rows.axis, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false } };
  return { traces, layout, caption: cells.size < points.length ? "Where a cell holds several points, it shows their median." : "" };
}

function tradeOff(controls) {
  const figure = chooseFigure(controls, figures.filter(({ perQueue }) => perQueue));
  const first = controls.choose("first", "across", queueChoices);
  const second = controls.choose("second", "up", queueChoices.filter(([, queue]) => queue !== first));
  // The load is a condition and not a choice, so the axis that moves it most is held fixed.
  const load = figures.find(({ name }) => name === "total_load");
  const movesLoad = (axis) => load && !axis.isText && combinations([axis, { values: allPoints.map(load.at) }], allPoints) <= 2 * axis.distinct.length;
  const designs = rankedAxes.filter((axis) => !movesLoad(axis));
  const free = designs.length > 0 ? designs : rankedAxes;
  const by = controls.choose("colour", "colour", named([...parameters, NONE]), free.find((axis) => axis.distinct.length <= MOST_SERIES) ?? free[0] ?? NONE);
  const points = controls.fixAxes(by === NONE ? [] : [by], free);
  const pair = (point) => [figure.at(point, first), figure.at(point, second)];
  const known = points.filter((point) => !pair(point).includes(null));
  const [across, up] = [0, 1].map((side) => known.map((point) => pair(point)[side]));
  const isLog = controls.logScale(spansDecades(across) || spansDecades(up));
  const trace = (own) => ({
    x: own.map((point) => pair(point)[0]),
    y: own.map((point) => pair(point)[1]),
    text: own.map((point) => hoverText(point, [first, second].map((queue) => `${data.queues[queue]}: ${format(figure.at(point, queue))}`))),
    hoverinfo: "text",
  });
  const sign = figure.name === "p_empty" || figure.name === "throughput" ? -1 : 1;
  const front = [];
  for (const point of known.filter(isTrusted).sort((a, b) => sign * (pair(a)[0] - pair(b)[0] || pair(a)[1] - pair(b)[1]))) {
    if (front.length === 0 || sign * pair(point)[1] < sign * pair(front.at(-1))[1]) front.push(point);
  }
  const groups = series(evenly(known, MOST_MARKERS), by);
  const size = known.length > 500 ? 5 : 10;
  const traces = [
    ...groups.map((group) => ({ ...trace(group.points), name: label(group.name), showlegend: by !== NONE, mode: "markers", marker: { ...markers(group.points, group.colour, size), opacity: 1 } })),
    { ...trace(front), name: "Pareto front", mode: "lines+markers", line: { color: "#1f2933", width: 1, dash: "dot" }, marker: { symbol: "circle-open", size: size + 5 } },
  ];
  const axis = (queue, values) => axisStyle(`${figure.name} of ${data.queues[queue]}`, isLog, values);
  const layout = { xaxis: axis(first, across), yaxis: axis(second, up), legend: legendOf(by), showlegend: true };
  return { traces, layout, caption: `At a ringed point, no other is better for both queues. ${omissions(points, [{ points }])}` };
}

function distributions(controls) {
  const stored = groupBy(data.distributions, ({ point }) => point);
  const epoch = controls.choose("epoch", "observed at", [...new Set(data.distributions.map(({ epoch }) => epoch))].map((name) => [name, name]));
  const [point] = controls.fixAxes([], [], [...stored.keys()], true);
  const isLog = controls.logScale(true);
  const own = evenly(stored.get(point).filter((table) => table.epoch === epoch), MOST_SERIES);
  const traces = own.map(({ queue, at: jobs, probabilities }, n) => ({
    x: jobs,
    y: probabilities,
    text: jobs.map((length, row) => label(`${queue}: P(${length} jobs) = ${format(probabilities[row])}`)),
    hoverinfo: "text",
    name: label(queue),
    mode: jobs.length > 80 ? "lines" : "lines+markers",
    line: { color: colour(n, own.length, own.length > DISTINCT_COLOURS.length), width: 2 },
    marker: { size: 5 },
  }));
  const yaxis = axisStyle("probability", isLog, own.flatMap(({ probabilities }) => probabilities));
  const layout = { xaxis: axisStyle("jobs in the queue"), yaxis, legend: { title: { text: "queue" } }, showlegend: true };
  return { traces, layout, caption: `Point ${data.ids[point]}.`, point };
}

function delays(controls) {
  const stored = groupBy(data.delays, ({ point }) => point);
  const [point] = controls.fixAxes([], [], [...stored.keys()], true);
  const isLog = controls.logScale(true);
  const own = evenly(stored.get(point), MOST_SERIES);
  const traces = own.map(({ queue, at: times, probabilities }, n) => ({
    x: times,
    y: probabilities,
    text: times.map((time, row) => label(`${queue}: P(sojourn > ${format(time)}) = ${format(probabilities[row])}`)),
    hoverinfo: "text",
    name: label(queue),
    mode: "lines",
    line: { color: colour(n, own.length, own.length > DISTINCT_COLOURS.length), width: 2 },
  }));
  const yaxis = axisStyle("chance of a longer sojourn", isLog, own.flatMap(({ probabilities }) => probabilities));
  const layout = { xaxis: axisStyle("time"), yaxis, legend: { title: { text: "queue" } }, showlegend: true };
  return { traces, layout, caption: `Point ${data.ids[point]}.`, point };
}

function onePoint(controls) {
  const figure = chooseFigure(controls, figures.filter(({ perQueue }) => perQueue));
  const [point] = controls.fixAxes([], [], allPoints, true);
  const queues = queueChoices.filter(([, queue]) => rowOf[queue].has(point));
  const values = queues.map(([, queue]) => figure?.at(point, queue) ?? null);
  const isLog = controls.logScale(spansDecades(values));
  const text = queues.map(([name], n) => label(`${name}: ${format(values[n])}`));
  const traces = [{ type: "bar", x: queues.map(([name]) => label(name)), y: values, hovertext: text, hoverinfo: "text", marker: { color: colour(0, 1) } }];
  const layout = { xaxis: { ...axisStyle("queue"), type: "category" }, yaxis: axisStyle(figure?.name ?? "", isLog, values), bargap: queues.length < 5 ? 0.6 : 0.2 };
  return { traces, layout, caption: `Point ${data.ids[point]}: ${statusOf(point)}.`, point };
}

const hasFigures = figures.some(({ perQueue }) => perQueue);
const views = [
  { id: "curves", name: "Curves", show: curves, suits: hasFigures && axes.length > 0 },
  { id: "heat-map", name: "Heat map", show: heatMap, suits: hasFigures && axes.length > 1 && nextAxis([rankedAxes[0]]) },
  { id: "trade-off", name: "Trade-off", show: tradeOff, suits: hasFigures && axes.length > 0 && data.queues.length > 1 },
  { id: "point", name: "One point", show: onePoint, suits: true },
  { id: "distributions", name: "Distributions", show: distributions, suits: data.distributions.length > 0 },
  { id: "delays", name: "Delays", show: delays, suits: data.delays.length > 0 },
].filter(({ suits }) => suits);
