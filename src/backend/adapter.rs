//! GPUs, as users see them.

use std::fmt;

/// A GPU, or a driver that plays one on the CPU.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adapter {
    pub(crate) name: String,
    pub(crate) kind: AdapterKind,
    pub(crate) api: String,
}

/// What kind of device an adapter is, from the most capable to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "gpu"), allow(dead_code))]
pub(crate) enum AdapterKind {
    Discrete,
    Integrated,
    Other,
    Software,
}

impl Adapter {
    /// The name that the driver gives.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it runs on the CPU, like lavapipe. Its timings say nothing about a GPU's.
    pub fn is_software(&self) -> bool {
        self.kind == AdapterKind::Software
    }

    /// Whether the description holds `part`, in any case.
    pub(crate) fn matches(&self, part: &str) -> bool {
        self.to_string().to_lowercase().contains(&part.to_lowercase())
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            AdapterKind::Discrete => "discrete GPU",
            AdapterKind::Integrated => "integrated GPU",
            AdapterKind::Other => "GPU",
            AdapterKind::Software => "software",
        };
        write!(f, "{} [{}, {kind}]", self.name, self.api)
    }
}
