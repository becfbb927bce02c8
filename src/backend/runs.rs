//! Free runs, in which each forecast is fed back as the next lag: what they take and give.

use crate::math::Kernel;

/// A pre-image is found when Newton's step is under this share of the kernel's length scale.
pub(super) const PREIMAGE_TOLERANCE: f64 = 1e-6;
/// The search for a pre-image gives up after this many trial points.
pub(super) const PREIMAGE_STEPS: usize = 50;

/// One fitted model at one origin.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub kernel: Kernel,
    /// The latest lag's coefficient first.
    pub weights: &'a [f64],
    /// The values before the origin, in time order.
    pub history: &'a [f64],
    /// 0 for a real fit. An f32 back end disturbs the inputs of any other, each number its own way.
    pub shadow: usize,
}

impl Run<'_> {
    /// The value `back` steps before the latest.
    pub(super) fn lag(&self, back: usize) -> f64 {
        self.history[self.history.len() - 1 - back]
    }
}

/// The forecasts of each run, one run after another, and how each ended.
pub(crate) struct Paths {
    pub values: Vec<f64>,
    pub endings: Vec<Ending>,
}

impl Paths {
    /// Room for `runs` paths of `width` values each.
    pub fn new(runs: usize, width: usize) -> Self {
        Self { values: vec![0.0; runs * width], endings: vec![Ending::Found; runs] }
    }

    pub fn join(parts: Vec<Self>) -> Self {
        let (values, endings): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|part| (part.values, part.endings)).unzip();
        Self { values: values.concat(), endings: endings.concat() }
    }
}

/// How a free run ended, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Ending {
    #[default]
    Found,
    /// Some step had no minimum, and repeats the value before it.
    NoMinimum,
    /// There is no solution, or f32 cannot find it.
    Unresolved,
}
