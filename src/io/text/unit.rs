//! The units and currencies that may stand beside a number.

const CURRENCIES: &str = "$ € £ ¥ ₹ ₩ ₽ ₺ r$ us$ a$ c$ usd eur gbp chf jpy cny kr zł kč";
/// Those that convert to no other.
const LONE: &str = "% ‰ °c °f ° ppm hpa pcs";

/// The units of each quantity: ladders with the size of their first rung, and the ratio to the next.
/// Where names differ only in case, the first is meant by any other spelling.
const QUANTITIES: [&[(&str, f64, f64)]; 11] = [
    &[("B kB MB GB TB PB", 1.0, 1e3), ("KiB MiB GiB TiB PiB", 1024.0, 1024.0)],
    &[("B/s kB/s MB/s GB/s TB/s", 1.0, 1e3), ("KiB/s MiB/s GiB/s TiB/s", 1024.0, 1024.0)],
    &[("bps kbps Mbps Gbps Tbps", 1.0, 1e3), ("bit/s kbit/s Mbit/s Gbit/s Tbit/s", 1.0, 1e3)],
    &[("ns μs ms s", 1.0, 1e3), ("min h", 6e10, 60.0)],
    &[("mg g kg t", 1.0, 1e3), ("lb lbs", 453_592.37, 1.0)],
    &[("mm m km", 1.0, 1e3), ("cm", 10.0, 1.0)],
    &[("ml l", 1.0, 1e3)],
    &[("W kW MW GW", 1e3, 1e3), ("mW", 1.0, 1.0)],
    &[("Wh kWh MWh GWh TWh", 1.0, 1e3)],
    &[("Hz kHz MHz GHz", 1.0, 1e3)],
    &[("mV V kV", 1.0, 1e3)],
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) struct Unit {
    pub name: &'static str,
    /// The index of its quantity and its size, if it converts to others.
    scale: Option<(usize, f64)>,
}

impl Unit {
    pub fn currency(word: &str) -> Option<Self> {
        Self::among(CURRENCIES, word)
    }

    /// A currency or any other unit.
    pub fn named(word: &str) -> Option<Self> {
        let all = QUANTITIES.iter().enumerate().flat_map(|(quantity, ladders)| {
            ladders.iter().flat_map(move |&(names, first, ratio)| {
                let sizes = std::iter::successors(Some(first), move |size| Some(size * ratio));
                let unit = move |(name, size)| Self { name, scale: Some((quantity, size)) };
                names.split(' ').zip(sizes).map(unit)
            })
        });
        let alike = all.filter(|unit| unit.name.eq_ignore_ascii_case(word));
        Self::currency(word)
            .or_else(|| Self::among(LONE, word))
            .or_else(|| alike.min_by_key(|unit| unit.name != word))
    }

    fn among(names: &'static str, word: &str) -> Option<Self> {
        let name = names.split(' ').find(|name| name.eq_ignore_ascii_case(word))?;
        Some(Self { name, scale: None })
    }

    /// So many of this unit, in `other`. None if they measure different things.
    pub fn convert(self, value: f64, other: Self) -> Option<f64> {
        let ((quantity, from), (same, to)) = self.scale.zip(other.scale)?;
        (quantity == same)
            .then(|| if from > to { value * (from / to) } else { value / (to / from) })
    }
}
