//! Input past a limit is refused, and before it is held in memory.

use std::io::{Read, repeat};

use kernelcast::{Error, Gaps, Panel};

use super::{gzip, plain};

#[track_caller]
pub fn assert_over(result: kernelcast::Result<Panel>, what: &str) {
    let error = result.map(drop).unwrap_err();
    assert!(matches!(error, Error::Limit { .. }) && error.to_string().contains(what), "{error}");
}

#[test]
fn endless_input_is_cut_short() {
    let endless =
        |start: &'static str, byte| Panel::read(start.as_bytes().chain(repeat(byte)), &plain());
    assert_over(endless("ds,y\n1,\"", b'1'), "line 2, column 2");
    assert_over(endless("ds,y\n1,2\n", b','), "columns in line 3");
    assert_over(endless("@relation x\n@data\n", b'1'), "bytes of line 3");
    assert!(endless("", 0).unwrap_err().to_string().contains("not text"));
}

#[test]
fn a_small_file_cannot_unpack_into_a_huge_one() {
    let members = gzip(&[b'\n'; 1 << 20]).repeat(2000);
    assert_over(Panel::read(&members[..], &plain()), "unpacked");
}

#[test]
fn a_few_rows_cannot_span_endless_steps() {
    let file = "ds,y\n2024-01-01T00:00:00,1\n2024-01-01T00:00:01,1\n9024-01-01T05:00:00,1\n";
    assert_eq!(Panel::read(file.as_bytes(), &plain()).unwrap().get(0).unwrap().values().len(), 3);
    let counted = "ds,y\n1,1\n2,1\n9000000000000000000,1\n";
    assert_over(Panel::read(counted.as_bytes(), &plain().gaps(Gaps::Zero)), "mistyped time");
}
