//! Reading and writing files.

#[cfg(all(feature = "parquet", feature = "xlsx"))]
mod binary;
mod calendars;
#[cfg(feature = "cli")]
mod command;
mod every;
mod exports;
mod fuzz;
mod layouts;
mod limits;
mod messages;
mod published;
mod spellings;
mod threads;

use kernelcast::{Format, Panel, ReadOptions, Reading, Tabular};

fn plain() -> ReadOptions {
    ReadOptions::new()
}

/// Each series as `id: values > next time`, with `_` for missing.
fn outline(panel: &Panel) -> String {
    let series = panel.iter().map(|series| {
        let values = series.values().map(|y| if y.is_nan() { "_".into() } else { y.to_string() });
        let next = series.time(values.len()).unwrap();
        format!("{}: {} > {next}", series.id(), values.to_vec().join(" "))
    });
    series.collect::<Vec<_>>().join("; ")
}

/// The outline, or the error.
fn read_with(file: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    Panel::read(file.as_ref(), options)
        .map_or_else(|error| error.to_string(), |panel| outline(&panel))
}

fn read(file: impl AsRef<[u8]>) -> String {
    read_with(file, &plain())
}

fn notes(file: impl AsRef<[u8]>) -> String {
    Reading::new(file.as_ref(), &plain()).unwrap().notes().join("\n")
}

fn written(table: &impl Tabular, format: Format) -> Vec<u8> {
    let mut out = Vec::new();
    table.write(&mut out, format).unwrap();
    out
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut packer, bytes).unwrap();
    packer.finish().unwrap()
}

/// Reports all the cases that fail, not only the first.
#[track_caller]
fn assert_all<'a>(
    cases: impl IntoIterator<Item = &'a (&'a str, &'a str)>,
    holds: impl Fn(&str, &str) -> Result<(), String>,
) {
    let failure = |(input, expected): &(&str, &str)| {
        Some(format!(
            "{input:?}\n  gave   {}\n  wanted {expected}\n",
            holds(input, expected).err()?
        ))
    };
    let failures: String = cases.into_iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "\n{failures}");
}

#[track_caller]
fn assert_read(cases: &[(&str, &str)]) {
    assert_all(cases, |file, expected| {
        Some(read(file)).filter(|ours| ours != expected).map_or(Ok(()), Err)
    });
}

#[track_caller]
fn assert_says(message: impl Fn(&str) -> String, cases: &[(&str, &str)]) {
    assert_all(cases, |file, part| {
        Some(message(file)).filter(|ours| !ours.contains(part)).map_or(Ok(()), Err)
    });
}
