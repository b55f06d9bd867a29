//! One solution as bytes. `docs/formats.md` gives the layout.

use super::verdict::Verdict;
use crate::solution::{
    Cost, DelayCurve, Distribution, Epoch, JointDistribution, Method, QueueFigures, Remark, Solution, SystemFigures,
};
use crate::solve::Options;

struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    /// Seven bits a byte, the lowest first.
    fn count(&mut self, mut count: u64) {
        while count >= 0x80 {
            self.0.push(count as u8 | 0x80);
            count >>= 7;
        }
        self.0.push(count as u8);
    }

    fn optional(&mut self, index: Option<usize>) {
        self.count(index.map_or(0, |index| index as u64 + 1));
    }

    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.count(items.len() as u64);
        items.iter().for_each(|item| write(self, item));
    }

    fn float(&mut self, value: &f64) {
        self.0.extend(value.to_le_bytes());
    }

    /// A mask of those that are known, then those.
    fn figures(&mut self, values: &[Option<f64>]) {
        self.count(values.iter().rev().fold(0, |mask, value| mask << 1 | u64::from(value.is_some())));
        values.iter().flatten().for_each(|value| self.float(value));
    }
}

pub fn encode(solution: &Solution, options: &Options, bytes: &mut Vec<u8>) {
    Verdict::write(solution, options, bytes);
    let mut out = Writer(bytes);
    out.optional(solution.method.map(|method| method as usize));
    out.list(solution.remark.as_slice(), |out, remark| {
        out.optional(remark.queue);
        out.list(remark.text.as_bytes(), |out, byte| out.0.push(*byte));
    });
    out.count(solution.cost.iterations);
    out.count(solution.cost.grid_points);
    out.figures(&[Some(solution.cost.seconds), solution.error_estimate]);
    out.figures(&solution.system.values());
    out.list(&solution.queues, |out, queue| out.figures(&queue.values()));
    out.list(&solution.distributions, |out, table| {
        [table.queue, table.epoch as usize].into_iter().for_each(|number| out.count(number as u64));
        out.list(&table.probabilities, Writer::float);
    });
    out.list(&solution.joint, |out, table| {
        [table.visit, table.queue, table.epoch as usize].into_iter().for_each(|number| out.count(number as u64));
        out.list(&table.jobs, |out, jobs| out.count((*jobs).into()));
        out.list(&table.probabilities, Writer::float);
    });
    if solution.curves.is_empty() {
        return;
    }
    out.list(&solution.curves, |out, curve| {
        out.count(curve.queue as u64);
        out.list(&curve.points, |out, (time, chance)| [time, chance].into_iter().for_each(|value| out.float(value)));
    });
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }

    fn count(&mut self) -> Option<u64> {
        let mut count = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.take()?;
            count |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(count);
            }
        }
        None
    }

    fn index(&mut self) -> Option<usize> {
        self.count()?.try_into().ok()
    }

    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let length = self.index().filter(|length| *length <= self.0.len())?;
        let mut items = Vec::with_capacity(length);
        for _ in 0..length {
            items.push(read(self)?);
        }
        Some(items)
    }

    fn float(&mut self) -> Option<f64> {
        self.take().map(f64::from_le_bytes)
    }

    /// Figures that a later release added are skipped, and those that an earlier one lacked are unknown.
    fn figures<T>(&mut self, build: impl FnOnce(&mut dyn FnMut() -> Option<f64>) -> T) -> Option<T> {
        let mut mask = self.count()?;
        let (own, rest) = self.0.split_at_checked(8 * mask.count_ones() as usize)?;
        self.0 = rest;
        let mut own = Reader(own);
        Some(build(&mut || {
            let known = mask & 1 == 1;
            mask >>= 1;
            if known { own.float() } else { None }
        }))
    }

    fn curve(&mut self) -> Option<DelayCurve> {
        Some(DelayCurve { queue: self.index()?, points: self.list(|input| input.float().zip(input.float()))? })
    }

    fn epoch(&mut self) -> Option<Epoch> {
        Epoch::ALL.get(self.index()?).copied()
    }
}

pub fn decode(format: u32, bytes: &[u8]) -> Option<Solution> {
    let (verdict, rest) = Verdict::read(format, bytes)?;
    let mut input = Reader(rest);
    let method = input.index()?.checked_sub(1).and_then(|method| Method::ALL.get(method).copied());
    let remark = input.list(|input| {
        Some(Remark {
            queue: input.index()?.checked_sub(1),
            text: String::from_utf8(input.list(|input| input.take().map(|[byte]| byte))?).ok()?,
        })
    })?;
    let (iterations, grid_points) = (input.count()?, input.count()?);
    let (seconds, error_estimate) = input.figures(|next| (next(), next()))?;
    Some(Solution {
        status: verdict.status,
        method,
        remark: remark.into_iter().next(),
        cost: Cost { iterations, grid_points, seconds: seconds? },
        error_estimate,
        wants: verdict.wants(),
        system: input.figures(|next| SystemFigures::from_values(next))?,
        queues: input.list(|input| input.figures(|next| QueueFigures::from_values(next)))?,
        distributions: input.list(|input| {
            Some(Distribution {
                queue: input.index()?,
                epoch: input.epoch()?,
                probabilities: input.list(Reader::float)?,
            })
        })?,
        joint: input.list(|input| {
            let (visit, queue, epoch) = (input.index()?, input.index()?, input.epoch()?);
            let jobs = input.list(|input| input.count()?.try_into().ok())?;
            Some(JointDistribution { visit, queue, epoch, jobs, probabilities: input.list(Reader::float)? })
        })?,
        curves: if input.0.is_empty() { Vec::new() } else { input.list(Reader::curve)? },
    })
}
