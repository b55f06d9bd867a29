//! Gives parameters other values, by rewriting the spec's text. The folder's copy and the tables then hold what was run.

use std::str::FromStr;

use toml_edit::{DocumentMut, Item, TableLike, Value};

use super::Spec;
use crate::error::Error;

#[derive(Clone)]
pub struct Override {
    pub name: String,
    pub value: Value,
}

impl FromStr for Override {
    type Err = String;

    /// The value is TOML, but a list needs no brackets, and a word no quotes.
    fn from_str(text: &str) -> Result<Self, String> {
        let (name, text) = (text.split_once('=').map(|(name, text)| (name.trim(), text.trim())))
            .filter(|(name, text)| !name.is_empty() && !text.is_empty())
            .ok_or("expected NAME=VALUE, as in load=0.5 or k=1,2,4")?;
        let one = |text: &str| {
            let number = text.parse::<f64>().ok().filter(|number| number.is_finite()).map(Value::from);
            text.parse().ok().or(number).unwrap_or_else(|| Value::from(text))
        };
        let value = match text.parse::<Value>() {
            Ok(value) => value,
            Err(error) if text.starts_with(['[', '{']) => {
                return Err(format!("this is no TOML value: {}", error.message()));
            }
            Err(_) if text.contains(',') && !text.contains('(') => text.split(',').map(str::trim).map(one).collect(),
            Err(_) => one(text),
        };
        Ok(Self { name: name.into(), value })
    }
}

/// Also returns the names that the spec did not have. `None` if the text is no sound spec, which reading it will show.
pub fn apply<'a>(text: &str, overrides: &'a [Override]) -> Option<(String, Vec<&'a str>)> {
    let (mut document, mut new) = (text.parse::<DocumentMut>().ok()?, Vec::new());
    for Override { name, value } in overrides {
        let is_axis = value.is_array() || value.is_inline_table();
        let mut is_known = false;
        let mut is_placed = false;
        for (section, takes_it) in [("sweep", true), ("zip", is_axis), ("derived", !is_axis)] {
            for table in tables(document.get_mut(section)).into_iter().filter(|table| table.contains_key(name)) {
                (is_known, is_placed) = (true, takes_it);
                if takes_it { replace(table, name, value) } else { drop(table.remove(name)) }
            }
        }
        remove_empty_zips(&mut document);
        if !is_placed {
            let section = if is_known || is_axis || value.is_str() { "sweep" } else { "derived" };
            document
                .entry(section)
                .or_insert_with(toml_edit::table)
                .as_table_like_mut()?
                .insert(name, value.clone().into());
        }
        new.extend((!is_known).then_some(name.as_str()));
    }
    Some((document.to_string(), new))
}

/// Says what the `overrides` have to do with an error in the rewritten spec. `before` is the spec without them, if sound.
pub fn explain(error: Error, overrides: &[Override], new: &[&str], before: Option<Spec>) -> Error {
    let Some(Spec { parameters, .. }) = before else { return error };
    let column = |name: &&str| parameters.column_of(parameters.slot_of(name)?);
    if let Some(column) = new.iter().find_map(column) {
        return Error::Input(format!(
            "{column} cannot be set; change the table, or choose its rows with `where` under [select]"
        ));
    }
    let is_new_text = |one: &&Override| one.value.is_str() && !parameters.holds_text(&one.name);
    let note =
        overrides.iter().find(is_new_text).map_or("the spec is shown with the values that were set".into(), |one| {
            format!(
                "`{}` was set to the text {}; give a number, a list, or a range such as {{from=1,to=4}}",
                one.name, one.value
            )
        });
    Error::Input(format!("{error}\n  note: {note}"))
}

fn tables(section: Option<&mut Item>) -> Vec<&mut dyn TableLike> {
    match section {
        Some(Item::ArrayOfTables(tables)) => tables.iter_mut().map(|table| table as _).collect(),
        Some(Item::Value(Value::Array(list))) => {
            list.iter_mut().filter_map(|it| Some(it.as_inline_table_mut()? as _)).collect()
        }
        other => other.and_then(Item::as_table_like_mut).into_iter().collect(),
    }
}

/// In its place, and with its comment.
fn replace(table: &mut dyn TableLike, name: &str, value: &Value) {
    let Some(item) = table.get_mut(name) else { return };
    let mut value = value.clone();
    *value.decor_mut() = item.as_value().map(|old| old.decor().clone()).unwrap_or_default();
    *item = value.into();
}

fn remove_empty_zips(document: &mut DocumentMut) {
    match document.get_mut("zip") {
        Some(Item::ArrayOfTables(tables)) => tables.retain(|table| !table.is_empty()),
        Some(Item::Value(Value::Array(list))) => list.retain(|it| it.as_inline_table().is_none_or(|it| !it.is_empty())),
        Some(item) if item.as_table_like().is_some_and(TableLike::is_empty) => drop(document.remove("zip")),
        _ => {}
    }
}
