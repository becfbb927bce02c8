//! The parameters that only `mvrkm` has.

use crate::model::regression::settings;
use crate::model::{Domain, Model, Parameter};

const MOST_AUTO_COMPONENTS: usize = 150;

pub(super) const COMPONENTS: Parameter = Parameter::new(
    "components",
    Domain::Or(&Domain::Whole(1, 8_000), "auto"),
    0.0,
    "latent components; auto is a quarter of the pairs, and at most 150",
);
pub(super) const PREIMAGE: Parameter = Parameter::new(
    "preimage",
    Domain::Words(&["linear", "smoother", "ridge"]),
    0.0,
    "how a latent point becomes a forecast",
);
pub(super) const SIGMA_Y: Parameter = Parameter {
    applies: |model| model.get_word(&PREIMAGE) != "linear",
    ..Parameter::new(
        "sigma_y",
        Domain::Positive,
        1.0,
        "the width of the Gaussian kernel on targets, for smoother and ridge",
    )
};
pub(super) const NEIGHBORS: Parameter = Parameter {
    applies: |model| model.get_word(&PREIMAGE) == "smoother",
    ..Parameter::new(
        "neighbors",
        Domain::Whole(1, 8_000),
        1.0,
        "the targets that smoother averages",
    )
};
pub(super) const SIGMA_H: Parameter = Parameter {
    applies: |model| model.get_word(&PREIMAGE) == "ridge",
    ..Parameter::new(
        "sigma_h",
        Domain::Positive,
        8.0,
        "the width of the ridge pre-image's kernel on latent points",
    )
};
pub(super) const RIDGE: Parameter = Parameter {
    summary: "the ridge of the ridge pre-image",
    default: 1e-4,
    applies: SIGMA_H.applies,
    ..settings::RIDGE
};
pub(super) const PUBLISHED: Parameter = Parameter::new(
    "published",
    Domain::Words(&["false", "true"]),
    0.0,
    "centre as the authors' program does, to reproduce their figures",
);

pub(super) fn components(model: &Model, pairs: usize) -> usize {
    model.count(&COMPONENTS).unwrap_or((pairs / 4).clamp(1, MOST_AUTO_COMPONENTS))
}
