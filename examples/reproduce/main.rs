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
type Section = (&'static str, bool, fn(&Bench) -> Result<String>);

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reproduction.md");
const QUICK: bool = false;
const SLOW: bool = true;

const SECTIONS: [Section; 9] = [
    ("Valencia and Álvarez, 2017: real series", QUICK, autoregressive::real_series_2017),
    ("Valencia and Álvarez, 2017: simulations", SLOW, autoregressive::simulations_2017),
    ("Kallas et al., 2013", QUICK, autoregressive::protocol_2013),
    ("Pandey et al., 2023: known settings", QUICK, regression::known_settings),
    ("Pandey et al., 2023: honest settings", SLOW, regression::honest_settings),
    ("Pandey et al., 2023: Lorenz, energy and turbine", SLOW, regression::large_sets),
    ("Santos, Sales and Barreto, 2022", QUICK, regression::filters_on_the_laser),
    ("Fendick", QUICK, trend::sines),
    ("Fendick: where the gain comes from", QUICK, trend::other_noise),
];

fn main() -> Result<()> {
    let (flags, folders): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with("--"));
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let ([folder], true) =
        (&folders[..], flags.iter().all(|flag| flag == "--slow" || flag == "--check"))
    else {
        return Err("usage: reproduce DATA_FOLDER [--slow] [--check]".into());
    };
    let bench = Bench::new(folder)?;
    let old = fs::read_to_string(PAGE).unwrap_or_default();
    let mut new = include_str!("introduction.md").to_owned();
    for (title, is_slow, run) in SECTIONS {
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
