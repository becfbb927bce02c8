//! How much of a long walk or free run one pass takes on.

use super::passes::Pass;
use super::shaders::Shader;
use super::{KERNEL_WORK, LOOP_PASSES, MOST_WORK, WORKGROUP};
use crate::backend::runs::PREIMAGE_STEPS;
use crate::math::kernel::Shape;

/// The workgroups that keep a large GPU busy.
const FULL_DEVICE: usize = 1_000;
/// Those that keep a small one busy. Fewer would take as long.
const FULL_SMALL_DEVICE: usize = 16;
/// A walk's leg ends once an invocation has done so many operations, so that one submission can fill
/// a large GPU. No pass of a loop takes under four, which keeps a leg within the loop budget too.
pub(super) const LEG_WORK: usize = MOST_WORK / (FULL_DEVICE * WORKGROUP);
/// The operations in choosing a search's next trial point.
const TRIAL_WORK: usize = 60;

/// The operations in finding a kernel's excess, which for a polynomial loops over its power.
pub(super) fn excess_work(power: u32) -> usize {
    KERNEL_WORK + 4 * (power as usize - 1)
}

/// How the steps of some workgroups' free runs are shared among passes. No result depends on it.
pub(super) struct Pace {
    /// The steps in each pass.
    pub steps: usize,
    workgroups: usize,
    horizon: usize,
    /// One workgroup's operations in a step whose searches all run out of trials.
    step_work: usize,
}

impl Pace {
    pub fn new(shape: Shape, size: usize, workgroups: usize, horizon: usize) -> Self {
        // Each trial evaluates the kernel at every lag and at itself. One more stands for the rest.
        let trials = 1 + if shape == Shape::Laplacian { size } else { PREIMAGE_STEPS };
        let step_work = WORKGROUP * trials * ((size + 1) * KERNEL_WORK + TRIAL_WORK);
        let by_loops = LOOP_PASSES / (trials + 1);
        let by_work = MOST_WORK / (workgroups.clamp(FULL_SMALL_DEVICE, FULL_DEVICE) * step_work);
        Self { steps: by_loops.min(by_work).min(horizon).max(1), workgroups, horizon, step_work }
    }

    pub fn passes(&self, shader: Shader) -> impl Iterator<Item = Pass> + use<> {
        let (items, item_work) = (self.workgroups, self.steps * self.step_work);
        let pass = move |step| Pass { shader, items, height: 1, item_work, step };
        (0..self.horizon.div_ceil(self.steps)).map(pass)
    }
}
