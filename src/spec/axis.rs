//! The values of one parameter: a list or a range.

use std::collections::HashSet;

use super::constants::Constants;
use super::document::{Item, Scalar};
use super::range::Range;
use super::source::Checked;
use crate::value::{Cell, Type, Value};

pub enum Axis {
    List(Vec<Cell>),
    Range(Range),
}

impl Axis {
    pub fn read(item: &Item, constants: &Constants) -> Checked<Self> {
        if item.value.is_table() {
            // Each point looks its values up again, and a short range is cheaper to list than to compute.
            let range = Range::read(item, constants)?;
            return Ok(if range.len <= 1000 {
                Self::List((0..range.len).map(|index| range.get(index).into()).collect())
            } else {
                Self::Range(range)
            });
        }
        let elements = item.one_or_more();
        let is_text = |element: &Item| element.value.is_str();
        let Some(first) = elements.first() else {
            return Err(
                item.problem(format!("`{}` has no values: the list is empty", item.key), "list at least one value")
            );
        };
        if let Some(odd) = elements.iter().find(|element| is_text(element) != is_text(first)) {
            odd.scalar()?;
            return Err(odd.problem(
                format!("`{}` mixes numbers and text", item.key),
                "a parameter has one type; put formulas under [derived]",
            ));
        }
        elements.iter().map(cell).collect::<Checked<_>>().map(Self::List)
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::List(cells) => cells.len() as u64,
            Self::Range(range) => range.len,
        }
    }

    pub fn get(&self, index: u64) -> Value<'_> {
        match self {
            Self::List(cells) => cells[index as usize].value(),
            Self::Range(range) => range.get(index),
        }
    }

    pub fn of_type(&self) -> Type {
        match self {
            Self::Range(range) if range.is_integer => Type::Integer,
            Self::List(cells) if cells.iter().any(|cell| matches!(cell, Cell::Text(_))) => Type::Text,
            Self::List(cells) if !cells.iter().any(|cell| matches!(cell, Cell::Float(_))) => Type::Integer,
            _ => Type::Float,
        }
    }

    /// The distinct texts, in order of appearance.
    pub fn texts(&self) -> Vec<String> {
        let Self::List(cells) = self else { return Vec::new() };
        let mut seen = HashSet::new();
        cells
            .iter()
            .filter_map(|cell| cell.value().text())
            .filter(|text| seen.insert(*text))
            .map(String::from)
            .collect()
    }
}

pub fn cell(item: &Item) -> Checked<Cell> {
    Ok(match item.scalar()? {
        Scalar::Integer(value) => Cell::Integer(value),
        Scalar::Float(value) => Cell::Float(value),
        Scalar::Text(text) => Cell::Text(text.into()),
    })
}
