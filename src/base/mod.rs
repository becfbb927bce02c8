//! What every layer uses, and that knows nothing of forecasting.

mod atomic_file;
mod batches;
pub(crate) mod cache;
mod cancel;
mod choices;
mod error;
mod limit;
mod message;
mod number;
pub(crate) mod pages;
mod random;
mod record;
mod size;
mod status;
pub(crate) mod threads;

pub use atomic_file::AtomicFile;
pub(crate) use batches::{batches, cut};
pub use cancel::CancelToken;
pub(crate) use choices::{choose, unknown};
pub use error::{Error, Result};
pub(crate) use limit::Limit;
pub use message::Message;
pub(crate) use number::Number;
pub(crate) use random::Random;
pub(crate) use record::{Flaw, Loaded, Record, Value, require, require_length};
pub use size::ByteSize;
pub use status::Status;
