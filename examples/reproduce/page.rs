//! Markdown tables, and the comparison of two versions of the page.

/// How far a figure may move, for rounding that differs between processors.
const DRIFT: f64 = 0.005;

/// A number to four digits, or to all those before the point if they are more.
pub fn figure(value: f64) -> String {
    match value.abs() {
        _ if value.is_nan() => "failed".to_owned(),
        1e-3..1e6 => format!("{value:.*}", (3.0 - value.abs().log10().floor()).max(0.0) as usize),
        _ => format!("{value:.2e}"),
    }
}

pub struct Table(String);

impl Table {
    /// Starts a table whose columns' names are given between bars.
    pub fn new(header: &str) -> Self {
        Self(format!("\n| {header} |\n|{}\n", " --- |".repeat(header.split('|').count())))
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0 += &format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "));
    }

    /// The table under some prose.
    pub fn under(self, prose: &str) -> String {
        format!("{prose}\n{}", self.0)
    }
}

/// What follows `heading`, up to the next one.
pub fn section<'a>(page: &'a str, heading: &str) -> Option<&'a str> {
    page.split_once(heading)?.1.split("\n## ").next()
}

/// The lines whose words differ, or whose figures have moved.
pub fn drifts(old: &str, new: &str) -> Vec<String> {
    let agree = |(a, b): (&str, &str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() <= DRIFT * a.abs(),
        _ => a == b,
    };
    let same = |a: &str, b: &str| {
        a.split(' ').count() == b.split(' ').count() && a.split(' ').zip(b.split(' ')).all(agree)
    };
    let pairs = old.lines().chain(["(the end)"]).zip(new.lines().chain(["(the end)"]));
    pairs
        .filter(|(a, b)| !same(a, b))
        .map(|(a, b)| format!("the page: {a}\n     now: {b}"))
        .collect()
}
