//! Sweeps that a device scores itself, so that little has to come back from it.

use super::{COPIES, Ending, Segment};

/// Knows what came after each origin of a series.
pub(crate) trait Actuals: Sync {
    fn loss(&self) -> Loss;

    /// What a loss of 1 against its goals stands for.
    fn unit(&self) -> f64;

    /// Appends what a run from `origin` is scored against, in scaled units less `shift`: the range
    /// outside which it has diverged, then by step and column the actual value, its weight and zero.
    fn write_goal(&self, origin: usize, horizon: usize, shift: f64, out: &mut Vec<f32>);
}

/// Shaders use these numbers.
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
    /// Over the origins that were resolved: its loss, how far the shadows' strayed, and the worst ending.
    pub loss: f64,
    pub error_bound: f64,
    pub ending: Ending,
    /// The others, rising, and counted from the task's first.
    pub unresolved: Vec<usize>,
}

impl Total {
    /// Adds a loss, given before its shadows'. Error bounds add up, lest those of a few origins cancel.
    pub fn add(&mut self, losses: [f64; COPIES], ending: Ending) {
        self.loss += losses[0];
        self.error_bound += losses.iter().map(|loss| (loss - losses[0]).abs()).fold(0.0, f64::max);
        self.ending = self.ending.max(ending);
    }
}
