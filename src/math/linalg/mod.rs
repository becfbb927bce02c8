//! Linear algebra: tiny systems by the million, large ones through faer, and factors that grow.

pub(crate) mod dense;
mod factor;
mod minimise;
mod packed;
mod scratch;
mod system;
mod tridiagonal;

pub(crate) use factor::{Factor, Symmetric};
pub(crate) use minimise::minimise;
pub(crate) use packed::Packed;
pub(crate) use scratch::ScratchMatrix;
pub(crate) use system::{Levinson, System, project_out};
pub(crate) use tridiagonal::Tridiagonal;
