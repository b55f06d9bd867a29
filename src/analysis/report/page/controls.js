// The menus. The address holds what the reader has picked, as in #curves?figure=mean_wait. Users' text enters through textContent only.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const pickedView = () => location.hash.slice(1).split("?")[0];
const picked = () => new URLSearchParams(location.hash.split("?")[1]);

/** Picks carry over between views. */
const address = (view, picks = picked()) => `#${view}${String(picks) ? `?${picks}` : ""}`;

function pick(key, token) {
  const picks = picked();
  picks.set(key, token);
  history.replaceState(null, "", address(currentView().id, picks));
  render();
  document.getElementsByName(key)[0]?.focus();
}

const ANY = Symbol("any value");
const MOST_OPTIONS = 500;

const addControl = (className, parts) => byId("controls").append(element("label", { className }, parts));

const controls = {
  /** Adds a menu and returns the value that is chosen. A choice is its text, its value, and its token if that is not its text. */
  choose(key, title, choices, usual, className = "") {
    const [tokens, wanted] = [choices.map(([text, , token]) => token ?? text), picked().get(key)];
    const chosen = [tokens.indexOf(wanted), choices.findIndex(([, value]) => value === usual), 0].find((found) => found >= 0);
    const menu = element("select", { name: key }, choices.map(([textContent]) => element("option", { textContent })));
    menu.selectedIndex = chosen;
    menu.onchange = () => pick(key, tokens[menu.selectedIndex]);
    if (choices.length > 1) addControl(className, [title, menu]);
    return choices[chosen]?.[1];
  },

  logScale(usual) {
    const key = `log.${currentView().id}`;
    const box = element("input", { type: "checkbox", name: key, checked: (picked().get(key) ?? String(usual)) === "true" });
    box.onchange = () => pick(key, box.checked);
    addControl("flag", [box, "log scale"]);
    return box.checked;
  },

  /** The value at which to draw a line, or null. Each figure has its own. */
  target({ name }) {
    const key = `target.${name}`;
    const value = picked().get(key) ?? (name === (data.report.figure ?? "mean_wait") ? data.report.target : null) ?? "";
    const field = element("input", { type: "number", step: "any", name: key, value });
    // The field may not be replaced while it is losing the focus.
    field.onchange = () => setTimeout(() => pick(key, field.value));
    addControl("", ["target", field]);
    return Number.isFinite(field.valueAsNumber) ? field.valueAsNumber : null;
  },

  /** Adds a menu for each axis that `plotted` leave open, and returns the points that remain. `free` ones start unfixed. */
  fixAxes(plotted, free = [], points = allPoints, onePoint = false, isTelling = isTrusted) {
    for (const axis of onePoint ? rankedAxes : axes) {
      const isOpen = !plotted.includes(axis) && (isScattered && !onePoint ? true : !follows(axis, plotted, points));
      if (!isOpen) continue;
      const usual = !onePoint && (isScattered || free.includes(axis)) ? ANY : usualValue(axis, points, isTelling);
      const all = valuesOf(axis, points);
      const offered = new Set([...evenly(all, MOST_OPTIONS), usual]);
      const values = all.filter((value) => offered.has(value)).map((value) => [format(value), value, String(value)]);
      const value = this.choose(`at.${axis.name}`, `at ${axis.name}`, [...(onePoint ? [] : [["any", ANY, "*"]]), ...values], usual, "fixed");
      if (value !== ANY) points = points.filter((point) => axis.values[point] === value);
    }
    return points;
  },
};
