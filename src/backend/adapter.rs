//! GPUs, as users see them.

use std::fmt;

/// A GPU, or a driver that plays one on the CPU.
///
/// It prints as its description, which ends in `#1`, `#2` and so on for identical cards. One card may
/// be several adapters, one for each API or driver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adapter {
    pub(crate) name: String,
    pub(crate) kind: AdapterKind,
    pub(crate) api: String,
    /// Its name and version.
    pub(crate) driver: String,
    /// The same for identical cards, through any API.
    pub(crate) chip: String,
    /// Its place among identical cards, if there are others.
    pub(crate) number: Option<usize>,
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

    /// Whether `name` is a part of its description, in any case. A name such as `4070 #2` matches only
    /// the second of identical cards.
    pub fn matches(&self, name: &str) -> bool {
        let holds = |part: &str| self.to_string().to_lowercase().contains(&part.to_lowercase());
        let numbered =
            name.rsplit_once('#').and_then(|(part, n)| Some((part, n.parse::<usize>().ok()?)));
        match numbered {
            Some((part, number)) => self.place() == number && holds(part.trim_end()),
            None => holds(name),
        }
    }

    fn place(&self) -> usize {
        self.number.unwrap_or(1)
    }

    pub(crate) fn is_same_card(&self, other: &Self) -> bool {
        self.chip == other.chip && self.place() == other.place()
    }

    /// Numbers those that would print alike. A driver shows each card once, so two such are two cards,
    /// or one card under two drivers.
    pub(crate) fn numbered(all: &[Self]) -> Vec<Self> {
        let number = |(index, own): (usize, &Self)| {
            let is_twin = |other: &&Self| other.to_string() == own.to_string();
            let twins = |among: &[Self]| among.iter().filter(is_twin).count();
            Self { number: (twins(all) > 1).then(|| twins(&all[..=index])), ..own.clone() }
        };
        all.iter().enumerate().map(number).collect()
    }

    /// One that no driver stands behind.
    #[cfg(test)]
    pub(crate) fn imagined(name: &str, kind: AdapterKind, api: &str) -> Self {
        let [name, api] = [name, api].map(String::from);
        Self { chip: name.clone(), name, kind, api, driver: "1.0".into(), number: None }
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
        write!(f, "{} [{}, {kind}]", self.name, self.api)?;
        self.number.map_or(Ok(()), |number| write!(f, " #{number}"))
    }
}
