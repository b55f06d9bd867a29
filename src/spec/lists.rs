//! A list as one value of a parameter, such as a batch or a polling table. It is held as text, so that a cell can give it.

use serde_json::{Value, json};

use super::document::{Item, Scalar};
use super::source::Checked;
use crate::value::Cell;

/// In JSON, as in `[0.5, 0.5]`.
pub fn cell(list: &Item) -> Checked<Cell> {
    let written = |element: &Item| {
        let value = match element.scalar()? {
            Scalar::Integer(value) => json!(value),
            Scalar::Float(value) => json!(value),
            Scalar::Text(text) => json!(text.trim()),
        };
        Ok(value.to_string())
    };
    let elements = list.list()?.iter().map(written).collect::<Checked<Vec<_>>>()?;
    Ok(Cell::Text(format!("[{}]", elements.join(", ")).into()))
}

/// Also reads lists as Python, NumPy and DuckDB print them, and without brackets.
pub fn elements(text: &str) -> Vec<String> {
    if let Ok(values) = serde_json::from_str::<Vec<Value>>(text) {
        return values.iter().map(|value| value.as_str().map_or_else(|| value.to_string(), String::from)).collect();
    }
    let inner = text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']);
    let parts = inner.split(if inner.contains(';') {
        ';'
    } else if inner.contains(',') {
        ','
    } else {
        ' '
    });
    parts.map(|part| part.trim().trim_matches(['\'', '"'])).filter(|part| !part.is_empty()).map(String::from).collect()
}

pub fn numbers(text: &str) -> Option<Vec<f64>> {
    elements(text).iter().map(|element| element.parse().ok()).collect()
}
