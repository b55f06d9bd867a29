//! Which positions of the full product are points of the sweep.

use std::ops::Range;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use twox_hash::XxHash3_64;

use crate::meter::Phase;
use crate::spec::{Problem, Spec};
use crate::units::grouped;
use crate::value::Value;

/// The most points that a sweep can have, and the most that a filter looks through.
pub const MAX_POINTS: u64 = 1_000_000_000;
/// A sample gives up on its filter after this many tries, and as many again per thousand points wanted.
const PATIENCE: u64 = 20_000_000;
const GLIMPSE_TIME: Duration = Duration::from_secs(1);
/// The tries between two looks at the clock.
const ROUND: usize = 1024;

pub enum Selection {
    All(u64),
    /// One bit per position, and for each word of bits the number set before it.
    Filtered {
        words: Vec<u64>,
        before: Vec<u32>,
        len: u64,
    },
    Listed(Vec<u64>),
}

impl Selection {
    pub fn new(spec: &Spec) -> Result<Self, Problem> {
        let (select, (total, sample)) = (&spec.select, extent(spec)?);
        let selection = match sample {
            Some(sample) => Self::sampled(spec, total, sample)?,
            None if select.filter.is_some() => Self::filtered(spec, total),
            None => Self::All(total),
        };
        if selection.len() == 0 {
            return Err(Problem::new(&select.span, "no point meets this condition", "loosen it, or widen the axes"));
        }
        Ok(selection)
    }

    /// As [`Self::new`], or the points found in a moment if that would take long. With the number of all, or an estimate.
    pub fn glimpse(spec: &Spec) -> Result<(Self, u64), Problem> {
        let ((total, sample), started) = (extent(spec)?, Instant::now());
        let (mut found, mut tried, mut values) = (Vec::new(), 0, Vec::new());
        loop {
            found.extend(drawn(spec, total, tried..total, &mut values));
            tried = total.min(tried + ROUND as u64);
            // Where none was found, a few may still be.
            let passing = found.len().max(1) as f64 * (total as f64 / tried as f64);
            let tries = match sample {
                Some(sample) => total as f64 * (sample as f64 / passing).min(1.0),
                None => spec.select.filter.as_ref().map_or(0.0, |_| total as f64),
            };
            if tries <= (tried as f64 * GLIMPSE_TIME.div_duration_f64(started.elapsed())).max(tried as f64) {
                let whole = Self::new(spec)?;
                let points = whole.len();
                return Ok((whole, points));
            }
            if started.elapsed() > GLIMPSE_TIME {
                found.sort_unstable();
                let points = (passing.round() as u64).min(sample.unwrap_or(total)).max(found.len() as u64);
                return Ok((Self::Listed(found), points));
            }
        }
    }

    fn filtered(spec: &Spec, total: u64) -> Self {
        let phase = Phase::new("choosing the points", total);
        let word = |values: &mut Vec<_>, word: usize| {
            if (64 * word).is_multiple_of(ROUND) {
                phase.advance(ROUND as u64);
            }
            let positions = (64 * word as u64..total).take(64);
            positions
                .filter(|position| passes(spec, *position, values))
                .fold(0, |bits, position| bits | 1 << (position % 64))
        };
        let words: Vec<u64> = (0..total.div_ceil(64) as usize).into_par_iter().map_init(Vec::new, word).collect();
        let mut len = 0;
        let count = |word: &u64| {
            len += word.count_ones();
            len - word.count_ones()
        };
        Self::Filtered { before: words.iter().map(count).collect(), words, len: len.into() }
    }

    /// The first `sample` that pass the filter in a seeded shuffle, so a larger sample holds a smaller one.
    fn sampled(spec: &Spec, total: u64, sample: u64) -> Result<Self, Problem> {
        let (tries, mut values) = (total.min(PATIENCE * (1 + sample / 1000)).min(MAX_POINTS), Vec::new());
        let (phase, mut chosen) = (Phase::new("drawing the sample", sample), Vec::new());
        for first in (0..tries).step_by(ROUND) {
            let before = chosen.len();
            chosen.extend(drawn(spec, total, first..tries, &mut values).take(sample as usize - before));
            phase.advance((chosen.len() - before) as u64);
            if chosen.len() as u64 == sample {
                break;
            }
        }
        if (chosen.len() as u64) < sample && tries < total {
            let message = format!(
                "only {} of {} points tried meet this condition, too few for the sample",
                chosen.len(),
                grouped(tries)
            );
            return Err(Problem::new(
                &spec.select.span,
                message,
                "narrow the axes, or tie them together with [[zip]] or [derived]",
            ));
        }
        chosen.par_sort_unstable();
        Ok(Self::Listed(chosen))
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::All(len) | Self::Filtered { len, .. } => *len,
            Self::Listed(positions) => positions.len() as u64,
        }
    }

    pub fn position(&self, point: u64) -> u64 {
        match self {
            Self::All(_) => point,
            Self::Listed(positions) => positions[point as usize],
            Self::Filtered { words, before, .. } => {
                let word = before.partition_point(|count| u64::from(*count) <= point) - 1;
                let bits = (u64::from(before[word])..point).fold(words[word], |bits, _| bits & (bits - 1));
                64 * word as u64 + u64::from(bits.trailing_zeros())
            }
        }
    }
}

/// The positions of the full product, and how many to sample of them.
fn extent(spec: &Spec) -> Result<(u64, Option<u64>), Problem> {
    let (select, parameters) = (&spec.select, &spec.parameters);
    let too_many = |limit: &str, help: &str| {
        let longest = parameters.dimensions.iter().max_by_key(|dimension| dimension.len);
        let span = longest.map_or(&select.span, |dimension| &parameters.all[dimension.axes[0].0].span);
        let count: f64 = parameters.dimensions.iter().map(|dimension| dimension.len as f64).product();
        Problem::new(span, format!("the axes make {count:.3e} points, more than the limit of {limit}"), help)
    };
    let product = parameters.dimensions.iter().try_fold(1u64, |product, dimension| product.checked_mul(dimension.len));
    let total =
        product.filter(|total| *total <= 10u64.pow(19)).ok_or_else(|| too_many("1e19", "use fewer or shorter axes"))?;
    match select.sample.filter(|sample| *sample < total) {
        None if total > MAX_POINTS => Err(too_many("1e9", "take a random subset: [select] sample = 10000")),
        sample => Ok((total, sample)),
    }
}

/// The positions that pass among one round of these ranks in the shuffle.
fn drawn<'a>(spec: &'a Spec, total: u64, ranks: Range<u64>, values: &mut Vec<Value<'a>>) -> impl Iterator<Item = u64> {
    let shuffled = ranks.take(ROUND).map(move |rank| shuffle(rank, total, spec.select.seed));
    shuffled.filter(move |position| passes(spec, *position, values))
}

fn passes<'a>(spec: &'a Spec, position: u64, values: &mut Vec<Value<'a>>) -> bool {
    spec.select.filter.as_ref().is_none_or(|filter| {
        spec.parameters.evaluate(position, values);
        filter.eval(values.as_slice()).is_true()
    })
}

/// The `rank`-th of the numbers below `total` in a seeded order, without a list of them: a Feistel
/// network on enough bits, applied until it lands in range. Samples depend on it, so it never changes.
pub fn shuffle(rank: u64, total: u64, seed: u64) -> u64 {
    let half = (u64::BITS - (total - 1).leading_zeros()).div_ceil(2).max(2);
    let mask = (1u64 << half) - 1;
    let mut value = rank;
    loop {
        let (mut left, mut right) = (value >> half, value & mask);
        for round in 0..6u64 {
            (left, right) =
                (right, left ^ XxHash3_64::oneshot_with_seed(seed, &(right | round << 32).to_le_bytes()) & mask);
        }
        value = left << half | right;
        if value < total {
            return value;
        }
    }
}
