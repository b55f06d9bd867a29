//! The `[report]` table: what a study asks, and which figure answers it.

use super::constants::Constants;
use super::document::{Item, Table};
use super::keys;
use super::parameters::Parameters;
use super::source::Checked;
use crate::hints::suggestion;
use crate::solution::{QueueFigures, SystemFigures};

#[derive(Default, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct Report {
    pub title: Option<String>,
    pub question: Option<String>,
    pub time_unit: Option<String>,
    pub figure: Option<String>,
    pub queue: Option<String>,
    pub against: Option<String>,
    pub target: Option<f64>,
}

impl Report {
    pub fn read(spec: &Table, constants: &Constants, parameters: &Parameters) -> Checked<Self> {
        let table = spec.section("report", keys::REPORT)?;
        let text = |key: &str| table.read(key, |item| item.text().map(String::from));
        let figure = |item: &Item| item.word(&[QueueFigures::NAMES, SystemFigures::NAMES].concat()).map(String::from);
        let parameter = |item: &Item| {
            let name = item.text()?;
            let known = parameters.all.iter().map(|parameter| parameter.name.as_str());
            let slot = parameters
                .slot_of(name)
                .ok_or_else(|| item.problem(format!("unknown parameter `{name}`"), suggestion(name, known)));
            Ok(parameters.all[slot?].name.clone())
        };
        Ok(Self {
            title: text("title")?,
            question: text("question")?,
            time_unit: text("time_unit")?,
            figure: table.read("figure", figure)?,
            queue: text("queue")?,
            against: table.read("against", parameter)?,
            target: table.read("target", |item| constants.number(item))?,
        })
    }
}
