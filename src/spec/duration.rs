//! A duration as a spec writes it: a mean alone, or a table that names a distribution and its parts.

use super::document::Item;
use super::field::{Number, Numbers, Reader, Word, needed};
use super::keys;
use super::source::{Checked, Problem};
use crate::hints::hint_beside;
use crate::model::{Duration, MAX_PHASES};
use crate::value::Value;

pub struct DurationField {
    distribution: Word,
    parts: Vec<(&'static str, Number)>,
    lists: Vec<(&'static str, Numbers)>,
}

impl DurationField {
    pub fn at(&self, values: &[Value]) -> Checked<Duration> {
        /// Reading the spec made sure that each possible distribution has its parts.
        fn part<'a, T>(parts: &'a [(&str, T)], key: &str) -> &'a T {
            &parts[parts.iter().position(|(name, _)| *name == key).unwrap_or(0)].1
        }
        let (one, list) = (|key| part(&self.parts, key).at(values), |key| part(&self.lists, key).at(values));
        Ok(match self.distribution.at(values)? {
            "exponential" => Duration::Exponential { mean: one("mean")? },
            "deterministic" => Duration::Deterministic { mean: one("mean")? },
            "erlang" => Duration::Erlang {
                mean: one("mean")?,
                phases: part(&self.parts, "phases").whole_at(values, MAX_PHASES)?,
            },
            "gamma" => Duration::Gamma { mean: one("mean")?, scv: one("scv")? },
            "uniform" => Duration::Uniform { min: one("min")?, max: one("max")? },
            "hyperexponential" => {
                Duration::Hyperexponential { probabilities: list("probabilities")?, means: list("means")? }
            }
            _ => Duration::Discrete { probabilities: list("probabilities")?, values: list("values")? },
        })
    }
}

impl Reader<'_> {
    pub fn duration(&mut self, item: &Item) -> Checked<DurationField> {
        let implied = |word| Word::fixed(word, &item.span);
        if !item.value.is_table() {
            return Ok(DurationField {
                distribution: implied("exponential"),
                parts: vec![("mean", self.number(item)?)],
                lists: Vec::new(),
            });
        }
        let entries = item.entries()?;
        let named = entries.iter().find(|entry| entry.key == "dist").map(|dist| self.word(dist, keys::DISTRIBUTIONS));
        let named = named.transpose()?;
        let takes = |key: &str| match &named {
            Some(named) => named.possible.iter().any(|word| keys_of(word).contains(&key)),
            None => matches!(key, "dist" | "mean" | "scv"),
        };
        let table = item.table_offering(keys::DURATION, takes)?;
        let offered: Vec<&str> = keys::DURATION.iter().map(|key| key.name).filter(|key| takes(key)).collect();
        for entry in entries.iter().filter(|entry| named.is_some() && !takes(entry.key)) {
            if let Some(help) = hint_beside(entry.key, &offered) {
                return Err(Problem::new(&entry.key_span, format!("this distribution takes no `{}`", entry.key), help));
            }
        }
        let distribution =
            named.unwrap_or_else(|| implied(if table.get("scv").is_some() { "gamma" } else { "exponential" }));
        let (mut parts, mut lists) = (Vec::new(), Vec::new());
        for key in &keys::DURATION[1..] {
            let Some(item) = needed(&table, key.name, &distribution, |word| keys_of(word).contains(&key.name))? else {
                continue;
            };
            match key.shape {
                keys::Shape::Numbers => lists.push((key.name, self.numbers(item)?)),
                _ => parts.push((key.name, self.number(item)?)),
            }
        }
        Ok(DurationField { distribution, parts, lists })
    }
}

fn keys_of(distribution: &str) -> &'static [&'static str] {
    match distribution {
        "exponential" | "deterministic" => &["mean"],
        "erlang" => &["mean", "phases"],
        "gamma" => &["mean", "scv"],
        "uniform" => &["min", "max"],
        "hyperexponential" => &["probabilities", "means"],
        "discrete" => &["probabilities", "values"],
        _ => &[],
    }
}
