// Saves the plot, or its numbers, under a name that says what it shows.

const LONGEST_FILE_NAME = 120;
/** A PNG of this many pixels per screen pixel prints well. */
const PNG_SCALE = 3;

function fileName({ heading, fixed }) {
  const words = [data.name, currentView().id, heading, ...fixed].join(" ");
  return words.replace(/[^\p{L}\p{N}._]+/gu, "-").slice(0, LONGEST_FILE_NAME).replace(/^[-.]+|[-.]+$/g, "");
}

/** A spreadsheet would run a text that begins like a formula; a leading apostrophe keeps it text. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^[\t\r]|^\s*[=+\-@]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function save(shown, format) {
  const filename = fileName(shown);
  if (format !== "csv") return Plotly.downloadImage("plot", { format, filename, width: null, height: null, scale: format === "png" ? PNG_SCALE : 1 });
  const text = shown.rows().map((row) => `${row.map(csvCell).join(",")}\n`);
  element("a", { href: URL.createObjectURL(new Blob(text, { type: "text/csv" })), download: `${filename}.csv` }).click();
}

const exportButtons = (shown) =>
  ["svg", "png", "csv"].map((format) => element("button", { textContent: format.toUpperCase(), onclick: () => save(shown, format) }));
