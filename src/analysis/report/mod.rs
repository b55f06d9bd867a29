//! One HTML file that holds its data, its script and plotly.js, and so works offline.

mod data;
mod thinning;

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use self::data::Data;
use crate::error::{Error, Result, say};
use crate::store::{View, ensure_contents, not_ours};

/// Near the top of each report, so that nobody else's file is overwritten.
const SIGNATURE: &str = r#"<meta name="generator" content="pollsweep">"#;

const PLOTLY_LICENCE: &str = include_str!("../../../licenses/plotly.js.txt");

/// Each may use those before it.
const SCRIPTS: &[&str] = &[
    include_str!("page/sweep.js"),
    include_str!("page/queues.js"),
    include_str!("page/names.js"),
    include_str!("page/plot.js"),
    include_str!("page/series.js"),
    include_str!("page/curves.js"),
    include_str!("page/heat-map.js"),
    include_str!("page/trade-off.js"),
    include_str!("page/one-point.js"),
    include_str!("page/controls.js"),
    include_str!("page/export.js"),
    include_str!("page/page.js"),
];

/// Writes the report and returns its path.
pub fn report(view: &View) -> Result<PathBuf> {
    let (folder, table, path) = (&view.folder, &view.results, view.report_path());
    let mut head = Vec::new();
    if File::open(&path).and_then(|file| file.take(1000).read_to_end(&mut head)).is_ok_and(|length| length > 0)
        && !String::from_utf8_lossy(&head).contains(SIGNATURE)
    {
        return Err(not_ours(&path));
    }
    let whole_path = folder.root.canonicalize().unwrap_or_else(|_| folder.root.clone());
    let mut data = Data::read(whole_path.file_name().unwrap_or_default().to_string_lossy().into(), table)?;
    view.distributions.iter().try_for_each(|distributions| data.add_distributions(distributions))?;
    view.delays.iter().try_for_each(|delays| data.add_delays(delays))?;
    data.notes.iter().for_each(|note| say!("{note}"));
    data.notes.splice(0..0, view.lack().map(|lack| format!("Warning: {lack}.")));
    ensure_contents(path.clone(), page(&data)?.as_bytes())?;
    Ok(path)
}

fn page(data: &Data) -> Result<String> {
    // Users' text reaches the page only in here, where no `<` can open or close anything.
    let json = serde_json::to_string(data).map_err(|error| Error::Failure(error.to_string()))?.replace('<', "\\u003c");
    // The crate's second script typesets formulas, which would turn a name with dollar signs into one.
    let libraries = plotly::Plot::offline_js_sources();
    let plotly = libraries.split_inclusive("</script>").next().unwrap_or_default();
    let scripts = format!(
        "<script id=\"data\" type=\"application/json\">{json}</script>\n<!-- plotly.js:\n{PLOTLY_LICENCE}-->\n{plotly}\n<script>\n\"use strict\";\n{}</script>",
        SCRIPTS.join("\n")
    );
    Ok(include_str!("page/page.html").replacen("<!-- scripts -->", &scripts, 1))
}
