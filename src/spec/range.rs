//! Ranges. They step in decimal arithmetic, so that 0.1 + 0.2 is the 0.3 that one types.

use super::constants::Constants;
use super::document::{Item, Scalar};
use super::keys;
use super::source::Checked;
use crate::value::{Cell, Value};

const MAX_LENGTH: u64 = 1_000_000_000_000_000;

pub struct Range {
    pub len: u64,
    pub is_integer: bool,
    spacing: Spacing,
}

enum Spacing {
    /// (first + index × step) × 10^exponent.
    Decimal {
        first: i128,
        step: i128,
        exponent: i32,
    },
    /// For steps that no decimal holds. The values are rounded to 15 digits, and the ends are exact.
    Linear {
        from: f64,
        to: f64,
    },
    Logarithmic {
        from: f64,
        to: f64,
    },
}

impl Range {
    pub fn read(item: &Item, constants: &Constants) -> Checked<Self> {
        let table = item.table(keys::RANGE)?;
        let (from, to) =
            (constants.number(table.require("from", "0.1")?)?, constants.number(table.require("to", "0.9")?)?);
        let logarithmic = table.read("scale", |scale| scale.word(keys::SCALES))? == Some("log");
        let whole = ["from", "to", "step"]
            .iter()
            .filter_map(|key| table.get(key))
            .all(|bound| matches!(bound.scalar(), Ok(Scalar::Integer(_))));
        let refuse = |message: &str, help: &str| Err(item.problem(format!("the range `{}` {message}", item.key), help));
        if logarithmic && (from <= 0.0 || to <= 0.0) {
            return refuse("has a log scale, but an end that is not positive", "make both ends positive");
        }
        let step = match (table.get("step"), table.get("points")) {
            (Some(_), Some(_)) => return refuse("has both `step` and `points`", "keep one of the two"),
            (_, Some(points)) => {
                let len = constants.whole(points, 1..=MAX_LENGTH)?;
                if len == 1 && from != to {
                    return refuse(
                        "has one point but two ends",
                        "give at least 2 points, or write a list of one value",
                    );
                }
                let spacing =
                    if logarithmic { Spacing::Logarithmic { from, to } } else { Spacing::even(from, to, len) };
                return Ok(Self { len, is_integer: false, spacing });
            }
            _ if logarithmic => {
                return refuse("has a log scale, which needs `points`", "write points = 9, without a step");
            }
            (Some(step), None) => constants.number(step)?,
            (None, None) if whole => 1.0,
            (None, None) => return refuse("has neither `step` nor `points`", "add step = 0.1 or points = 9"),
        };
        if step == 0.0 {
            return refuse("has a step of zero, so it never ends", "give a step other than 0");
        }
        if step < 0.0 && to > from {
            return refuse("is empty: it steps down, away from its end", "make the step positive, or swap from and to");
        }
        let step = if to < from { -step.abs() } else { step };
        let steps = (to - from) / step;
        if steps >= MAX_LENGTH as f64 || steps.is_nan() {
            return refuse("has more than the limit of 1e15 values", "take a larger step");
        }
        // A step such as 1/3 lands on the end though its decimal does not.
        let lands = (steps - steps.round()).abs() <= 4.0 * f64::EPSILON * steps;
        let (len, spacing) = match decimals([from, to, step]) {
            Some(([first, end, step], exponent)) if !lands || (end - first) % step == 0 => {
                (((end - first) / step) as u64 + 1, Spacing::Decimal { first, step, exponent })
            }
            _ if lands => (steps.round() as u64 + 1, Spacing::Linear { from, to }),
            _ => (steps as u64 + 1, Spacing::Linear { from, to: from + steps.floor() * step }),
        };
        Ok(Self { len, is_integer: whole, spacing })
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        (0..self.len).map(|index| self.get(index).into())
    }

    pub fn get(&self, index: u64) -> Value<'static> {
        let share = index as f64 / (self.len - 1) as f64;
        let value = match self.spacing {
            Spacing::Decimal { first, step, exponent } => from_decimal(first + i128::from(index) * step, exponent),
            Spacing::Linear { from, .. } | Spacing::Logarithmic { from, .. } if index == 0 => from,
            Spacing::Linear { to, .. } | Spacing::Logarithmic { to, .. } if index + 1 == self.len => to,
            Spacing::Linear { from, to } => rounded(from * (1.0 - share) + to * share, 15),
            Spacing::Logarithmic { from, to } => rounded(libm::pow(from, 1.0 - share) * libm::pow(to, share), 14),
        };
        if self.is_integer { Value::Integer(value as i64) } else { Value::Float(value) }
    }
}

impl Spacing {
    fn even(from: f64, to: f64, len: u64) -> Self {
        const SPARE_DIGITS: u32 = 8;
        let exact = decimals([from, to]).and_then(|([first, end], exponent)| {
            let (scale, steps) = (10i128.pow(SPARE_DIGITS), i128::from(len - 1).max(1));
            let width = (end - first) * scale;
            (width % steps == 0).then_some(Self::Decimal {
                first: first * scale,
                step: width / steps,
                exponent: exponent - SPARE_DIGITS as i32,
            })
        });
        exact.unwrap_or(Self::Linear { from, to })
    }
}

/// The shortest decimals that give `values`, as integers with one exponent, if these have at most 28 digits.
fn decimals<const N: usize>(values: [f64; N]) -> Option<([i128; N], i32)> {
    let parts = values.map(|value| {
        let text = format!("{value:e}");
        let (digits, exponent) = text.split_once('e').unwrap_or_default();
        let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
        (digits.replace('.', "").parse::<i128>().unwrap_or(0), exponent.parse::<i32>().unwrap_or(0) - places)
    });
    let common = parts.iter().filter(|(digits, _)| *digits != 0).map(|(_, exponent)| *exponent).min().unwrap_or(0);
    let mut scaled = [0; N];
    for (scaled, (digits, exponent)) in scaled.iter_mut().zip(parts).filter(|(_, (digits, _))| *digits != 0) {
        *scaled = 10i128
            .checked_pow((exponent - common) as u32)?
            .checked_mul(digits)
            .filter(|value| value.abs() < 10i128.pow(28))?;
    }
    Some((scaled, common))
}

/// The float nearest to digits × 10^exponent.
fn from_decimal(digits: i128, exponent: i32) -> f64 {
    // Both factors are exact here, so one rounding gives the nearest float.
    if digits.abs() < 1 << 53 && exponent.abs() <= 22 {
        let (digits, scale) = (digits as i64 as f64, 10i128.pow(exponent.unsigned_abs()) as f64);
        return if exponent < 0 { digits / scale } else { digits * scale };
    }
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

/// Drops the last, noisy digits, so that a log range from 1 to 100 holds exactly 10.
fn rounded(value: f64, digits: i32) -> f64 {
    if !(1e-290..1e290).contains(&value.abs()) {
        return value;
    }
    let exponent = libm::log10(value.abs()).floor() as i32 + 1 - digits;
    from_decimal((value * libm::pow(10.0, f64::from(-exponent))).round() as i128, exponent)
}
