//! JSON Lines: a flat object per line, and a column per key.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::{SourceTable, TextTable};
use crate::base::Result;
use crate::io::limits;
use crate::io::table::{Structure, Table};
use crate::io::text::number::unambiguous_text;

/// From a table with each line as a cell.
pub(super) fn read(lines: &dyn Table) -> Result<SourceTable> {
    let object = |row| {
        serde_json::from_str::<Map<_, _>>(&lines.cell(row, 0).text()).map_err(|error| {
            lines.row_error(row, format!("character {}: this is not a JSON object", error.column()))
        })
    };
    let mut names = Vec::new();
    let mut columns = HashMap::new();
    for row in 0..lines.rows() {
        for (key, _) in object(row)? {
            columns.entry(key).or_insert_with_key(|key: &String| {
                names.push(key.clone());
                names.len() - 1
            });
        }
    }
    limits::values(lines.cells()).check("the number of cells", names.len() * lines.rows())?;
    let mut table = TextTable::new(Structure::Schema);
    table.push_cells(1, &names)?;
    for row in 0..lines.rows() {
        let mut cells = vec![String::new(); names.len()];
        for (key, value) in object(row)? {
            cells[columns[&key]] = match value {
                Value::Null => String::new(),
                Value::String(text) => text,
                Value::Number(number) if number.is_f64() => {
                    unambiguous_text(number.as_f64().unwrap_or(f64::NAN))
                }
                other => other.to_string(),
            };
        }
        table.push_cells(lines.line(row).unwrap_or(1), cells)?;
    }
    Ok(SourceTable::new(table.finish()?.0, "JSON Lines"))
}
