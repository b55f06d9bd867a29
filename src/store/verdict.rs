//! The first bytes of a record: how the attempt ended, and when another could get further.

use crate::solution::{Solution, Status, Wants};
use crate::solve::{GENERATION, Options};

/// The index holds one for each record, so it is packed into four bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Verdict {
    pub status: Status,
    /// The effort that was too little, on a log scale; 0 if it was enough.
    lacking_effort: u8,
    /// The same for the memory, and the flags below.
    packed: u16,
}

const MEMORY_BITS: u16 = (1 << 13) - 1;
const WANTS_SIMULATION: u16 = 1 << 13;
const OUTDATED: u16 = 1 << 14;
const FORMAT_ONE: u16 = 1 << 15;

fn effort_code(options: &Options) -> u8 {
    (128.0 + 4.0 * options.effort.log2()).round().max(1.0) as u8
}

fn memory_code(options: &Options) -> u16 {
    (64.0 * (options.memory as f64).log2()).round().max(1.0) as u16
}

impl Verdict {
    pub fn write(solution: &Solution, options: &Options, bytes: &mut Vec<u8>) {
        let Wants { memory, effort, simulation } = solution.wants;
        bytes.extend([solution.status as u8, if effort { effort_code(options) } else { 0 }]);
        bytes.extend(if memory { memory_code(options) } else { 0 }.to_le_bytes());
        bytes.push(simulation.into());
        bytes.extend(GENERATION.to_le_bytes());
    }

    /// Also returns the rest of the record.
    pub fn read(format: u32, bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (&[status, effort, low, high], rest) = bytes.split_first_chunk()?;
        let status = *Status::ALL.get(usize::from(status))?;
        let (lacking_effort, wants_simulation, generation, rest) = if format == 1 {
            let lacking_effort = if status == Status::Inaccurate { effort } else { 0 };
            (lacking_effort, matches!(status, Status::TooLarge | Status::Unsupported), 1, rest)
        } else {
            let (&[simulation, low, high], rest) = rest.split_first_chunk()?;
            (effort, simulation != 0, u16::from_le_bytes([low, high]), rest)
        };
        // The number of messages follows the method. That of an `ok` point says which figures it lacks.
        let is_finished = status == Status::Unstable || (status.keeps_the_promise() && *rest.get(1)? == 0);
        let flag = |holds: bool, bit: u16| if holds { bit } else { 0 };
        let packed = (u16::from_le_bytes([low, high]) & MEMORY_BITS)
            | flag(wants_simulation, WANTS_SIMULATION)
            | flag(generation < GENERATION && !is_finished, OUTDATED)
            | flag(format == 1, FORMAT_ONE);
        Some((Self { status, lacking_effort, packed }, rest))
    }

    fn lacking_memory(self) -> u16 {
        self.packed & MEMORY_BITS
    }

    pub fn wants(self) -> Wants {
        Wants {
            memory: self.lacking_memory() > 0,
            effort: self.lacking_effort > 0,
            simulation: self.packed & WANTS_SIMULATION != 0,
        }
    }

    /// Whether an earlier generation of the solver left it unfinished.
    pub fn is_outdated(self) -> bool {
        self.packed & OUTDATED != 0
    }

    pub fn is_format_one(self) -> bool {
        self.packed & FORMAT_ONE != 0
    }

    /// Whether `options` give more of something that the attempt lacked.
    pub fn is_outdone_by(self, options: &Options) -> bool {
        let Wants { memory, effort, .. } = self.wants();
        (memory && memory_code(options) > self.lacking_memory())
            || (effort && effort_code(options) > self.lacking_effort)
    }

    /// Whether no other record of its key can matter.
    pub fn is_final(self) -> bool {
        self.status.is_settled() && !self.is_outdated() && self.wants() == Wants::default()
    }

    /// Of several records under one key, the least in this order is the best.
    pub fn rank(self) -> impl Ord + use<> {
        let class = [
            Status::Ok,
            Status::Overloaded,
            Status::Unstable,
            Status::Inaccurate,
            Status::TooLarge,
            Status::Unsupported,
        ]
        .iter()
        .position(|status| *status == self.status);
        // The more an attempt had, the better; 0, for enough, counts as the most.
        let had = (self.lacking_effort.wrapping_neg(), self.lacking_memory().wrapping_neg());
        (class.unwrap_or(usize::MAX), self.is_outdated(), self.wants().simulation, had)
    }
}
