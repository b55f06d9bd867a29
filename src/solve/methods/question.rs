//! What a method is asked, and the preconditions that methods have in common.

use crate::model::{Model, Queue, Traffic};
use crate::solution::{Remark, Status};
use crate::solve::kernel;
use crate::solve::options::Options;
use crate::solve::system::System;

#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    /// The part of the model to solve, or else the queue that leaves the traffic unknown.
    pub system: Result<&'a System<'a>, usize>,
}

/// Why a method does not take a model, and the status that the point gets if none does.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: Status,
    pub remark: Remark,
}

impl Refusal {
    pub fn unsupported(queue: Option<usize>, text: &str) -> Self {
        Self { status: Status::Unsupported, remark: Remark::new(queue, text) }
    }

    pub fn unless_stable(traffic: &Traffic) -> Result<(), Self> {
        if traffic.is_stable() {
            return Ok(());
        }
        let saturation = traffic.saturation();
        let text = format!("it gets more work than the server can give it: saturation {saturation:.4} is not below 1");
        Err(Self { status: Status::Unstable, remark: Remark::new(Some(traffic.bottleneck()), text) })
    }
}

impl<'a> Question<'a> {
    pub fn stable_system(&self) -> Result<&'a System<'a>, Refusal> {
        let text = "with a service time that is not exponential, the exact methods need an exponential timer";
        let system = self.system.map_err(|queue| Refusal::unsupported(Some(queue), text))?;
        Refusal::unless_stable(system.traffic).map(|()| system)
    }

    /// A stable system whose visits the kernels can take.
    pub fn system_for_kernels(&self) -> Result<&'a System<'a>, Refusal> {
        let system = self.stable_system()?;
        let text = "the exact methods need an exponential or Erlang timer";
        self.require(|queue| kernel::timer_phases(queue).is_some(), text).map(|()| system)
    }

    /// Looks at the whole model, so that no part is solved before another is refused.
    pub fn require(&self, holds: impl Fn(&Queue) -> bool, text: &str) -> Result<(), Refusal> {
        let offender = self.model.queues.iter().position(|queue| !holds(queue));
        offender.map_or(Ok(()), |queue| Err(Refusal::unsupported(Some(queue), text)))
    }
}
