//! The subcommands. None of them uses another.

pub mod bench;
pub mod generate;
pub mod inspect;
pub mod jobs;
pub mod list;
pub mod orders;
pub mod saved;
pub mod score;
