//! A candidate: its SPEC, and the recipe that it follows.

use crate::base::{Flaw, Loaded, Record, require};
use crate::model::Model;

pub(super) fn save(model: &Model) -> Record {
    Record::new().with_text("spec", model).with_optional("recipe", model.recipe())
}

pub(super) fn load(saved: &mut Record) -> Loaded<Model> {
    let spec: String = saved.take("spec")?;
    let has_several_values = spec.contains('[') || spec.contains("..") || spec.contains("log(");
    require(!has_several_values, "is a grid, not one candidate")?;
    // A name, parameter or value that does not parse may be one of a later release.
    let model: Model = spec.parse().map_err(|_| Flaw::unknown("model", &spec))?;
    if model.recipe().is_none() {
        return Ok(model);
    }
    let recipe: u32 = saved.take("recipe")?;
    model.following(recipe).ok_or_else(|| Flaw::Unknown(format!("recipe {recipe} of '{model}'")))
}
