//! A landscape of scores as a grid of coloured cells.

use super::canvas::{Canvas, Figure, LETTER, WIDTH, viridis};
use super::contents::Section;
use super::landscape::{Landscape, Landscapes, MapCell, Side};
use super::text::{counted, grouped, percent, rounded};
use super::trace::Coordinates;

/// Cells this many times worse than a map's best all take the darkest colour.
const WORST_RATIO: f64 = 100.0;
/// The colours span at least this ratio, so that near ties look alike.
const LEAST_RATIO: f64 = 1.01;
/// Cells past this place on the colour scale are bright, and take dark text.
const BRIGHT: f64 = 0.55;
/// Narrower cells have no room for their number.
const LEAST_LABELLED_WIDTH: f64 = 30.0;
/// The pixels above a map.
const TOP: f64 = 8.0;

pub fn section(landscapes: &Landscapes, metric: &str) -> Section {
    let text = match landscapes.top {
        Some(top) if landscapes.is_overall => {
            format!(
                "The sweep kept only the top {top} overall. The cells that hold them show 100%."
            )
        }
        None if landscapes.is_overall => format!(
            "Each cell is its mean {metric} over the best mean {metric}. Each map has its own \
             colours, and its best cell is framed. × marks failure on more series than the best."
        ),
        None => format!(
            "Each cell is its {metric} over the series' best {metric}, as a geometric mean over \
             {}: 1 would win on all of them. Each map has its own colours, and its best cell is \
             framed. A dot marks failure on some series, which the mean leaves out; × on all.",
            counted(landscapes.series, "series")
        ),
        Some(top) => format!(
            "The sweep kept only each series' top {top}, so the other scores are hidden and a mean \
             would mislead. Each cell is instead the share of {} that have it in their top {top}. \
             The best cell is framed.",
            counted(landscapes.series, "series")
        ),
    };
    let figures = match landscapes.series {
        0 => Vec::new(),
        _ => landscapes.all.iter().map(|landscape| figure(landscape, landscapes)).collect(),
    };
    Section { title: "Scores by parameter", text, figures }
}

/// What the cells of one map show.
enum Shading {
    Ratio { least: f64, most: f64, series: usize },
    Share { most: usize, series: usize },
}

impl Shading {
    fn new(landscape: &Landscape, &Landscapes { series, top, .. }: &Landscapes) -> Self {
        let cells = || landscape.cells.iter().flatten();
        if top.is_some() {
            return Self::Share {
                most: cells().map(|cell| cell.series).fold(1, usize::max),
                series,
            };
        }
        let least = cells().filter_map(MapCell::ratio).reduce(f64::min).unwrap_or(1.0);
        let most = cells().filter_map(MapCell::ratio).fold(least, f64::max);
        Self::Ratio { least, most: most.clamp(LEAST_RATIO * least, WORST_RATIO * least), series }
    }

    /// A cell's place on the colour scale, from 0 for the worst to 1 for the best, and the number
    /// to print in it.
    fn of(&self, cell: &MapCell) -> Option<(f64, String)> {
        match *self {
            Self::Ratio { least, most, .. } => {
                let ratio = cell.ratio()?;
                Some((1.0 - (ratio / least).ln() / (most / least).ln(), ratio_label(ratio)))
            }
            Self::Share { most, series } => {
                Some((cell.series as f64 / most as f64, percent(cell.series, series)))
            }
        }
    }

    /// Whether the cell has a score on some series but not on all.
    fn is_partial(&self, cell: &MapCell) -> bool {
        matches!(*self, Self::Ratio { series, .. } if (1..series).contains(&cell.series))
    }

    fn hint(&self, cell: &MapCell) -> String {
        let count = grouped(cell.series);
        let ratio = cell.ratio();
        match (self, ratio) {
            (Self::Share { .. }, _) => format!("in the top of {count} series"),
            (_, Some(ratio)) => format!("{} times the best, on {count} series", rounded(ratio)),
            (_, None) => "no score".to_owned(),
        }
    }

    /// The labels of the colour key, the worse end first.
    fn ends(&self) -> [String; 2] {
        match *self {
            Self::Ratio { least, most, .. } => {
                let beyond = if most < WORST_RATIO * least { "" } else { "≥ " };
                [format!("worse, {beyond}{}", ratio_label(most)), ratio_label(least) + ", better"]
            }
            Self::Share { most, series } => ["0%".to_owned(), percent(most, series)],
        }
    }
}

/// A ratio to three digits, or to one from 1,000 on.
fn ratio_label(ratio: f64) -> String {
    match ratio {
        ..9.995 => format!("{ratio:.2}"),
        ..99.95 => format!("{ratio:.1}"),
        ..999.5 => format!("{ratio:.0}"),
        _ => format!("{ratio:.0e}"),
    }
}

fn longest_label(side: &Side) -> f64 {
    LETTER * (0..side.len()).map(|place| side.label(place).len()).fold(1, usize::max) as f64
}

fn figure(landscape: &Landscape, landscapes: &Landscapes) -> Figure {
    let Landscape { across, down, cells, .. } = landscape;
    let best = landscape.best();
    let columns = across.len();
    let rows = down.as_ref().map_or(1, Side::len);
    let left = down.as_ref().map_or(2.0, |down| 30.0 + longest_label(down));
    let size = ((WIDTH - 2.0 - left) / columns as f64, (200.0 / rows as f64).clamp(17.0, 38.0));
    let base = TOP + size.1 * rows as f64;
    let corner = |cell: usize| {
        (left + size.0 * (cell % columns) as f64, base - size.1 * (cell / columns + 1) as f64)
    };

    let mut canvas = Canvas::new(WIDTH, base + 64.0);
    let shading = Shading::new(landscape, landscapes);
    for (index, cell) in cells.iter().enumerate() {
        let Some(cell) = cell else { continue };
        let mut hint = landscape.describe(index);
        // The rest counts series, which an overall ranking has merged.
        if !landscapes.is_overall {
            hint += &format!(": {}", shading.hint(cell));
        }
        canvas.hinted(&hint, |canvas| draw_cell(canvas, cell, &shading, corner(index), size));
    }
    if let Some(best) = best {
        canvas.rectangle("halo", corner(best), (size.0 - 1.0, size.1 - 1.0));
        canvas.rectangle("best", corner(best), (size.0 - 1.0, size.1 - 1.0));
    }
    let every = ((longest_label(across) + 4.0) / size.0).ceil() as usize;
    for column in (0..columns).step_by(every) {
        let x = corner(column).0 + size.0 / 2.0;
        canvas.text("middle", (x, base + 15.0), &across.label(column));
    }
    let middle = left.midpoint(WIDTH);
    canvas.text("middle ink", (middle, base + 33.0), across.name());
    if let Some(down) = down {
        for row in 0..rows {
            let y = corner(row * columns).1 + size.1 / 2.0 + 4.0;
            canvas.text("end", (left - 7.0, y), &down.label(row));
        }
        canvas.upright_text((11.0, TOP.midpoint(base)), down.name());
    }
    let [worst, finest] = shading.ends();
    canvas.colour_key((middle - 100.0, base + 47.0), [&worst, &finest]);

    let aside = best.map(|best| format!("best at {}", landscape.describe(best)));
    Figure {
        aside: aside.unwrap_or_default(),
        ..Figure::new(&landscape.model, note(landscape), canvas)
    }
}

fn draw_cell(
    canvas: &mut Canvas,
    cell: &MapCell,
    shading: &Shading,
    (x, y): Coordinates,
    size: Coordinates,
) {
    let inner = (size.0 - 1.0, size.1 - 1.0);
    let centre = (x + size.0 / 2.0, y + size.1 / 2.0 + 3.5);
    let Some((merit, label)) = shading.of(cell) else {
        canvas.rectangle("track", (x, y), inner);
        return canvas.text("middle", centre, "×");
    };
    let tone = if merit > BRIGHT { "on-bright" } else { "on-dark" };
    canvas.swatch(&viridis(merit), (x, y), inner);
    if size.0 >= LEAST_LABELLED_WIDTH {
        canvas.text(&format!("middle {tone}"), centre, &label);
    }
    if shading.is_partial(cell) {
        canvas.rectangle(tone, (x + size.0 - 6.5, y + 2.5), (3.0, 3.0));
    }
}

fn note(Landscape { across, down, others, .. }: &Landscape) -> String {
    let merged = [across].into_iter().chain(down).filter(|side| side.merged > 1);
    let merged = merged.map(|side| format!("{} values of {}", side.merged, side.name()));
    let folded: Vec<_> = merged.chain(others.iter().map(|name| format!("every {name}"))).collect();
    if folded.is_empty() {
        "A cell for each candidate".to_owned()
    } else {
        format!("Each cell takes a series' best over {}", folded.join(" and "))
    }
}
