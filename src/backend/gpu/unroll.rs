//! Writes out a shader's marked loops, so that the arrays that they index can live in registers.
//!
//! Drivers unroll by rules of their own, and put an array in memory if any index stays unknown.
//! A marked loop is plain WGSL, which means the same either way:
//!
//! ```text
//! for (var j = i + 1u; j < SIZE; j++) { // unrolled
//! }
//! ```
//!
//! Its bounds add and subtract literals, `u32` constants and the counters of marked loops around it.
//! It closes at its own indentation, and has no `break` or `continue`.

const MARK: &str = "{ // unrolled";

/// The names that a bound may use, the innermost last.
type Known<'a> = Vec<(&'a str, i64)>;

pub(super) fn unroll(source: &str) -> String {
    let mut out = String::new();
    write_lines(&source.lines().collect::<Vec<_>>(), &mut Known::new(), &mut out);
    out
}

fn write_lines<'a>(mut lines: &[&'a str], known: &mut Known<'a>, out: &mut String) {
    while let Some((&line, rest)) = lines.split_first() {
        lines = rest;
        known.extend(constant(line, known));
        let indent = &line[..line.len() - line.trim_start().len()];
        let end = || rest.iter().position(|line| line.strip_prefix(indent) == Some("}"));
        let Some(((counter, values), end)) =
            marked_loop(line, known).and_then(|l| Some(l).zip(end()))
        else {
            out.extend([line, "\n"]);
            continue;
        };
        for value in values {
            let outside = known.len();
            known.push((counter, value));
            out.push_str(&format!("{indent}{{ const {counter} = {value}u;\n"));
            write_lines(&rest[..=end], known, out);
            known.truncate(outside);
        }
        lines = &rest[end + 1..];
    }
}

fn constant<'a>(line: &'a str, known: &Known) -> Option<(&'a str, i64)> {
    let (name, rest) = line.trim_start().strip_prefix("const ")?.split_once(" = ")?;
    Some((name, evaluate(rest.split_once(';')?.0, known)?))
}

fn marked_loop<'a>(line: &'a str, known: &Known) -> Option<(&'a str, std::ops::Range<i64>)> {
    let head = line.trim_start().strip_suffix(MARK)?.strip_prefix("for (var ")?;
    let (counter, rest) = head.split_once(" = ")?;
    let (start, rest) = rest.split_once(&format!("; {counter} < "))?;
    let end = rest.strip_suffix(&format!("; {counter}++) "))?;
    Some((counter, evaluate(start, known)?..evaluate(end, known)?))
}

fn evaluate(sum: &str, known: &Known) -> Option<i64> {
    let term = |word: &str| match known.iter().rfind(|(name, _)| *name == word) {
        Some(&(_, value)) => Some(value),
        None => word.strip_suffix('u')?.parse().ok(),
    };
    match sum.rsplit_once(' ') {
        None => term(sum),
        Some((before, last)) => match before.rsplit_once(' ')? {
            (rest, "+") => Some(evaluate(rest, known)? + term(last)?),
            (rest, "-") => Some(evaluate(rest, known)? - term(last)?),
            _ => None,
        },
    }
}

/// Whether a marked loop is left, because its bounds could not be worked out.
#[cfg(test)]
pub(super) fn has_marks(source: &str) -> bool {
    source.contains(MARK)
}

#[test]
fn nested_loops_take_their_bounds_from_constants_and_outer_counters() {
    let source = "const N = 4u - 1u;
for (var i = 1u; i < N; i++) { // unrolled
    for (var j = i + 1u; j < N; j++) { // unrolled
        x[i] += x[j];
    }
}
for (var k = 0u; k < n; k++) { // unrolled
}";
    let expected = "const N = 4u - 1u;
{ const i = 1u;
    { const j = 2u;
        x[i] += x[j];
    }
}
{ const i = 2u;
}
for (var k = 0u; k < n; k++) { // unrolled
}
";
    assert_eq!(unroll(source), expected);
    assert!(has_marks(expected));
}
