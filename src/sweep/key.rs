//! What a result is stored under: the resolved model and the settings, never a name or a position.

use twox_hash::XxHash3_128;

use crate::model::{Duration, Model};
use crate::solve::{MethodChoice, Options, Scheme};
use crate::spec::Fallback;

/// Raising this makes every stored result stale. It is for a release that corrects wrong results.
const REVISION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub [u64; 2]);

impl Key {
    /// Checkpoints hold these keys, so the bytes that go into one never change.
    pub fn of(model: &Model, options: &Options) -> Self {
        let mut bytes = Bytes(Vec::with_capacity(256));
        let method = match options.method {
            MethodChoice::Auto => 0,
            MethodChoice::Grid => 1,
            MethodChoice::Moments => 2,
        };
        bytes.0.extend([
            REVISION,
            u8::from(options.scheme == Scheme::Plain),
            method,
            options.distributions.into(),
            options.joint.into(),
        ]);
        bytes.list([options.tolerance, if options.wants_probabilities() { options.min_probability } else { 0.0 }]);
        bytes.list(model.order.iter().map(|&queue| queue as f64));
        for queue in &model.queues {
            bytes.0.extend(queue.discipline.name().bytes());
            bytes.list([queue.arrival_rate, queue.discipline.k().map_or(0.0, f64::from)]);
            bytes.list(queue.batch.iter().copied());
            bytes.list(queue.routes.iter().flat_map(|&(to, share)| [to as f64, share]));
            [&queue.service, &queue.switchover]
                .into_iter()
                .chain(queue.discipline.timer())
                .for_each(|time| bytes.duration(time));
        }
        bytes.key()
    }

    /// The key of the same model's simulation. It shares the first half, and so the shard.
    pub fn simulated(self, fallback: Fallback) -> Self {
        let words = [self.0[0], self.0[1], fallback.precision.to_bits(), fallback.seed];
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
