//! Cuts a batch's passes into dispatches and submissions that no watchdog will mind.

use super::shaders::Shader;
use super::{MOST_WORK, WORKGROUP};

/// What any dispatch counts as: the device drains and fills again around it.
const LEAST_WORK: usize = 4_000_000;

/// One shader over a list of items, which it finds by `item_of`.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    pub shader: Shader,
    pub items: usize,
    /// The workgroups of each item, along y.
    pub height: usize,
    /// The most operations that one item can take. It cannot be cut, so its maker keeps it within
    /// [`MOST_WORK`].
    pub item_work: usize,
    /// `dispatch.step` in the shader, for work that goes on over several passes.
    pub step: usize,
}

impl Pass {
    /// With an invocation per entry.
    pub fn over_entries(shader: Shader, entries: usize, entry_work: usize) -> Self {
        let items = entries.div_ceil(WORKGROUP);
        Self { shader, items, height: 1, item_work: WORKGROUP * entry_work, step: 0 }
    }
}

/// Some consecutive items of one pass.
#[derive(Debug, PartialEq)]
pub(super) struct Dispatch {
    pub pass: usize,
    pub first: usize,
    pub items: usize,
}

/// The dispatches of each submission, in order. There is always one submission. Watchdogs time whole
/// submissions, so each is within [`MOST_WORK`], or else is a single item.
pub(super) fn submissions(passes: &[Pass], most_items: usize) -> Vec<Vec<Dispatch>> {
    let mut full = Vec::new();
    let mut open = Vec::new();
    let mut room = MOST_WORK;
    for (index, pass) in passes.iter().enumerate().filter(|(_, pass)| pass.height > 0) {
        let at_most = (MOST_WORK / pass.item_work.max(1)).min(most_items).max(1);
        // Even parts, since a small remainder would leave the device idle.
        let part = pass.items.div_ceil(pass.items.div_ceil(at_most).max(1)).max(1);
        for first in (0..pass.items).step_by(part) {
            let items = part.min(pass.items - first);
            let work = (items * pass.item_work).max(LEAST_WORK);
            if work > room && !open.is_empty() {
                full.push(std::mem::take(&mut open));
                room = MOST_WORK;
            }
            room = room.saturating_sub(work);
            open.push(Dispatch { pass: index, first, items });
        }
    }
    full.push(open);
    full
}

#[cfg(test)]
mod tests {
    use super::super::shaders::EntryPoint;
    use super::*;
    use crate::base::Random;

    const ANY: EntryPoint = EntryPoint { name: "", sources: &[], sizes: &[], uses_kernel: false };

    #[test]
    fn every_item_runs_once_in_order_and_no_submission_is_long() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let mut up_to = |most: usize| random.between(0.0, (most as f64).ln()).exp() as usize;
            let most_items = up_to(1_000);
            let pass = |_| Pass {
                shader: Shader::plain(&ANY),
                items: up_to(3_000) - 1,
                height: 1,
                item_work: up_to(MOST_WORK),
                step: 0,
            };
            let passes: Vec<_> = (0..5).map(pass).collect();
            let submissions = submissions(&passes, most_items);

            let work = |part: &Dispatch| part.items * passes[part.pass].item_work;
            assert!(submissions.iter().all(|own| own.iter().map(work).sum::<usize>() <= MOST_WORK));
            let parts = || submissions.iter().flatten();
            assert!(parts().all(|part| part.items <= most_items));
            let run = parts().flat_map(|part| (0..part.items).map(|i| (part.pass, part.first + i)));
            assert!(
                run.eq((0..5).flat_map(|pass| (0..passes[pass].items).map(move |i| (pass, i))))
            );
        }
    }

    #[test]
    fn short_passes_share_a_submission() {
        let pass = Pass { shader: Shader::plain(&ANY), items: 9, height: 1, item_work: 9, step: 0 };
        assert_eq!(submissions(&[pass; 100], 65_535).len(), 1);
    }
}
