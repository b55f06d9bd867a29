//! The tails of one queue's wait and sojourn, at one quality.
//!
//! Both follow from V, the time until the service starts that completes. Without a timer that is the wait.

use num_complex::Complex64 as Complex;

use super::laguerre::{Laguerre, Sampling};
use crate::model::Duration;
use crate::solve::kernel::Service;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delay {
    Sojourn,
    Wait,
}

/// The series for one range of times.
#[derive(Clone)]
struct Piece {
    until: f64,
    before_service: Laguerre,
    sojourn: Laguerre,
}

#[derive(Clone)]
pub struct Tails {
    /// The shortest times first.
    pieces: Vec<Piece>,
    /// The values of a completed service with their chances, if it has only a few. Shifting by them adds no kink.
    services: Vec<(f64, f64)>,
}

impl Tails {
    pub fn new(service: &Service) -> Self {
        let mut services = match &service.queue.service {
            Duration::Deterministic { mean } => vec![(*mean, 1.0)],
            Duration::Discrete { probabilities, values } => values.iter().copied().zip(probabilities.clone()).collect(),
            _ => Vec::new(),
        };
        // A timer cuts long services short more often.
        let least = service.queue.service.least();
        services.iter_mut().for_each(|(time, chance)| *chance *= (-service.alpha * (*time - least)).exp());
        let total: f64 = services.iter().map(|(_, chance)| chance).sum();
        services.iter_mut().for_each(|(_, chance)| *chance /= total);
        Self { pieces: Vec::new(), services }
    }

    /// Adds the series for the times below `until`, from V's transform at the points of `sampling`.
    pub fn add(&mut self, service: &Service, sampling: Sampling, transforms: &[Complex], until: f64) {
        let with_service = sampling.points().into_iter().zip(transforms).map(|(s, v)| v * completed(service, s));
        let (before_service, sojourn) = (sampling.invert(transforms.iter().copied()), sampling.invert(with_service));
        self.pieces.insert(0, Piece { until, before_service, sojourn });
    }

    /// The finest detail that the series for `time` shows.
    pub fn detail(&self, time: f64) -> f64 {
        self.pieces.iter().find(|piece| time < piece.until).map_or(0.0, |piece| piece.sojourn.detail())
    }

    /// The frequency that the series for `time` resolves, from a carrier of this reach.
    pub fn resolved(&self, time: f64, reach: f64) -> f64 {
        let of_series = |series: &Laguerre| series.resolved(time).min(reach / series.detail());
        self.pieces.iter().find(|piece| time < piece.until).map_or(f64::INFINITY, |piece| of_series(&piece.sojourn))
    }

    /// The chance that the delay exceeds `time`.
    pub fn at(&self, delay: Delay, time: f64) -> f64 {
        let Some(piece) = self.pieces.iter().find(|piece| time < piece.until) else { return 0.0 };
        match delay {
            _ if time < 0.0 => 1.0,
            Delay::Wait => piece.before_service.tail(time),
            Delay::Sojourn if self.services.is_empty() => piece.sojourn.tail(time),
            Delay::Sojourn => self.services.iter().map(|(own, chance)| chance * self.at(Delay::Wait, time - own)).sum(),
        }
    }
}

/// The transform of a service that the timer does not cut short.
pub fn completed(service: &Service, s: Complex) -> Complex {
    service.queue.service.transform(service.alpha + s) / service.queue.service.transform(service.alpha.into())
}
