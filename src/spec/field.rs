//! The fields of a model as a spec writes them: numbers, words and durations that may vary by point.

use super::document::{Item, Table};
use super::keys::{self, find_word};
use super::parameters::Parameters;
use super::source::{Checked, Problem, Span};
use crate::error::suggestion;
use crate::expr::{Expr, Kind};
use crate::model::{Duration, MAX_LIST, MAX_PHASES, check_magnitude};
use crate::value::Value;

/// Reads the fields of one table.
pub struct Reader<'a> {
    pub parameters: &'a mut Parameters,
    /// Whether `i` is in scope.
    pub sees_copy: bool,
}

pub struct Number {
    expr: Expr,
    key: String,
    pub span: Span,
}

pub enum Condition {
    Fixed(bool),
    Varying(Number),
}

/// One of a fixed set of words.
pub struct Word {
    expr: Expr,
    pub possible: Vec<&'static str>,
    pub span: Span,
}

impl Reader<'_> {
    pub fn number(&mut self, item: &Item) -> Checked<Number> {
        let expr = self.parameters.field(item, Kind::Number, self.sees_copy)?;
        if !item.value.is_str() {
            let literal = expr.eval(&[][..]).number().unwrap_or_default();
            check_magnitude(&format!("`{}`", item.key), literal)
                .map_err(|message| item.problem(message, "times, rates, counts and probabilities are 0 or more"))?;
        }
        Ok(Number { expr, key: item.key.into(), span: item.span.clone() })
    }

    /// A whole number from 1 to `most`, which is checked at once if it is the same at every point.
    pub fn count(&mut self, item: &Item, most: u32) -> Checked<Number> {
        let number = self.number(item)?;
        if !item.value.is_str() {
            number.whole_at(&[], most)?;
        }
        Ok(number)
    }

    pub fn condition(&mut self, item: &Item) -> Checked<Condition> {
        if !item.value.is_str() {
            return item.flag().map(Condition::Fixed);
        }
        let expr = self.parameters.field(item, Kind::Number, self.sees_copy)?;
        Ok(Condition::Varying(Number { expr, key: item.key.into(), span: item.span.clone() }))
    }

    pub fn numbers(&mut self, item: &Item) -> Checked<Vec<Number>> {
        let list = item.list()?;
        if list.len() > MAX_LIST {
            return Err(item.problem(
                format!("`{}` has more than the limit of {MAX_LIST} entries", item.key),
                "merge neighbouring entries",
            ));
        }
        list.iter().map(|element| self.number(element)).collect()
    }

    pub fn word(&mut self, item: &Item, words: &[&'static str]) -> Checked<Word> {
        let (text, span) = (item.text()?, item.span.clone());
        let expr = match find_word(text, words) {
            Some(word) if !self.parameters.holds_text(text) => Expr::text(word),
            _ if self.parameters.slot_of(text).is_some() || text.contains(['(', '\'', '`']) => {
                self.parameters.field(item, Kind::Text, self.sees_copy)?
            }
            _ => {
                let holders = self.parameters.all.iter().filter(|parameter| !parameter.texts.is_empty());
                let known = words.iter().copied().chain(holders.map(|parameter| parameter.name.as_str()));
                return Err(item.problem(format!("unknown {} `{text}`", item.key), suggestion(text, known)));
            }
        };
        let check = |value: &String| {
            find_word(value, words).ok_or_else(|| {
                let holder = self.parameters.all.iter().find(|parameter| parameter.texts.contains(value));
                let message = format!("unknown {} `{value}` among the values of `{text}`", item.key);
                Problem::new(
                    holder.map_or(&span, |parameter| &parameter.span),
                    message,
                    suggestion(value, words.iter().copied()),
                )
            })
        };
        let possible = self.parameters.possible_texts(&expr).iter().map(check).collect::<Checked<_>>()?;
        Ok(Word { expr, possible, span })
    }

    pub fn duration(&mut self, item: &Item) -> Checked<DurationField> {
        let implied = |word| Word { expr: Expr::text(word), possible: vec![word], span: item.span.clone() };
        if !item.value.is_table() {
            return Ok(DurationField {
                distribution: implied("exponential"),
                parts: vec![("mean", vec![self.number(item)?])],
            });
        }
        let table = item.table(keys::DURATION)?;
        let distribution = match table.get("dist") {
            Some(dist) => self.word(dist, keys::DISTRIBUTIONS)?,
            None => implied(if table.get("scv").is_some() { "gamma" } else { "exponential" }),
        };
        let mut parts = Vec::new();
        for key in &keys::DURATION[1..] {
            let Some(item) = needed(&table, key.name, &distribution, |word| keys_of(word).contains(&key.name))? else {
                continue;
            };
            parts.push((
                key.name,
                if matches!(key.shape, keys::Shape::Numbers) { self.numbers(item)? } else { vec![self.number(item)?] },
            ));
        }
        Ok(DurationField { distribution, parts })
    }
}

/// The item under `key`, which must be there exactly if one of the possible words `takes` it.
pub fn needed<'t, 'a>(
    table: &'t Table<'a>,
    key: &str,
    word: &Word,
    takes: impl Fn(&str) -> bool,
) -> Checked<Option<&'t Item<'a>>> {
    match (table.get(key), word.possible.iter().find(|word| takes(word))) {
        (None, Some(taker)) => Err(Problem::new(
            &word.span,
            format!("{taker} needs `{key}`, which is missing"),
            format!("add {key} = ... to this {}", table.owner.key),
        )),
        (Some(item), None) => {
            let takers: Vec<&str> =
                keys::DISCIPLINES.iter().chain(keys::DISTRIBUTIONS).copied().filter(|word| takes(word)).collect();
            let message = format!("`{key}` is never used by {}", word.possible.join(" or "));
            Err(Problem::new(
                &item.key_span,
                message,
                format!("remove it, or choose what takes it: {}", takers.join(", ")),
            ))
        }
        (item, _) => Ok(item),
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

impl Number {
    pub fn at(&self, values: &[Value]) -> Checked<f64> {
        let missing = || {
            Problem::new(&self.span, format!("{} has no value", self.key), "fill the empty cell in the points table")
        };
        self.expr.eval(values).number().ok_or_else(missing)
    }

    /// Takes 2.0, and what arithmetic leaves of it, as 2.
    pub fn whole_at(&self, values: &[Value], most: u32) -> Checked<u32> {
        let value = self.at(values)?;
        if (value - value.round()).abs() <= 1e-12 * value && (1.0..=f64::from(most)).contains(&value.round()) {
            return Ok(value.round() as u32);
        }
        let message = format!("{} is {value}; it must be a whole number from 1 to the limit of {most}", self.key);
        let is_whole = value.fract() == 0.0;
        let help =
            if is_whole { "choose a value in that range" } else { "round(), floor() and ceil() make a formula whole" };
        Err(Problem::new(&self.span, message, help))
    }
}

impl Condition {
    pub fn at(&self, values: &[Value]) -> Checked<bool> {
        match self {
            Self::Fixed(holds) => Ok(*holds),
            Self::Varying(number) => number.at(values).map(|value| value != 0.0),
        }
    }
}

pub fn all_at(numbers: &[Number], values: &[Value]) -> Checked<Vec<f64>> {
    numbers.iter().map(|number| number.at(values)).collect()
}

impl Word {
    pub fn at(&self, values: &[Value]) -> Checked<&'static str> {
        let word = self.expr.eval(values).text().and_then(|text| find_word(text, &self.possible));
        word.ok_or_else(|| {
            Problem::new(
                &self.span,
                "a discipline or distribution has no value",
                "fill the empty cell in the points table",
            )
        })
    }
}

pub struct DurationField {
    distribution: Word,
    parts: Vec<(&'static str, Vec<Number>)>,
}

impl DurationField {
    pub fn at(&self, values: &[Value]) -> Checked<Duration> {
        // Reading the spec made sure that each possible distribution has its parts.
        let part = |key: &str| self.parts.iter().find(|(name, _)| *name == key).map_or(&[][..], |(_, numbers)| numbers);
        let (one, list) = (|key| part(key)[0].at(values), |key| all_at(part(key), values));
        Ok(match self.distribution.at(values)? {
            "exponential" => Duration::Exponential { mean: one("mean")? },
            "deterministic" => Duration::Deterministic { mean: one("mean")? },
            "erlang" => {
                Duration::Erlang { mean: one("mean")?, phases: part("phases")[0].whole_at(values, MAX_PHASES)? }
            }
            "gamma" => Duration::Gamma { mean: one("mean")?, scv: one("scv")? },
            "uniform" => Duration::Uniform { min: one("min")?, max: one("max")? },
            "hyperexponential" => {
                Duration::Hyperexponential { probabilities: list("probabilities")?, means: list("means")? }
            }
            _ => Duration::Discrete { probabilities: list("probabilities")?, values: list("values")? },
        })
    }
}
