//! How large an input may be. Each is checked before the memory is taken.

use crate::base::Limit;

const SPLIT: &str = "split the series over several files";
const QUOTE: &str = "look for an unclosed quote or missing line breaks";

pub(super) const BYTES: Limit = Limit::new(16usize.saturating_mul(1 << 30), SPLIT);
pub(super) const CELLS: Limit = Limit::new(2_000_000_000, SPLIT);
pub(super) const COLUMNS: Limit = Limit::new(2_000_000, "use the long layout");
pub(super) const ROW_BYTES: Limit = Limit::new(64 << 20, QUOTE);
pub(super) const FIELD_BYTES: Limit = Limit::new(1 << 20, QUOTE);

/// The bytes that text compressed into `packed` bytes may have.
pub(super) fn unpacked(packed: usize) -> Limit {
    let most = packed.saturating_mul(100).saturating_add(16 << 20).min(BYTES.most);
    Limit::new(most, "unpack it first, or save it as CSV")
}

/// The cells, at 8 bytes each, of a binary file of `bytes`. Runs of one value pack very well there.
#[cfg(any(feature = "arrow", feature = "xlsx"))]
pub(super) fn packed_cells(bytes: usize) -> Limit {
    let most = bytes.saturating_mul(50).saturating_add(30_000_000).min(CELLS.most);
    Limit::new(most, "save it as CSV, or without compression")
}

/// Checks what a Parquet or Arrow file of `bytes` declares that it holds.
#[cfg(feature = "arrow")]
pub(super) fn check_declared(
    bytes: usize,
    cells: usize,
    unpacked_bytes: usize,
) -> crate::base::Result<()> {
    let limit = packed_cells(bytes);
    limit.check("the number of cells", cells)?;
    limit.check("the unpacked size, in cells of 8 bytes,", unpacked_bytes / 8)
}

/// The values, missing ones included, of the series in a table of `cells`.
pub(super) fn values(cells: usize) -> Limit {
    let most = cells.saturating_mul(20).saturating_add(20_000_000).min(CELLS.most);
    Limit::new(most, "look for a mistyped time, or sum the rows into longer steps")
}
