//! Tasks that wait for a device, which takes them a tile at a time.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::base::threads::lock;

/// What a task, or a tile of them, takes of a device.
#[derive(Clone, Copy)]
pub(super) struct Load {
    /// In kernel evaluations.
    pub work: f64,
    /// The host's memory.
    pub bytes: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Waiting {
    /// The task's place in its wave.
    pub index: usize,
    /// The name of its model. A tile has only one.
    pub model: &'static str,
    pub on_cpu: Load,
    pub on_gpu: Load,
}

pub(super) type Tile = Vec<Waiting>;

pub(super) struct Backlog(Mutex<VecDeque<Waiting>>);

impl Backlog {
    pub fn new(mut tasks: Vec<Waiting>) -> Self {
        tasks.sort_by_key(|task| task.model);
        Self(Mutex::new(tasks.into()))
    }

    pub fn is_empty(&self) -> bool {
        lock(&self.0).is_empty()
    }

    /// The next tile for the CPU, which ends once it is as large as `full`.
    pub fn for_cpu(&self, full: Load) -> Option<Tile> {
        self.take(full, |task| task.on_cpu)
    }

    pub fn for_gpu(&self, full: Load) -> Option<Tile> {
        self.take(full, |task| task.on_gpu)
    }

    pub fn put_back(&self, tile: Tile) {
        lock(&self.0).extend(tile);
    }

    fn take(&self, full: Load, load: impl Fn(&Waiting) -> Load) -> Option<Tile> {
        let mut tasks = lock(&self.0);
        let model = tasks.front()?.model;
        let mut tile = Vec::new();
        let mut share = 0.0;
        while share < 1.0
            && let Some(task) = tasks.pop_front_if(|task| task.model == model)
        {
            let Load { work, bytes } = load(&task);
            share += (work / full.work).max(bytes as f64 / full.bytes as f64);
            tile.push(task);
        }
        Some(tile)
    }
}
