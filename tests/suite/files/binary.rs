//! Parquet, Arrow and xlsx.

use std::collections::HashMap;
use std::io::{Cursor, Write};
use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::*;
use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};
use kernelcast::{Device, Format, Panel, Plan, Predictions, Reading, Role, Scorer};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use rust_xlsxwriter::{ExcelDateTime, Workbook};

use super::limits::assert_over;
use super::{notes, outline, plain, read, read_with, written};
use crate::grid;
use crate::support::engine;

/// As Parquet, and as a compressed Arrow stream.
pub fn both(columns: Vec<(&str, ArrayRef)>, repeats: usize) -> [Vec<u8>; 2] {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let options =
        IpcWriteOptions::default().try_with_compression(Some(arrow_ipc::CompressionType::ZSTD));
    let mut stream =
        StreamWriter::try_new_with_options(Vec::new(), &batch.schema(), options.unwrap()).unwrap();
    let mut parquet = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    for _ in 0..repeats {
        stream.write(&batch).unwrap();
        parquet.write(&batch).unwrap();
    }
    [parquet.into_inner().unwrap(), stream.into_inner().unwrap()]
}

pub fn typed_files() -> [Vec<u8>; 2] {
    let midnights = [1_711_753_200_000, 1_711_839_600_000, 1_711_753_200_000];
    let columns: Vec<(_, ArrayRef)> = vec![
        ("shop", Arc::new(["007", "007", " x"].into_iter().collect::<DictionaryArray<Int8Type>>())),
        (
            "when",
            Arc::new(
                TimestampMillisecondArray::from(midnights.to_vec()).with_timezone("Europe/Berlin"),
            ),
        ),
        (
            "value",
            Arc::new(
                Decimal128Array::from(vec![Some(125), None, Some(300)])
                    .with_precision_and_scale(9, 2)
                    .unwrap(),
            ),
        ),
        ("open", Arc::new(BooleanArray::from(vec![true, false, true]))),
    ];
    both(columns, 1)
}

#[test]
fn a_covariate_of_a_text_type_is_a_category_even_if_it_looks_like_a_number() {
    let columns: Vec<(_, ArrayRef)> = vec![
        ("ds", Arc::new(Int32Array::from(vec![1, 2, 3]))),
        ("y", Arc::new(Float32Array::from(vec![Some(1.0), Some(2.0), None]))),
        ("open", Arc::new(BooleanArray::from(vec![true, false, true]))),
        ("code", Arc::new(StringArray::from(vec!["7", "8", "7"]))),
    ];
    let options = plain().covariate("open", Role::Known).covariate("code", Role::Known);
    for file in both(columns, 1) {
        let reading = Reading::new(&file[..], &options).unwrap();
        assert_eq!(outline(reading.panel()), "y: 1 2 > 3");
        let [note] = reading.notes() else { panic!("{:?}", reading.notes()) };
        assert!(note.starts_with("the numbers in column 'code' were read as categories"));
        let mut panel = reading.panel().clone();
        let flag = kernelcast::Covariate::numbers("open", &[0.0, 1.0]);
        assert!(panel.add_covariate(0, Role::Known, flag).is_ok());
    }
}

#[test]
fn arrow_types_are_understood() {
    for file in typed_files() {
        assert_eq!(
            read(&file),
            "007: 1.25 _ > 2024-04-01T00:00:00+02:00;  x: 3 > 2024-03-31T00:00:00+01:00"
        );
        assert!(read(&file[..file.len() - 30]).contains("damaged or cut short"));
    }
    let wide: Vec<(_, ArrayRef)> = vec![
        ("a", Arc::new(Float32Array::from(vec![0.5, 1.5]))),
        ("b", Arc::new(UInt8Array::from(vec![1, 2]))),
        ("__index_level_0__", Arc::new(Date32Array::from(vec![0, 31]))),
    ];
    assert!(
        both(wide.clone(), 1)
            .iter()
            .all(|file| read(file) == "a: 0.5 1.5 > 1970-03-01; b: 1 2 > 1970-03-01")
    );
    assert!(both(wide, 2).iter().all(|file| {
        read(file).starts_with("row 3: the table already has the time 1970-01-01, on row 1")
    }));
}

/// Whole numbers `when` and `v`, as Parquet, with what pandas says of the first and of the frame.
pub fn from_pandas(when: [i64; 2], frequency: Option<&str>, index: &str) -> Vec<u8> {
    let field = |name| arrow_schema::Field::new(name, arrow_schema::DataType::Int64, false);
    let details = frequency.map_or(HashMap::new(), |frequency| {
        HashMap::from([
            ("ARROW:extension:name".to_owned(), "pandas.period".to_owned()),
            ("ARROW:extension:metadata".to_owned(), format!(r#"{{"freq": "{frequency}"}}"#)),
        ])
    });
    let frame =
        HashMap::from([("pandas".to_owned(), format!(r#"{{"index_columns": [{index}]}}"#))]);
    let fields = vec![field("when").with_metadata(details), field("v")];
    let schema = Arc::new(arrow_schema::Schema::new_with_metadata(fields, frame));
    let columns = [when, [8, 3]].map(|own| Arc::new(Int64Array::from(own.to_vec())) as ArrayRef);
    let mut file = ArrowWriter::try_new(Vec::new(), schema.clone(), None).unwrap();
    file.write(&RecordBatch::try_new(schema, columns.into()).unwrap()).unwrap();
    file.into_inner().unwrap()
}

#[test]
fn pandas_periods_are_their_starts() {
    // The start of period 102, by pandas' `Period(ordinal=102, freq=…).start_time`.
    for (frequency, start) in [
        ("Y-DEC", "2072-01-01"),
        ("Y-JUN", "2071-07-01"),
        ("Q-DEC", "1995-07-01"),
        ("Q-MAR", "1994-10-01"),
        ("Q-NOV", "1995-06-01"),
        ("M", "1978-07-01"),
        ("2M", "1978-07-01"),
        ("W-SUN", "1971-12-06"),
        ("W-MON", "1971-12-07"),
        ("W-SAT", "1971-12-12"),
        ("B", "1970-05-25"),
        ("D", "1970-04-13"),
        ("h", "1970-01-05T06:00:00"),
        ("min", "1970-01-01T01:42:00"),
        ("s", "1970-01-01T00:01:42"),
        ("ms", "1970-01-01T00:00:00.102"),
    ] {
        let panel =
            Panel::read(&from_pandas([102, 103], Some(frequency), "")[..], &plain()).unwrap();
        assert_eq!(panel.get(0).unwrap().time(0).unwrap().to_string(), start, "{frequency}");
    }
    assert!(
        read(from_pandas([1, 2], Some("C"), "")).starts_with("column 'when' has unknown periods")
    );
}

#[test]
fn pandas_index_is_the_time_unless_it_only_numbers_the_rows() {
    let range = |name: &str, start: i64, stop: i64| {
        let range = r#""kind": "range", "step": 5"#;
        let index = format!(r#"{{{range}, "name": {name}, "start": {start}, "stop": {stop}}}"#);
        read(from_pandas([7, 2], None, &index))
    };
    assert_eq!(range(r#""year""#, 2000, 2010), "when: 7 2 > 2010; v: 8 3 > 2010");
    assert_eq!(range(r#""age""#, 20, 26), "when: 7 2 > 30; v: 8 3 > 30");
    assert_eq!(range("null", 0, 10), "when: 7 2 > 3; v: 8 3 > 3");
    // Rows were dropped since it was described.
    assert_eq!(range(r#""year""#, 2000, 2020), "when: 7 2 > 3; v: 8 3 > 3");
    assert_eq!(read(from_pandas([10, 20], None, r#""when""#)), "v: 8 3 > 30");
}

#[test]
fn coded_and_fine_times_keep_their_zone_and_their_fractions() {
    let table =
        |when: ArrayRef| both(vec![("ds", when), ("y", Arc::new(Int32Array::from(vec![1, 2])))], 1);
    let in_tokyo = |millis: [i64; 2]| {
        Arc::new(TimestampMillisecondArray::from(millis.to_vec()).with_timezone("Asia/Tokyo"))
    };
    let days = in_tokyo([1_704_034_800_000, 1_704_121_200_000]);
    let [_, stream] = table(Arc::new(DictionaryArray::new(Int8Array::from(vec![0, 1]), days)));
    assert_eq!(read(stream), "y: 1 2 > 2024-01-03T00:00:00+09:00");

    for file in table(in_tokyo([1_704_034_800_000, 1_704_034_800_020])) {
        let panel = Panel::read(&file[..], &plain()).unwrap();
        assert_eq!(outline(&panel), "y: 1 2 > 2024-01-01T00:00:00.04+09:00");
        assert_eq!(read(written(&panel, Format::Parquet)), outline(&panel));
    }
    for file in table(in_tokyo([20, 60_010])) {
        assert_eq!(notes(file), "times were rounded to whole seconds");
    }
}

#[test]
fn a_type_that_cannot_be_read_is_not_called_damage() {
    let [_, mut stream] = both(vec![("huge", Arc::new(Int64Array::from(vec![1, 2])))], 1);
    // Arrow's writer lacks the type too, so the width in the schema is changed.
    let signed_64 = stream.windows(5).position(|own| own == [1, 64, 0, 0, 0]);
    let at = signed_64.map(|at| at + 1).or(stream.windows(4).position(|own| own == [64, 0, 0, 0]));
    stream[at.unwrap()] = 128;
    assert!(
        read(&stream).starts_with("column 'huge' has integers of 128 bits"),
        "{}",
        read(&stream)
    );
}

#[test]
fn each_kind_of_time_is_written_as_its_own_type() {
    for (times, expected) in [
        (["1", "2"], "Int64"),
        (["0.5", "1"], "Float64"),
        (["1969-12-01", "1970-01-01"], "Date32"),
        (["2024-01-01T10:00", "2024-01-01T11:00"], "Timestamp(µs)"),
        (["2024-01-01T00:00+05:30", "2024-01-02T00:00+05:30"], "Timestamp(µs, \"+05:30\")"),
    ] {
        let file = format!("ds,y\n{},1\n{},\n", times[0], times[1]);
        let panel = Panel::read(file.as_bytes(), &plain()).unwrap();
        let bytes = written(&panel, Format::Parquet);
        assert_eq!(read(&bytes), outline(&panel));
        let reader = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes)).unwrap();
        assert_eq!(reader.schema().field(1).data_type().to_string(), expected);
    }
}

#[test]
fn forecasts_score_the_same_from_any_format() {
    // More rows than one batch holds.
    let panel = kernelcast::Generator::Sines.panel(70, 1100, 0).unwrap();
    let backtest = engine(Device::Cpu)
        .backtest(&panel, &grid(&["naive"]), &Plan::new(100).windows(10))
        .unwrap();
    let card = |predictions: Predictions| {
        written(&Scorer::new().score(&predictions).unwrap(), Format::Csv)
    };
    for format in [Format::Csv, Format::JsonLines, Format::Parquet, Format::Arrow] {
        assert!(
            card(Predictions::read(&written(&backtest, format)[..]).unwrap())
                == card((&backtest).into())
        );
    }
}

pub fn workbook() -> Vec<u8> {
    let mut book = Workbook::new();
    let dates = rust_xlsxwriter::Format::new().set_num_format("d/m/yy h:mm");
    book.add_worksheet()
        .set_name("Read me")
        .unwrap()
        .write(0, 0, "Version")
        .unwrap()
        .write(0, 1, 2)
        .unwrap();
    for (name, scale) in [("Data", 1.0), ("More", 2.0)] {
        let sheet = book.add_worksheet().set_name(name).unwrap();
        sheet.write(0, 0, "Title").unwrap().write_row(2, 1, ["when", "a", "b"]).unwrap();
        for (row, text) in (3..).zip(["1,5", "n/a", "1.234"]) {
            let time =
                ExcelDateTime::from_serial_datetime(45_292.0 + f64::from(row - 3) / 3.0).unwrap();
            sheet
                .write_with_format(row, 1, time, &dates)
                .unwrap()
                .write(row, 2, 1.234 * scale)
                .unwrap()
                .write(row, 3, text)
                .unwrap();
        }
        sheet.write(1_048_575, 16_383, "a stray cell").unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_is_read_from_its_first_sheet_with_data() {
    let book = workbook();
    assert_eq!(
        read(&book),
        "a: 1.234 1.234 1.234 > 2024-01-02T00:00:00; b: 1.5 _ 1234 > 2024-01-02T00:00:00"
    );
    assert!(
        notes(&book).contains("only sheet 'Data' was read; --sheet names another, such as 'More'")
    );
    assert!(read_with(&book, &plain().sheet("more")).starts_with("a: 2.468"));
    assert!(read_with(&book, &plain().sheet("Date")).contains("choices: Read me, Data, More"));
}

#[test]
fn packed_formats_cannot_unpack_without_bound() {
    let zeros: ArrayRef = Arc::new(Int8Array::from(vec![0; 1 << 22]));
    for file in both(vec![("y", zeros)], 12) {
        assert_over(Panel::read(&file[..], &plain()), "the number of cells");
    }
    let mut archive = zip::ZipWriter::new_append(Cursor::new(workbook())).unwrap();
    archive.start_file("xl/filler.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(&vec![b' '; 40 << 20]).unwrap();
    assert_over(Panel::read(&archive.finish().unwrap().into_inner()[..], &plain()), "unpacked");
}
