//! Numbers, dates and text as people write them.

use kernelcast::{Format, Panel};
use proptest::prelude::*;

use super::{assert_all, assert_says, gzip, notes, outline, plain, read, read_with, written};
use crate::support::seeded;

/// A table of `cells`, which are given with `|` between them.
fn column(cells: &str, delimiter: char) -> String {
    let rows = cells.split('|').enumerate().map(|(t, cell)| format!("{t}{delimiter}\"{cell}\"\n"));
    format!("ds{delimiter}y\n{}", rows.collect::<String>())
}

fn assert_values(delimiter: char, cases: &[(&str, &str)]) {
    assert_all(cases, |cells, expected| {
        let ours = read(column(cells, delimiter));
        if ours.starts_with(&format!("y: {expected} >")) { Ok(()) } else { Err(ours) }
    });
}

#[test]
fn numbers_are_read_by_what_their_column_shows() {
    assert_values(
        ',',
        &[
            ("  60|\u{a0}+1.5e2 |.5|１２", "60 150 0.5 12"),
            ("1,234|1,234,567.5|1,23,456|1'000", "1234 1234567.5 123456 1000"),
            ("1.234|5.678", "1.234 5.678"),
            ("1,234|12,5", "1.234 12.5"),
            ("−3|(4)|5-|-$1,200|($7.50)", "-3 -4 -5 -1200 -7.5"),
            ("5%|6.5 %|7*", "5 6.5 7"),
            ("1|NA|n/a|NaN|null|-|..|?|#DIV/0!|inf||2", "1 _ _ _ _ _ _ _ _ _ _ 2"),
        ],
    );
    assert_values(
        ';',
        &[
            ("1.234|12,5|1.234.567,8|1\u{202f}234,5 €|1,5E+03", "1234 12.5 1234567.8 1234.5 1500"),
            ("1.234|0.125", "1.234 0.125"),
            ("987|1.023", "987 1023"),
            ("1,234|5,678", "1.234 5.678"),
        ],
    );
    assert_eq!(read("t;a;b\n1;1.234;0,5\n"), "a: 1234 > 2; b: 0.5 > 2");
}

#[test]
fn a_doubtful_number_is_never_silent() {
    let doubtful = column("1.234|5.678", ';');
    assert_eq!(
        notes(&doubtful),
        "line 2: column 'y': '1.234' was read as 1.234; --decimal names the other mark"
    );
    assert_eq!(read_with(&doubtful, &plain().decimal(',')), "y: 1234 5678 > 2");
    assert!(
        read_with(column("1.5", ';'), &plain().decimal(',')).contains("does not fit --decimal")
    );
    assert_says(
        |cells| read(column(cells, ';')),
        &[
            ("1.5|2,5|1.234", "line 4: column 'y': '1.234' may be a fraction or thousands"),
            ("5 kg|500 m", "'500 m' has another unit"),
            ("1|2|1,23,4", "'1,23,4' is not a number"),
            ("1|2|5k", "'5k' is not a number"),
        ],
    );
}

fn dated(header: &str, times: &str) -> String {
    let rows = times.split('|').map(|time| format!("{time};1\n"));
    format!("{header};y\n{}", rows.collect::<String>())
}

#[test]
fn dates_are_read_in_many_spellings() {
    let next = |file: &str| {
        let (header, times) = file.split_once(": ").unwrap();
        read(dated(header, times)).rsplit("> ").next().unwrap().to_owned() + "."
    };
    assert_says(
        next,
        &[
            ("date: 30/01/2024|31/01/2024", "2024-02-01."),
            ("date: 1/30/24|1/31/24", "2024-02-01."),
            ("date: 01.02.2024|02.02.2024", "2024-02-03."),
            ("date: 2024/1/5|2024.01.06|2024年1月7日", "2024-01-08."),
            (
                "date: 5-Jan-09|6 January 2009|Jan 7th, 2009|Thu, 08 Jan 2009|09JAN2009",
                "2009-01-10.",
            ),
            ("date: 30. Dezember 2023|31 déc. 2023", "2024-01-01."),
            ("month: Nov-49|Dec-49", "1950-01-01."),
            ("month: Dec-99|Jan-00", "2000-02-01."),
            ("month: 1965-01|02/1965|1965M03|Apr 1965|1965 MAY", "1965-06-01."),
            ("month: 11.2023|12.2023", "2024-01-01."),
            ("period: 2023Q1|2023-Q2|Q3 2023|4Q23", "2024-01-01."),
            ("week: 2020-W52|2020W53", "2021-01-04."),
            ("year: 2010/11|2011/12|2012/13", "2013."),
            ("date: 20240130|20240131", "2024-02-01."),
            ("month: 202311|202312", "2024-01-01."),
            ("date: 45321|45322", "2024-02-01."),
            ("ds: 45321|45322", "45323."),
            ("timestamp: 1700000000000|1700000060000", "2023-11-14T22:15:20Z."),
            ("time: 1/13/2024 11:00 PM|1/14/2024 12:00 AM", "2024-01-14T01:00:00."),
            ("time: 2024-01-01 23:00:00.000|2024-01-01T24:00", "2024-01-02T01:00:00."),
            ("time: 2024-01-01 10:00:00 UTC|2024-01-01T12:00+0100", "2024-01-01T12:00:00Z."),
            ("date;hour: 2024-01-01;23|2024-01-01;24", "2024-01-02T01:00:00."),
            ("year;month: 2023;11|2023;Dec", "2024-01-01."),
            ("year;quarter: 2023;3|2023;4", "2024-01-01."),
            ("year;month;day;hour: 2024;2;29;22|2024;2;29;23", "2024-03-01T00:00:00."),
        ],
    );
    let pattern = plain().date_format("%y|%m");
    assert_eq!(read_with("date,y\n23|11,1\n23|12,2\n", &pattern), "y: 1 2 > 2024-01-01");
}

#[test]
fn day_and_month_are_told_apart_or_asked_for() {
    let doubtful = dated("date", "01/01/2024|01/02/2024|01/03/2024");
    assert_eq!(
        read(&doubtful),
        "line 3: column 'date': cannot tell day from month in '01/02/2024': it may be \
         2024-02-01 (--date-format dmy) or 2024-01-02 (--date-format mdy)"
    );
    assert!(read_with(&doubtful, &plain().date_format("dmy")).ends_with("2024-04-01"));
    assert!(read_with(&doubtful, &plain().date_format("mdy")).ends_with("2024-01-04"));
    assert!(read(dated("date", "13/01/2024|01/14/2024")).contains("line 3"));

    let months: Vec<_> =
        (0..14).map(|month| format!("{}/1/{}", month % 12 + 1, 2020 + month / 12)).collect();
    let months = dated("date", &months.join("|"));
    assert!(
        read(&months).ends_with("> 2021-03-01") && notes(&months).contains("--date-format mdy")
    );
    assert!(
        read(dated("date", "Jan-29|Jan-30|Jan-31|Feb-01|Feb-02|Feb-03|Feb-04"))
            .contains("has no year")
    );
}

#[test]
fn text_is_read_in_any_usual_encoding() {
    let file = "Monat\tKöln und Düsseldorf\n2024-01\t1\n2024-02\t2\n";
    let expected = "Köln und Düsseldorf: 1 2 > 2024-03-01";
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let legacy: Vec<_> = file.chars().map(|c| c as u8).collect();
    let marked = format!("\u{feff}{file}");
    let files = [
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(file, u16::to_le_bytes),
        gzip(marked.as_bytes()),
        [gzip(&legacy[..9]), gzip(&legacy[9..])].concat(),
        marked.into_bytes(),
    ];
    files.iter().for_each(|bytes| assert_eq!(read(bytes), expected));
    assert!(notes(&legacy).contains("read as windows-1252; --encoding"));
    assert_eq!(read_with(b"\xa3\xf3d\x9f\n1\n", &plain().encoding("windows-1250")), "Łódź: 1 > 2");
    assert_eq!(read(b"Zo\xeb \xc3\xa9\n1\n"), "Zoë é: 1 > 2");
    assert!(read(&gzip(file.as_bytes())[..40]).contains("damaged or cut short"));
}

#[test]
fn ids_do_not_turn_into_formulas() {
    let mut panel = Panel::new();
    ["=1+1", "-5", "@a", " +a", "a;=b"].into_iter().for_each(|id| panel.push(id, &[1.0]));
    let expected = "unique_id,ds,y\n'=1+1,1,1\n-5,1,1\n'@a,1,1\n' +a,1,1\n\"a;=b\",1,1\n";
    assert_eq!(written(&panel, Format::Csv), expected.as_bytes());
    assert!(
        written(&panel, Format::JsonLines).starts_with(br#"{"unique_id":"=1+1","ds":1,"y":1}"#)
    );
}

fn grouped(whole: u64, mark: &str) -> String {
    if whole < 1000 {
        whole.to_string()
    } else {
        format!("{}{mark}{:03}", grouped(whole / 1000, mark), whole % 1000)
    }
}

proptest! {
    #![proptest_config(seeded(400))]
    #[test]
    fn ids_and_floats_read_back_unchanged(
        ids in prop::collection::btree_set("['=+@#,;\" \n\r\té0-9a.-]{1,6}|NA|Total|2024-01|ds", 1..4),
        y in prop::collection::vec(prop_oneof![prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL, Just(1.234)], 1..5),
    ) {
        let mut panel = Panel::new();
        ids.iter().for_each(|id| panel.push(id, &y));
        for extension in ["csv", "tsv", "jsonl", "parquet", "arrow"] {
            let Ok(format) = Format::from_extension(extension) else { continue };
            prop_assert_eq!(read(written(&panel, format)), outline(&panel), "{}", extension);
        }
    }

    #[test]
    fn any_number_reads_back_from_any_convention(
        cents in prop::collection::vec(-10i64.pow(12)..10i64.pow(12), 1..6),
        shrink in 0u32..12,
        (between, point) in prop::sample::select(&[(",", "."), (".", ","), (" ", ","), ("\u{a0}", ","), ("'", "."), ("", ",")]),
        (minus, after) in prop::sample::select(&[("-", ""), ("−", ""), ("(", ")"), ("", "-")]),
    ) {
        let cents: Vec<_> = cents.iter().map(|cents| cents / 10i64.pow(shrink)).collect();
        let spell = |&cents: &i64| {
            let size = format!("{}{point}{:02}", grouped(cents.unsigned_abs() / 100, between), cents.abs() % 100);
            if cents < 0 { format!("{minus}{size}{after}") } else { size }
        };
        let file = column(&cents.iter().map(spell).collect::<Vec<_>>().join("|"), ';');
        let expected: Vec<_> = cents.iter().map(|&cents| cents as f64 / 100.0).collect();
        prop_assert_eq!(Panel::read(file.as_bytes(), &plain())?.get(0).unwrap().values().to_vec(), expected);
    }

    #[test]
    fn any_date_reads_back_or_is_asked_about(
        start in 0i64..20_000, step in prop::sample::select(&[1i64, 7, 30]), count in 2i64..40,
        spelling in prop::sample::select(&["%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y%m%d", "%-d-%b-%y", "%A, %B %-d, %Y"]),
    ) {
        let day = |index: i64| jiff::civil::date(1960, 1, 1) + jiff::Span::new().days(start + step * index);
        let times: Vec<_> = (0..count).map(|index| day(index).strftime(spelling).to_string()).collect();
        match Panel::read(dated("date", &times.join("|")).as_bytes(), &plain()) {
            Ok(panel) => {
                let ours = (0..count).map(|index| panel.get(0).unwrap().time(index as usize).unwrap().to_string());
                prop_assert_eq!(ours.collect::<Vec<_>>(), (0..count).map(|index| day(index).to_string()).collect::<Vec<_>>());
            }
            Err(error) => prop_assert!(count <= 31 && error.to_string().contains("--date-format"), "{error}"),
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn short_amounts_are_the_floats_that_rust_parses(text in "[0-9]{0,6}[.]?[0-9]{1,5}") {
        let panel = Panel::read(format!("ds,y\n1,0.5\n2,{text}\n").as_bytes(), &plain())?;
        prop_assert_eq!(panel.get(0).unwrap().values()[1], text.parse::<f64>()?);
    }
}
