//! Errors and notes keep the options that they name as data.

use kernelcast::{Gaps, Message, NoteKind, Panel, ReadOptions, Reading};

use super::plain;

/// The options in the error or the notes for a file. No flag may be left in the words around them.
fn options_named(file: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    let messages: Vec<Message> = match Reading::new(file.as_ref(), options) {
        Ok(reading) => reading.typed_notes().iter().map(|note| note.message().clone()).collect(),
        Err(error) => vec![error.message()],
    };
    let mut named = Vec::new();
    for message in messages {
        let text = message.spelled(|name, value| match value {
            Some(value) => format!("`{name}={value}`"),
            None => format!("`{name}`"),
        });
        assert!(!text.contains("--"), "{text}");
        named.extend(text.split('`').skip(1).step_by(2).map(String::from));
    }
    named.join(" ")
}

#[test]
fn options_in_errors_and_notes_are_data() {
    let earlier = Panel::read("ds,a,b\n1,1,2\n".as_bytes(), &plain()).unwrap();
    let cases = [
        ("3,5\n1,2\n", plain(), "delimiter=, decimal=,"),
        ("ds,y\n1,2\n", plain().header(9), "header"),
        ("ds,y\n1,2\n2,x\n3,4\n", plain(), "na"),
        ("ds,y\n1,4\n2,-200\n3,5\n", plain(), "na"),
        ("ds,y\n1,2.5\n", plain().decimal(','), "decimal"),
        ("ds;y\n1;1,234\n2;2,345\n", plain(), "decimal"),
        ("ds;y\n1;1,5\n2;2.5\n3;1,234\n", plain(), "decimal"),
        ("ds,y\n1,1\n2,1\n4,1\n", plain().gaps(Gaps::Error), "gaps=error"),
        ("ds,y\n1,1\n1,2\n", plain(), "duplicates=sum id"),
        (
            "ds,y\n2024-10-27 02:00,1\n2024-10-27 02:00,2\n",
            plain(),
            "duplicates=sum time-zone every",
        ),
        ("id,2020,2021\na,1,2\nb,0,0\na,3,4\n", plain(), "duplicates=sum"),
        ("date,y\n20240101,1\n20240102,2\n", plain(), "date-format=number"),
        ("ds,y\n01/02/2024,1\n", plain(), "date-format=dmy date-format=mdy"),
        ("ds,y\n2024-01-01,1\n", plain().date_format("%d%b%Y"), "date-format"),
        ("Month,a\n1-01,1\n1-02,2\n", plain(), "date-format"),
        ("a,b\n1.5,7\n0.5,3\n", plain(), "time"),
        ("Date,A,Date,B\n2023-01,1,2020-01,2\n", plain(), "time value"),
        ("ds,c,d\n2,1,2\n", plain().following(&earlier), "layout=wide"),
    ];
    for (file, options, expected) in cases {
        assert_eq!(options_named(file, &options), expected, "{file:?}");
    }
    assert_eq!(options_named(b"ds,S\xfcd\n1,2\n", &plain()), "encoding");
}

#[test]
fn typed_notes_are_the_notes_with_their_kinds() {
    let reading = Reading::new("Sales\nds,a,b\n1,4,\n2,5,\n".as_bytes(), &plain()).unwrap();
    let notes = reading.typed_notes();
    let kinds: Vec<_> = notes.iter().map(|note| note.kind()).collect();
    assert_eq!(kinds, [NoteKind::Other, NoteKind::EmptySeries]);
    assert_eq!(notes.iter().map(ToString::to_string).collect::<Vec<_>>(), reading.notes());
}
