//! Cuts a job into tasks, and runs them on the threads and the device.

mod device;
pub(crate) mod group;
mod monitor;
pub(crate) mod origins;
mod plan;
pub(crate) mod pooling;
pub(crate) mod scheduler;
mod session;
pub(crate) mod survey;
mod trial;
mod trust;

pub use device::Device;
pub use monitor::{Progress, Stats};
pub(crate) use origins::{Origins, RawSeries};
pub(crate) use plan::{HORIZON, StoredPlan};
pub use plan::{Plan, Scale};
pub use pooling::{JobKind, Pooled};
use rayon::prelude::*;
pub(crate) use session::{Session, lock};
pub(crate) use survey::Estimate;
pub(crate) use trial::Trial;

/// A trial for each series that has an origin.
pub(crate) fn prepare<'a>(
    session: &Session,
    batch: &[Origins<'a>],
    plan: &Plan,
) -> Vec<Option<Trial<'a>>> {
    let trial = |origins: &Origins<'a>| (origins.count > 0).then(|| Trial::new(origins, plan));
    session.install(|| batch.par_iter().map(trial).collect())
}
