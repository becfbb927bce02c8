//! Regenerates `docs/reproduction.md`: published figures beside kernelcast's.
//!
//! ```sh
//! cargo run --release --example reproduce -- DATA_FOLDER [--slow] [--check]
//! ```
//!
//! Without `--slow`, the slow sections keep what the page has. `--check` writes nothing, and fails if
//! a figure has drifted from the page.

mod autoregressive;
mod bench;
mod page;
mod regression;
mod simulate;
mod trend;

use std::fs;

use bench::Bench;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
/// A title, a pace, and what writes the body.
type Section = (&'static str, Pace, fn(&Bench) -> Result<String>);

#[derive(PartialEq)]
enum Pace {
    Quick,
    Slow,
}

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reproduction.md");
const USAGE: &str = "usage: reproduce DATA_FOLDER [--slow] [--check]";

const SECTIONS: [Section; 9] = [
    ("Valencia and Álvarez, 2017: real series", Pace::Quick, autoregressive::real_series_2017),
    ("Valencia and Álvarez, 2017: simulations", Pace::Slow, autoregressive::simulations_2017),
    ("Kallas et al., 2013", Pace::Quick, autoregressive::protocol_2013),
    ("Pandey et al., 2023: known settings", Pace::Quick, regression::known_settings),
    ("Pandey et al., 2023: honest settings", Pace::Slow, regression::honest_settings),
    ("Pandey et al., 2023: Lorenz, energy and turbine", Pace::Slow, regression::large_sets),
    ("Santos, Sales and Barreto, 2022", Pace::Quick, regression::filters_on_the_laser),
    ("Fendick", Pace::Quick, trend::sines),
    ("Fendick: where the gain comes from", Pace::Quick, trend::other_noise),
];

fn main() -> Result<()> {
    let (flags, folders): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let [folder] = &folders[..] else { return Err(USAGE.into()) };
    if flags.iter().any(|flag| flag != "--slow" && flag != "--check") {
        return Err(USAGE.into());
    }
    let bench = Bench::new(folder)?;
    let old = fs::read_to_string(PAGE).unwrap_or_default();
    let mut new = include_str!("introduction.md").to_owned();
    for (title, pace, run) in SECTIONS {
        let is_slow = pace == Pace::Slow;
        let heading = format!("\n## {title}{}\n\n", if is_slow { " (slow)" } else { "" });
        let body = if is_slow && !has("--slow") {
            page::section(&old, &heading).unwrap_or("Not run.\n").to_owned()
        } else {
            eprintln!("{title}");
            run(&bench)?
        };
        new += &(heading + &body);
    }
    if !has("--check") {
        return Ok(fs::write(PAGE, new)?);
    }
    let drifts = page::drifts(&old, &new);
    drifts.iter().for_each(|drift| eprintln!("{drift}"));
    if drifts.is_empty() {
        Ok(())
    } else {
        Err(format!("{} lines differ from {PAGE}", drifts.len()).into())
    }
}
