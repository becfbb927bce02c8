//! What a sweep notes down as it goes, so that a later run can go on from there.

use std::borrow::Cow;

use super::Means;
use super::ranking::Entry;
use crate::base::Result;
use crate::schedule::Pooled;

/// One piece of finished work. Milestones follow the series in the panel's order.
pub(crate) enum Milestone<'a> {
    /// Pools that have been trained.
    Pools(Pooled),
    /// The rankings of the next series.
    Rankings(Cow<'a, [Vec<Entry>]>),
    /// The means of an overall sweep so far, in place of any before.
    Means(Cow<'a, Means>),
    /// Some scores on the next series, which is not finished.
    Begun(Vec<Entry>),
}

/// Where the milestones are kept.
pub(crate) trait Journal {
    /// Refuses milestones that are of another job. It is called once the job has its devices.
    fn begin(&mut self, is_on_gpu: bool) -> Result<()>;

    /// The next milestone of earlier runs. It suits the job: every index and count is in range.
    fn read(&mut self) -> Result<Option<Milestone<'static>>>;

    /// Adds a milestone, once all the earlier ones have been read.
    fn write(&mut self, milestone: Milestone) -> Result<()>;
}
