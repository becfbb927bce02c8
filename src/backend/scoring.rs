//! Sweeps that a device scores itself, so that little has to come back from it.

use super::{COPIES, Ending, Segment};

/// The actual values that came after each origin of a series.
pub(crate) trait Actuals: Sync {
    /// The loss by which a run is scored.
    fn loss(&self) -> Loss;

    /// The factor that turns a loss in scaled units into the metric's own.
    fn unit(&self) -> f64;

    /// Appends what a run from `origin` is scored against, in scaled units less `shift`: the range
    /// outside which it has diverged, then by step and column the actual value, its weight and zero.
    fn write_goal(&self, origin: usize, horizon: usize, shift: f64, out: &mut Vec<f32>);
}

/// The loss of one forecast. The shaders know each by its number.
#[derive(Clone, Copy)]
pub(crate) enum Loss {
    Squared = 0,
    Absolute = 1,
    /// |y − f| / (|y| + |f|).
    Relative = 2,
}

/// KEM at consecutive origins of one series, with a window each.
pub(crate) struct KemSet<'a> {
    pub segments: Vec<Segment<'a>>,
    pub actuals: &'a dyn Actuals,
    pub first_origin: usize,
}

/// One candidate's result over the origins of a task.
#[derive(Clone, Default)]
pub(crate) struct Total {
    /// The sum of its losses at the origins that were resolved.
    pub loss: f64,
    /// The sum, over those origins, of how far the shadows' losses strayed from its own.
    pub error_bound: f64,
    /// The worst ending at those origins.
    pub ending: Ending,
    /// The origins that f32 could not resolve, rising, and counted from the task's first.
    pub unresolved: Vec<usize>,
}

impl Total {
    /// Adds a real fit's loss, which comes first in `losses`, and its shadows' distance from it.
    /// The distances add up, so that errors of opposite sign cannot cancel.
    pub fn add(&mut self, losses: [f64; COPIES], ending: Ending) {
        self.loss += losses[0];
        self.error_bound += losses.iter().map(|loss| (loss - losses[0]).abs()).fold(0.0, f64::max);
        self.ending = self.ending.max(ending);
    }
}
