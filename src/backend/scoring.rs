//! Sweeps that a device scores itself, so that little has to come back from it.

use super::{COPIES, Ending, Segment};

/// Knows what came after each origin of a series.
pub(crate) trait Judge: Sync {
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
    pub judge: &'a dyn Judge,
    pub first_origin: usize,
}

/// One candidate's loss over some origins, then its shadows', and the worst ending among them.
#[derive(Clone, Copy)]
pub(crate) struct Total {
    pub losses: [f64; COPIES],
    pub ending: Ending,
}

impl Total {
    pub const ZERO: Self = Self { losses: [0.0; COPIES], ending: Ending::Found };

    pub fn add(&mut self, losses: impl IntoIterator<Item = f64>, ending: Ending) {
        self.losses.iter_mut().zip(losses).for_each(|(total, loss)| *total += loss);
        self.ending = self.ending.max(ending);
    }
}
