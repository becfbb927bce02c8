//! Threads share the reading and writing of a long file, and must do just what one thread does.

use kernelcast::{Device, Engine, Forecasts, Format, Panel, Plan, ReadOptions, Reading, Tabular};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{outline, plain, written};
use crate::support::seeded;

/// Enough for several parts of rows and of bytes, in more than one round.
const ROWS: usize = 20_000;

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// The outline and the notes, or the error.
fn understood(file: &[u8], options: &ReadOptions) -> String {
    match Reading::new(file, options) {
        Ok(reading) => format!("{}\n{}", outline(reading.panel()), reading.notes().join("\n")),
        Err(error) => error.to_string(),
    }
}

/// What one thread understands, once two are seen to agree.
#[track_caller]
fn agreed(file: impl AsRef<[u8]>) -> String {
    let file = file.as_ref();
    let alone = understood(file, &plain());
    assert!(
        on_threads(2, || understood(file, &plain())) == alone,
        "threads do not find {alone:.200}"
    );
    alone
}

/// The lines of a long table. That at index `i` is line `i + 1`.
fn lines(row: impl Fn(usize) -> String) -> Vec<String> {
    ["unique_id,ds,y".into()].into_iter().chain((0..ROWS).map(row)).collect()
}

fn counted(row: usize) -> String {
    format!("s{},{},{row}", row / 700, row % 700)
}

#[test]
fn every_value_lands_in_its_place() {
    for line_break in ["\n", "\r\n", "\r", "\n\n", "\r\n \r\n"] {
        let file = lines(counted).join(line_break);
        let panel = on_threads(3, || Panel::read(file.as_bytes(), &plain())).unwrap();
        assert_eq!(panel.len(), ROWS.div_ceil(700));
        let values = panel.iter().flat_map(|series| series.values().to_vec());
        assert!(values.eq((0..ROWS).map(|row| row as f64)), "{line_break:?}");
    }
}

#[test]
fn an_error_names_the_first_bad_line() {
    for (bad, problem) in [
        ("s,1,x", "is not a number"),
        ("s,x,1", "as the first time is"),
        ("s,,1", "the time is missing"),
        ("s,1,2,3", "4 fields"),
    ] {
        for (first, line_break, lines_per_row) in [(2049, "\r\n", 1), (17_001, "\r\n\n", 2)] {
            let mut lines = lines(counted);
            for index in [first, first + 1, first + 2500] {
                lines[index] = bad.into();
            }
            let error = agreed(lines.join(line_break));
            let line = format!("line {}:", first * lines_per_row + 1);
            assert!(error.contains(&line) && error.contains(problem), "{error:.200}");
        }
    }
}

#[test]
fn one_late_cell_settles_how_all_are_read() {
    let last = ROWS - 1;
    let dated = lines(|row| {
        let (series, day) = if row == last { (row / 12 - 1, 13) } else { (row / 12, row % 12 + 1) };
        format!("s{series},01/{day:02}/24,1")
    });
    assert!(agreed(dated.join("\n")).starts_with("s0: 1 1 1 1 1 1 1 1 1 1 1 1 > 2024-01-13;"));

    let timed = lines(|row| {
        let fraction = if row == last { ".25" } else { "" };
        format!("s{},2024-01-01 00:00:{:02}{fraction},1", row / 50, row % 50)
    });
    assert!(agreed(timed.join("\n")).contains("rounded to whole seconds"));

    let grouped = lines(|row| match row {
        5000 => "s,5000,1.234".into(),
        6000 => "s,6000,\"1.234,5\"".into(),
        _ => format!("s,{row},7"),
    });
    assert!(agreed(grouped.join("\n")).contains(" 7 1234 7 "));
}

#[test]
fn a_quote_anywhere_leaves_the_lines_around_it_as_they_were() {
    let mut lines = lines(counted);
    let unquoted = agreed(lines.join("\r\n"));
    for index in (1..ROWS).step_by(997).chain(5000..5010) {
        lines[index] = format!("\"{}\"", lines[index].replace(',', "\",\""));
    }
    assert!(agreed(lines.join("\r\n")) == unquoted);
}

#[test]
fn any_damage_is_understood_as_by_one_thread() {
    let pieces = [
        "\n",
        "\r",
        "\r\n",
        ",",
        "\"",
        " ",
        "#",
        ".",
        ".000",
        "<",
        "kg",
        "é",
        "\nunique_id,ds,y\n",
    ];
    let edits = prop::collection::vec((any::<Index>(), select(pieces.to_vec())), 1..6);
    let sound = lines(counted).join("\n");
    proptest!(seeded(24), |(edits in edits)| {
        let mut file = sound.clone().into_bytes();
        for (place, piece) in edits {
            let place = place.index(file.len());
            file.splice(place..place, piece.bytes());
        }
        agreed(file);
    });
}

fn naive(panel: &Panel, horizon: usize) -> Forecasts {
    let engine = Engine::builder().device(Device::Cpu).build().unwrap();
    engine.forecast(panel, &"naive".parse().unwrap(), &Plan::new(horizon)).unwrap()
}

#[test]
fn every_step_is_written_once_and_in_order() {
    // Forecasts that end inside a part, that end with one, and that span several.
    for (series, horizon) in [(400, 19), (8, 1024), (4, 5000)] {
        let mut panel = Panel::new();
        let mut expected = String::from("unique_id,ds,forecast,model,status\n");
        for index in 0..series {
            panel.push(format!("s{index}"), &[-1.0, f64::from(index)]);
            let rows = (3..3 + horizon).map(|time| format!("s{index},{time},{index},naive,ok\n"));
            expected.extend(rows);
        }
        let forecasts = naive(&panel, horizon);
        assert!(written(&forecasts, Format::Csv) == expected.as_bytes());
        assert!(on_threads(2, || written(&forecasts, Format::Csv)) == expected.as_bytes());
        let objects = || written(&forecasts, Format::JsonLines);
        assert!(on_threads(2, objects) == objects());
    }
}

#[test]
fn writing_stops_at_the_first_time_that_cannot_be_written() {
    let year = |series| if series < 30 { 2000 } else { 9999 };
    let rows = (0..60).map(|id| format!("s{id},{0}-12-01,1\ns{id},{0}-12-02,2\n", year(id)));
    let file = format!("unique_id,ds,y\n{}", rows.collect::<String>());
    let forecasts = naive(&Panel::read(file.as_bytes(), &plain()).unwrap(), 200);
    let attempt = || {
        let mut out = Vec::new();
        let error = forecasts.write(&mut out, Format::Csv).unwrap_err();
        (error.to_string(), out)
    };
    let alone = attempt();
    assert!(alone.0.contains("series 's30' runs past"), "{}", alone.0);
    assert!(on_threads(2, attempt) == alone);
}
