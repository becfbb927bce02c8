//! A checkpoint in use by one sweep.

use std::io;

use super::frames::{Frame, Frames};
use super::identity::{self, Identity};
use super::milestones::{self, Shape};
use crate::base::{Loaded, Message, Record, Result, require};
use crate::data::Panel;
use crate::format::v2;
use crate::job::{Journal, Milestone};
use crate::model::Grid;
use crate::schedule::Plan;

/// The kind of the first frame, and the sections of its body.
const JOB: u8 = 1;
const SECTIONS: &[&str] = &["identity", "recipes"];

pub(super) struct Log<'a> {
    frames: &'a mut Frames,
    identity: Identity,
    recipes: Vec<i64>,
    /// What the file says of its job, if it has got so far.
    saved: Option<SavedJob>,
    shape: Shape,
}

struct SavedJob {
    identity: Record,
    recipes: Vec<i64>,
}

impl SavedJob {
    fn load(Frame { kind, body }: Frame) -> Loaded<Self> {
        require(kind == JOB, "does not start with its job")?;
        v2::decode(&body, SECTIONS)?.read(|sections| {
            Ok(Self { identity: sections.take("identity")?, recipes: sections.take("recipes")? })
        })
    }
}

impl<'a> Log<'a> {
    /// Also gives the grid to sweep: a candidate that names no recipe keeps the one that it began with,
    /// even if this release has a newer one.
    pub fn open(
        frames: &'a mut Frames,
        panel: &Panel,
        grid: &Grid,
        plan: &Plan,
    ) -> Result<(Self, Grid)> {
        frames.rewind()?;
        let saved = frames.read()?.map(SavedJob::load).transpose();
        let saved = saved.map_err(|flaw| frames.flawed(flaw))?;
        let as_begun = saved.as_ref().and_then(|saved| identity::following(grid, &saved.recipes));
        let grid = as_begun.unwrap_or_else(|| grid.clone());
        let shape = Shape {
            series: if plan.joint { panel.len().min(1) } else { panel.len() },
            candidates: grid.models().len(),
            kept: (!plan.overall).then(|| plan.kept(&grid)),
            goal: plan.pool_goal(),
            done: 0,
        };
        let (identity, recipes) = (Identity::new(panel, &grid, plan)?, identity::recipes(&grid));
        Ok((Self { frames, identity, recipes, saved, shape }, grid))
    }

    fn check(&self, saved: SavedJob) -> Result<()> {
        let difference = saved.identity.read(|saved| self.identity.difference(saved));
        let other_recipes = "its models followed a recipe that this kernelcast lacks";
        let difference = difference.map_err(|flaw| self.frames.flawed(flaw))?;
        match difference.or((saved.recipes != self.recipes).then(|| other_recipes.into())) {
            None => Ok(()),
            Some(difference) => {
                let problem =
                    Message::from("the checkpoint is of another sweep: ").then(difference);
                let remedy = "; run that sweep again, or delete the file to start afresh";
                Err(self.frames.refusal(problem.then(remedy)))
            }
        }
    }
}

impl Journal for Log<'_> {
    fn begin(&mut self, is_on_gpu: bool) -> Result<()> {
        self.identity.set_device(is_on_gpu);
        if let Some(saved) = self.saved.take() {
            return self.check(saved);
        }
        let sections = Record::new()
            .with("identity", self.identity.save())
            .with("recipes", self.recipes.clone());
        let body = v2::encode(sections).map_err(io::Error::other)?;
        self.frames.begin(&Frame { kind: JOB, body })
    }

    fn read(&mut self) -> Result<Option<Milestone<'static>>> {
        match self.frames.read()? {
            Some(frame) => {
                self.shape.decode(frame).map(Some).map_err(|flaw| self.frames.flawed(flaw))
            }
            None => self.frames.cut().map(|()| None),
        }
    }

    fn write(&mut self, milestone: Milestone) -> Result<()> {
        self.frames.write(&milestones::encode(milestone)?)
    }
}
