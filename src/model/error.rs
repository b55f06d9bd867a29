/// Why some values make no polling system.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct ModelError {
    pub(crate) queue: Option<usize>,
    pub(crate) field: Field,
    pub(crate) message: String,
}

/// The part of a model that an error is about, so that a spec can point at it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Field {
    Queues,
    Order,
    ArrivalRate,
    Batch,
    Service,
    Switchover,
    Timer,
    K,
    Routes,
    Deadline,
    Backlogged,
}

impl Field {
    pub fn key(self) -> &'static str {
        match self {
            Self::Queues => "queue",
            Self::Order => "order",
            Self::ArrivalRate => "arrival_rate",
            Self::Batch => "batch",
            Self::Service => "service",
            Self::Switchover => "switchover",
            Self::Timer => "timer",
            Self::K => "k",
            Self::Routes => "routes",
            Self::Deadline => "deadline",
            Self::Backlogged => "backlogged",
        }
    }
}
