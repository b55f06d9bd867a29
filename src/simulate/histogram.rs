//! Delays counted in bins of equal relative width, so that memory is bounded however long the run.

/// Times below this share of a model's shortest mean duration count as 0.
const LEAST_SHARE: f64 = 1.0 / 4096.0;
/// Times beyond so many doublings of that share the last bin.
const MOST_DOUBLINGS: usize = 72;
/// A doubling has 2 to the first number of bins, or to the second with more queues than the third.
const BITS: (u32, u32, usize) = (6, 4, 64);

/// Bins follow the leading bits of a float: each is about 1% wide.
#[derive(Clone, Copy, Debug)]
pub struct Bins {
    shift: u32,
    /// The leading bits of the upper end of bin 0.
    first: u64,
    last: usize,
}

impl Bins {
    pub fn new(shortest: f64, queues: usize) -> Self {
        let bits = if queues > BITS.2 { BITS.1 } else { BITS.0 };
        let shift = f64::MANTISSA_DIGITS - 1 - bits;
        Self { shift, first: (LEAST_SHARE * shortest).to_bits() >> shift, last: MOST_DOUBLINGS << bits }
    }

    #[inline]
    fn of(self, time: f64) -> usize {
        (((time.max(0.0).to_bits() >> self.shift) + 1).saturating_sub(self.first) as usize).min(self.last)
    }

    fn end(self, bin: usize) -> f64 {
        f64::from_bits((self.first + bin as u64) << self.shift)
    }
}

#[derive(Clone, Default)]
pub struct Histogram(Vec<u32>);

impl Histogram {
    #[inline]
    pub fn note(&mut self, bins: Bins, time: f64) {
        let bin = bins.of(time);
        if bin >= self.0.len() {
            self.0.resize(bin + 1, 0);
        }
        self.0[bin] = self.0[bin].saturating_add(1);
    }

    pub fn absorb(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count = count.saturating_add(*more));
    }

    /// The counts of several histograms together.
    pub fn sum<'a>(all: impl Iterator<Item = &'a Self>) -> Counts {
        let mut counts = Vec::new();
        for Self(own) in all {
            counts.resize(counts.len().max(own.len()), 0.0);
            counts.iter_mut().zip(own).for_each(|(count, more)| *count += f64::from(*more));
        }
        Counts(counts)
    }
}

#[derive(Clone)]
pub struct Counts(Vec<f64>);

impl Counts {
    pub fn without(&self, part: &Histogram) -> Self {
        let mut rest = self.clone();
        rest.0.iter_mut().zip(&part.0).for_each(|(count, less)| *count -= f64::from(*less));
        rest
    }

    /// NaN if nothing was counted. Within a bin, the times are taken as evenly spread.
    pub fn percentile(&self, bins: Bins, level: f64) -> f64 {
        let mut left = level * self.0.iter().sum::<f64>();
        for (bin, &count) in self.0.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            if count >= left {
                return if bin == 0 {
                    0.0
                } else {
                    bins.end(bin - 1) + (bins.end(bin) - bins.end(bin - 1)) * left / count
                };
            }
            left -= count;
        }
        f64::NAN
    }

    /// The share of the times that are longer than a given one.
    pub fn tail(&self, bins: Bins) -> impl Fn(f64) -> f64 {
        let mut from = vec![0.0; self.0.len() + 1];
        (0..self.0.len()).rev().for_each(|bin| from[bin] = from[bin + 1] + self.0[bin]);
        move |time| match bins.of(time) {
            bin if bin >= self.0.len() => 0.0,
            0 => from[1] / from[0],
            bin => {
                (from[bin + 1] + self.0[bin] * (bins.end(bin) - time) / (bins.end(bin) - bins.end(bin - 1))) / from[0]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_and_tails_of_even_times_are_exact_within_a_count() {
        let (bins, mut histogram) = (Bins::new(1.0, 1), Histogram::default());
        (0..100_000).for_each(|n| histogram.note(bins, f64::from(n) * 1e-4));
        let counts = Histogram::sum([&histogram].into_iter());
        for level in [0.01, 0.5, 0.95] {
            assert!((counts.percentile(bins, level) - 10.0 * level).abs() < 2e-4);
            assert!((counts.tail(bins)(10.0 * level) - (1.0 - level)).abs() < 2e-5);
        }
        histogram.note(bins, 1e300);
        assert!(histogram.0.len() < 5000);
    }
}
