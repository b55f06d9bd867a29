use super::Duration;
use super::duration::normalise;

/// When the server leaves a queue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Discipline {
    /// When the timer ends, whether or not there is work.
    Autonomous(Duration),
    /// When the timer ends or the queue is empty.
    TimeLimited(Duration),
    /// After this many jobs, or when the queue is empty.
    KLimited(u32),
    /// After the jobs that were there on arrival, but at most this many.
    GatedLimited(u32),
    /// When the queue is empty.
    Exhaustive,
    /// After the jobs that were there on arrival.
    Gated,
}

impl Discipline {
    pub(crate) fn timer(&self) -> Option<&Duration> {
        match self {
            Self::Autonomous(timer) | Self::TimeLimited(timer) => Some(timer),
            _ => None,
        }
    }

    pub(crate) fn k(&self) -> Option<u32> {
        match self {
            Self::KLimited(k) | Self::GatedLimited(k) => Some(*k),
            _ => None,
        }
    }

    /// Whether every job leaves offspring independently of the rest, as the moment equations need.
    pub(crate) fn is_branching(&self) -> bool {
        matches!(self, Self::Exhaustive | Self::Gated)
    }

    pub(crate) fn is_autonomous(&self) -> bool {
        matches!(self, Self::Autonomous(_))
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Autonomous(_) => "autonomous",
            Self::TimeLimited(_) => "time-limited",
            Self::KLimited(_) => "k-limited",
            Self::GatedLimited(_) => "gated-limited",
            Self::Exhaustive => "exhaustive",
            Self::Gated => "gated",
        }
    }
}

/// How many jobs a queue can hold, the one in service included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Room {
    Endless,
    /// A job that finds so many is lost.
    Buffer(u32),
    /// A buffer that is expected never to fill. It is solved as endless, and that is checked afterwards.
    Spare(u32),
}

/// A first-come-first-served queue with Poisson arrivals.
#[derive(Clone, Debug, PartialEq)]
pub struct Queue {
    pub(crate) name: String,
    pub(crate) arrival_rate: f64,
    pub(crate) batch: Vec<f64>,
    pub(crate) service: Duration,
    pub(crate) switchover: Duration,
    pub(crate) discipline: Discipline,
    pub(crate) routes: Vec<(usize, f64)>,
    /// The sojourn beyond which a job is late.
    pub(crate) deadline: Option<f64>,
    /// Whether it always has work.
    pub(crate) is_backlogged: bool,
    pub(crate) room: Room,
}

impl Queue {
    /// A queue with single arrivals and no switch-over, whose jobs leave once served.
    pub fn new(name: impl Into<String>, arrival_rate: f64, service: Duration, discipline: Discipline) -> Self {
        Self {
            name: name.into(),
            arrival_rate,
            batch: vec![1.0],
            service,
            switchover: Duration::ZERO,
            discipline,
            routes: Vec::new(),
            deadline: None,
            is_backlogged: false,
            room: Room::Endless,
        }
    }

    /// Sets the time that the server needs after each visit to this queue.
    pub fn switchover(self, switchover: Duration) -> Self {
        Self { switchover, ..self }
    }

    /// Sets the probabilities of 1, 2, 3, ... jobs per arrival. The arrival rate then counts batches.
    pub fn batch(self, probabilities: Vec<f64>) -> Self {
        Self { batch: probabilities, ..self }
    }

    /// Sends served jobs on to the queue at `index` with this probability.
    pub fn route(mut self, index: usize, probability: f64) -> Self {
        self.routes.push((index, probability));
        self
    }

    /// The same queue if it always had work. Its own arrivals then make no difference.
    pub(crate) fn backlogged(self) -> Self {
        Self { is_backlogged: true, arrival_rate: 0.0, batch: vec![1.0], deadline: None, room: Room::Endless, ..self }
    }

    /// The buffer, unless it is spare.
    pub(crate) fn buffer(&self) -> Option<usize> {
        if let Room::Buffer(jobs) = self.room { Some(jobs as usize) } else { None }
    }

    /// Whether its visits take the same time however many jobs arrive.
    pub(crate) fn has_fixed_visits(&self) -> bool {
        self.is_backlogged || self.discipline.is_autonomous()
    }

    /// The factorial moment E[X (X - 1) ...] of the batch size X, with `order` factors.
    pub(crate) fn batch_moment(&self, order: usize) -> f64 {
        let falling = |size: usize| (0..order).map(|k| size as f64 - k as f64).product::<f64>();
        self.batch.iter().enumerate().map(|(n, p)| p * falling(n + 1)).sum()
    }

    /// Jobs per unit of time that come from outside.
    pub(crate) fn external_rate(&self) -> f64 {
        self.arrival_rate * self.batch_moment(1)
    }

    pub(crate) fn route_to(&self, index: usize) -> f64 {
        self.routes.iter().find(|(to, _)| *to == index).map_or(0.0, |(_, p)| *p)
    }

    /// Brings the queue to one form among equivalent ones, so that equal models compare equal.
    pub(super) fn simplify(&mut self) {
        self.arrival_rate = self.arrival_rate.abs();
        self.service.simplify();
        self.switchover.simplify();
        if let Discipline::Autonomous(timer) | Discipline::TimeLimited(timer) = &mut self.discipline {
            timer.simplify();
        }
        while self.batch.last() == Some(&0.0) {
            self.batch.pop();
        }
        normalise(&mut self.batch);
        self.routes.retain(|(_, p)| *p > 0.0);
        self.routes.sort_by_key(|(to, _)| *to);
        let routed: f64 = self.routes.iter().map(|(_, p)| p).sum();
        if routed > 1.0 {
            self.routes.iter_mut().for_each(|(_, p)| *p /= routed);
        }
    }
}
