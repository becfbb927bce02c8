//! Cuts a job into tasks, and runs them on the threads and the device.
//!
//! `origins` cuts a `raw` series, `scaled` and `trial` prepare it, and `group` finds the candidates that share
//! work. The `scheduler` runs the resulting tasks a `wave` at a time, within a `session` on the `machine`.
//! Devices take tiles from a wave's `backlog`, GPUs through their `lanes`, and the CPU must `redo` what it
//! cannot `trust`. Which `gpus` a job gets follows from its `estimate`, the `crossover` and saved `gains`.

mod backlog;
mod cores;
mod crossover;
mod device;
mod estimate;
mod gains;
mod gpus;
pub(crate) mod group;
mod lanes;
mod machine;
mod monitor;
mod origins;
mod plan;
mod pooled;
mod quota;
mod raw;
mod redo;
mod scaled;
mod scheduler;
mod session;
mod survey;
mod trial;
mod trust;
mod wave;

pub use device::Device;
pub(crate) use estimate::Estimate;
pub use gains::Gains;
pub(crate) use machine::{Machine, MachineSettings};
pub use monitor::{AdapterFits, CpuFits, Progress, Stats};
pub(crate) use origins::Origins;
pub(crate) use plan::{HORIZON, MEDIAN, level_of};
pub use plan::{Plan, Scale};
pub use pooled::Pooled;
pub(crate) use pooled::bound_to_levels;
pub(crate) use raw::{JOINT_ID, RawPanel, RawSeries};
pub(crate) use scheduler::Scheduler;
pub(crate) use session::Session;
pub(crate) use survey::survey;
pub(crate) use trial::{Trial, Work};
