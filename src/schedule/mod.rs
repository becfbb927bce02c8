//! Cuts a job into tasks, and runs them on the threads and the device.
//!
//! `origins` cuts a `raw` series, `scaled` and `trial` prepare it, and `group` finds the candidates that share
//! work. The `scheduler` runs the resulting tasks in tiles, within a `session` on the `machine`.

mod device;
pub(crate) mod group;
mod machine;
mod monitor;
mod origins;
mod plan;
mod pooled;
mod raw;
mod scaled;
mod scheduler;
mod session;
mod survey;
mod trial;
mod trust;

pub use device::Device;
pub(crate) use device::Estimate;
pub(crate) use machine::{Machine, MachineSettings};
pub use monitor::{Progress, Stats};
pub(crate) use origins::Origins;
pub(crate) use plan::HORIZON;
pub use plan::{Plan, Scale};
pub use pooled::Pooled;
pub(crate) use raw::{JOINT_ID, RawPanel, RawSeries};
pub(crate) use scheduler::{Scheduler, Work};
pub(crate) use session::Session;
pub(crate) use survey::survey;
pub(crate) use trial::Trial;
