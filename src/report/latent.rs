//! The path of a series through `mvrkm`'s latent space.

use ndarray::Array2;

use super::axis::Axis;
use super::canvas::{Canvas, Figure, WIDTH, viridis};
use super::contents::{ID_LENGTH, Section};
use super::row::SeriesRow;
use super::text::{clipped, counted};
use super::trace::Coordinates;
use crate::model::Model;
use crate::schedule::Plan;

/// The most series whose paths are drawn.
const PATHS: usize = 4;
/// A fit takes cubic time, so each is on about this many of the latest lag vectors.
const PAIRS: usize = 500;
const HEIGHT: f64 = 330.0;
/// The path changes colour this many times.
const SHADES: usize = 24;

/// The paths of the first few `rows` whose model is `mvrkm`, or the `joint` one of a joint job.
pub fn section(rows: &[SeriesRow], joint: Option<Figure>, plan: &Plan) -> Section {
    let figures = match joint {
        Some(figure) => vec![figure],
        None if plan.joint => Vec::new(),
        None => {
            let own = rows.iter().filter(|row| mvrkm(row).is_some());
            own.take(PATHS).filter_map(|row| alone(row, plan)).collect()
        }
    };
    Section {
        title: "Latent paths",
        text: "The first two components of mvrkm through time, fitted again on the latest \
               training values. Clean loops mean dynamics that repeat; a tangle, or an end far \
               from the rest of the path, means a forecast with little to go on."
            .to_owned(),
        figures,
    }
}

fn mvrkm<'a>(row: &SeriesRow<'a>) -> Option<&'a Model> {
    row.model.filter(|model| model.name() == "mvrkm")
}

/// The latest values before the last origin that was fitted.
fn training<'a>(row: &SeriesRow<'a>, model: &Model, plan: &Plan) -> &'a [f64] {
    let last = row.tested.end.saturating_sub(plan.horizon).max(row.tested.start);
    let end = (if plan.refit { last } else { row.tested.start }).min(row.series.values.len());
    let length = PAIRS + model.number("lags").unwrap_or(0.0) as usize;
    &row.series.values[end.saturating_sub(length.min(plan.train_size.unwrap_or(length)))..end]
}

/// The plan, with the season of the row's dates if it has none. A fit sees no dates.
fn with_season(row: &SeriesRow, plan: &Plan) -> Plan {
    match plan.season.or(row.series.calendar.season()) {
        Some(season) => plan.clone().season(season),
        None => plan.clone(),
    }
}

/// The path of one series, fitted by itself.
fn alone(row: &SeriesRow, plan: &Plan) -> Option<Figure> {
    let model = mvrkm(row)?;
    let values = training(row, model, plan);
    let fit = model.fit_with(values, &with_season(row, plan)).ok()?;
    figure(row.series.id(), fit.model(), values.len(), &fit.latent()?)
}

/// The path of all the series together, if the job is joint. `rows` are in the panel's order.
pub fn joint(rows: &[SeriesRow], plan: &Plan) -> Option<Figure> {
    let first = rows.first().filter(|_| plan.joint)?;
    let model = mvrkm(first)?;
    let columns: Vec<_> = rows.iter().map(|row| training(row, model, plan)).collect();
    let length = columns.iter().map(|column| column.len()).min()?;
    let table = Array2::from_shape_fn((length, columns.len()), |(time, column)| {
        columns[column][columns[column].len() - length + time]
    });
    let fit = model.fit_joint(&table, &with_season(first, plan)).ok()?;
    figure("All series jointly", fit.model(), length, &fit.latent()?)
}

fn figure(id: &str, model: &Model, length: usize, latent: &Array2<f64>) -> Option<Figure> {
    let rows = latent.rows().into_iter();
    let (names, path): (_, Vec<Coordinates>) = match latent.ncols() {
        0 => return None,
        1 => (["step", "component 1"], (0..).map(f64::from).zip(rows.map(|row| row[0])).collect()),
        _ => (["component 1", "component 2"], rows.map(|row| (row[0], row[1])).collect()),
    };
    let mut canvas = Canvas::new(WIDTH, HEIGHT);
    let base = HEIGHT - 62.0;
    let y = Axis::over(path.iter().map(|point| point.1)).onto(base - 10.0, 12.0);
    let left = canvas.value_axis(&y, 18.0);
    let x = Axis::over(path.iter().map(|point| point.0)).onto(left + 10.0, WIDTH - 10.0);
    canvas.base_axis(&x, x.ticks(8), (left, base));
    canvas.text("middle ink", (left.midpoint(WIDTH), base + 34.0), names[0]);
    canvas.upright_text((11.0, base / 2.0), names[1]);
    canvas.colour_key((left.midpoint(WIDTH) - 100.0, base + 47.0), ["earliest", "latest (ringed)"]);

    let path: Vec<_> = path.into_iter().map(|(a, b)| (x.pixel(a), y.pixel(b))).collect();
    let end = &path[path.len().checked_sub(1)?..];
    let stride = path.len().div_ceil(SHADES);
    canvas.line("casing", &path);
    for start in (0..path.len()).step_by(stride) {
        let colour = viridis((start + stride) as f64 / path.len() as f64);
        canvas.coloured_line("trail", &colour, &path[start..path.len().min(start + stride + 1)]);
    }
    canvas.line("ring", end);
    canvas.coloured_line("head", &viridis(1.0), end);
    let figure = Figure::new(clipped(id, ID_LENGTH), model.to_string(), canvas);
    Some(Figure { aside: counted(length, "value"), ..figure })
}
