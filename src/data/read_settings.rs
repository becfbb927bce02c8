//! How a panel's file was read. A day's new rows are too few to detect it again.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Names and values, mostly those of the command's options. A name may repeat. A saved state holds
/// them, so none may be renamed; one that is not known is ignored.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ReadSettings(Vec<(String, String)>);

impl ReadSettings {
    pub fn with(mut self, name: &str, values: impl IntoIterator<Item: ToString>) -> Self {
        self.0.extend(values.into_iter().map(|value| (name.into(), value.to_string())));
        self
    }

    pub fn all(&self, name: &str) -> Vec<String> {
        self.0.iter().filter(|(own, _)| own == name).map(|(_, value)| value.clone()).collect()
    }

    /// The last value of that name.
    pub fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.0.iter().rfind(|(own, _)| own == name)?.1.parse().ok()
    }
}
