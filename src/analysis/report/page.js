// The page around the plot. Users' text enters it through textContent only.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** What the reader has picked, by control. It carries over between views. */
const picked = new Map();
const ANY = Symbol("any value");
const MOST_OPTIONS = 500;

const controls = {
  /** Adds a menu of [text, value] pairs and returns the value that is chosen. */
  choose(key, title, choices, usual, className = "") {
    const position = (value) => choices.findIndex(([, own]) => own === value);
    const chosen = [position(picked.get(key)), position(usual), 0].find((found) => found >= 0);
    const menu = element("select", { name: key }, choices.map(([textContent]) => element("option", { textContent })));
    menu.selectedIndex = chosen;
    menu.onchange = () => pick(key, choices[menu.selectedIndex][1]);
    if (choices.length > 1) byId("controls").append(element("label", { className }, [title, menu]));
    return choices[chosen]?.[1];
  },

  logScale(usual) {
    const key = `log scale in ${currentView().id}`;
    const box = element("input", { type: "checkbox", name: key, checked: picked.get(key) ?? usual });
    box.onchange = () => pick(key, box.checked);
    byId("controls").append(element("label", { className: "flag" }, [box, "log scale"]));
    return box.checked;
  },

  /** Adds a menu for each axis that `plotted` leave open, and returns the points that remain. `free` ones start unfixed. */
  fixAxes(plotted, free = [], points = allPoints, onePoint = false) {
    for (const axis of onePoint ? rankedAxes : axes) {
      const isOpen = !plotted.includes(axis) && (isScattered && !onePoint ? true : !follows(axis, plotted, points));
      if (!isOpen) continue;
      const usual = !onePoint && (isScattered || free.includes(axis)) ? ANY : usualValue(axis, points);
      const all = valuesOf(axis, points);
      const offered = new Set([...evenly(all, MOST_OPTIONS), usual]);
      const choices = [...(onePoint ? [] : [["any", ANY]]), ...all.filter((value) => offered.has(value)).map((value) => [format(value), value])];
      const value = this.choose(`fixed ${axis.name}`, `at ${axis.name}`, choices, usual, "fixed");
      if (value !== ANY) points = points.filter((point) => axis.values[point] === value);
    }
    return points;
  },
};

function pick(key, value) {
  picked.set(key, value);
  render();
  document.getElementsByName(key)[0]?.focus();
}

const currentView = () => views.find(({ id }) => `#${id}` === location.hash) ?? views[0];

function figureTable(point) {
  const queues = queueChoices.filter(([, queue]) => rowOf[queue].has(point));
  const shown = figures.filter(({ perQueue }) => perQueue);
  const row = (tag, texts) => element("tr", {}, texts.map((textContent) => element(tag, { textContent })));
  const body = queues.map(([name, queue]) => row("td", [name, ...shown.map((figure) => format(figure.at(point, queue)))]));
  return element("table", {}, [row("th", ["queue", ...shown.map(({ name }) => name.replaceAll("_", " "))]), ...body]);
}

function render() {
  const view = currentView();
  const tab = ({ id, name }) => element("button", { textContent: name, ariaPressed: String(id === view.id), onclick: () => (location.hash = id) });
  byId("views").replaceChildren(...views.map(tab));
  byId("controls").replaceChildren();
  const { traces, layout, caption, point } = view.show(controls);
  byId("caption").textContent = caption;
  byId("rows").replaceChildren(...(point === undefined ? [] : [figureTable(point)]));
  draw(traces, layout).then(() => (document.body.dataset.view = view.id));
}

function summarise() {
  const count = (number) => number.toLocaleString("en");
  document.title = `${data.title}: pollsweep report`;
  byId("title").textContent = data.title;
  byId("summary").append(
    `${count(data.points)} ${data.points === 1 ? "point" : "points"}`,
    ...data.statuses.map(({ name, points }) => element("span", { className: `status ${name}`, textContent: `${count(points)} ${name}` })),
    data.worstErrors.length === 0 ? "" : `worst error estimate: ${data.worstErrors.map(([method, error]) => `${error.toExponential(1)} (${method})`).join(", ")}`,
  );
  const troubles = data.statuses.filter(({ name, example }) => example && name !== "unstable").map(({ name, example }) => `First ${name} point: ${example}.`);
  byId("notes").append(...[...data.notes, ...troubles].map((textContent) => element("p", { textContent })));
  byId("spec").textContent = data.spec;
  byId("footer").textContent = `Made by pollsweep ${data.version}. Figures are rounded to five digits; results.parquet has them all. Plots by plotly.js (MIT licence).`;
}

summarise();
render();
addEventListener("hashchange", render);
