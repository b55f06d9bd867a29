//! What a result is stored under: the resolved model and the settings, never a name or a position.

use twox_hash::XxHash3_128;

use crate::model::{Duration, Model, Queue, Room};
use crate::solution::Method;
use crate::solve::{Options, Scheme};

/// Raising this makes every stored result stale. It is for a release that corrects wrong results.
const REVISION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub [u64; 2]);

impl Key {
    /// The key of the exact solution. Checkpoints hold these keys, so the bytes that go into one never change.
    ///
    /// The patterns name every field, so that a new one does not compile until it is handled here. It must
    /// add bytes only where it differs from its default, or the keys of existing models would change.
    pub fn of(model: &Model, options: &Options) -> Self {
        // Throughputs follow from the queues.
        let Model { queues, order, throughputs: _ } = model;
        let &Options {
            tolerance,
            scheme,
            method,
            distributions,
            joint,
            delays,
            overload,
            min_probability,
            // These decide whether a result is reached, and not what it is.
            memory: _,
            effort: _,
            // These go into `simulated`.
            precision: _,
            seed: _,
        } = options;
        let method = match method {
            // A simulation is the same whether it was asked for or is the fallback.
            None | Some(Method::Simulation) => 0,
            Some(Method::Grid) => 1,
            Some(Method::Moments) => 2,
            Some(Method::Train) => 3,
        };
        let mut bytes = Bytes(Vec::with_capacity(256));
        bytes.0.extend([REVISION, u8::from(scheme == Scheme::Plain), method, distributions.into(), joint.into()]);
        bytes.list([tolerance, if distributions || joint { min_probability } else { 0.0 }]);
        bytes.list(order.iter().map(|&queue| queue as f64));
        for Queue {
            name: _,
            arrival_rate,
            batch,
            service,
            switchover,
            discipline,
            routes,
            deadline,
            is_backlogged,
            room,
        } in queues
        {
            bytes.0.extend(discipline.name().bytes());
            bytes.list([*arrival_rate, discipline.k().map_or(0.0, f64::from)]);
            bytes.list(batch.iter().copied());
            bytes.list(routes.iter().flat_map(|&(to, share)| [to as f64, share]));
            [service, switchover].into_iter().chain(discipline.timer()).for_each(|time| bytes.duration(time));
            if let Some(deadline) = deadline {
                bytes.0.extend(b"deadline");
                bytes.list([*deadline]);
            }
            if let Room::Buffer(jobs) | Room::Spare(jobs) = room {
                bytes.0.extend(b"buffer");
                bytes.list([f64::from(*jobs)]);
            }
            if *is_backlogged {
                bytes.0.extend(b"backlogged");
            }
        }
        if delays {
            bytes.0.extend(b"delays");
        }
        if overload {
            bytes.0.extend(b"overload");
        }
        bytes.key()
    }

    /// The key of the same model's simulation. It shares the first half, and so the shard.
    pub fn simulated(self, options: &Options) -> Self {
        let words = [self.0[0], self.0[1], options.precision.to_bits(), options.seed];
        Self([self.0[0], Bytes(words.iter().flat_map(|word| word.to_le_bytes()).collect()).key().0[1]])
    }

    /// Evenly spread over the models; shards own ranges of it.
    pub fn place(self) -> u64 {
        self.0[0]
    }
}

struct Bytes(Vec<u8>);

impl Bytes {
    /// Ends with a NaN, which no model holds.
    fn list(&mut self, values: impl IntoIterator<Item = f64>) {
        values.into_iter().for_each(|value| self.0.extend((value + 0.0).to_le_bytes()));
        self.0.extend(u64::MAX.to_le_bytes());
    }

    fn duration(&mut self, duration: &Duration) {
        match duration {
            Duration::Exponential { mean } => self.list([0.0, *mean]),
            Duration::Deterministic { mean } => self.list([1.0, *mean]),
            Duration::Erlang { mean, phases } => self.list([2.0, *mean, f64::from(*phases)]),
            Duration::Gamma { mean, scv } => self.list([3.0, *mean, *scv]),
            Duration::Uniform { min, max } => self.list([4.0, *min, *max]),
            Duration::Hyperexponential { probabilities, means } => {
                self.list([5.0].iter().chain(probabilities).chain(means).copied())
            }
            Duration::Discrete { probabilities, values } => {
                self.list([6.0].iter().chain(probabilities).chain(values).copied())
            }
        }
    }

    fn key(&self) -> Key {
        let hash = XxHash3_128::oneshot(&self.0);
        Key([(hash >> 64) as u64, hash as u64])
    }
}
