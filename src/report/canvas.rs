//! SVG shapes, styled by the classes of `figure.css`.

use std::fmt::{Arguments, Write};

use super::axis::{Axis, Tick};
use super::text::Escaped;
use super::trace::{Coordinates, path, runs};

pub const STYLE: &str = include_str!("figure.css");
/// The width of an ordinary figure.
pub const WIDTH: f64 = 560.0;
/// The gap between two figures side by side.
pub const GUTTER: f64 = 40.0;
/// The width of a figure that has a row to itself.
pub const FULL_WIDTH: f64 = 2.0 * WIDTH + GUTTER;
/// The width of a character in a label, allowing for the widest common font.
pub const LETTER: f64 = 6.8;

/// How far the last label of an axis may reach into the margin.
const OVERHANG: f64 = 18.0;
/// The steps per pixel in which lines are written.
const FINENESS: f64 = 10.0;
/// The most steps between the ticks of a vertical axis.
const VALUE_STEPS: usize = 7;
/// A vertical axis has room for labels of at least this many characters, so that most plots line up.
const LEAST_LABEL: usize = 5;

/// A drawing and its caption. The caption is plain text.
pub struct Figure {
    pub title: String,
    /// Stands opposite the title.
    pub aside: String,
    pub note: String,
    pub warning: String,
    pub canvas: Canvas,
}

impl Figure {
    pub fn new(title: impl Into<String>, note: impl Into<String>, canvas: Canvas) -> Self {
        Self {
            title: title.into(),
            aside: String::new(),
            note: note.into(),
            warning: String::new(),
            canvas,
        }
    }
}

/// SVG markup, and its size in pixels.
pub struct Canvas {
    pub width: f64,
    pub height: f64,
    pub markup: String,
}

/// A coordinate rounded to a tenth of a pixel, as it is written.
fn tenth(pixel: f64) -> f64 {
    (pixel * 10.0).round() / 10.0
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        Self { width, height, markup: String::new() }
    }

    /// Appends markup, in which any text must already be escaped.
    pub fn put(&mut self, markup: Arguments) {
        let _ = self.markup.write_fmt(markup);
    }

    pub fn text(&mut self, class: &str, (x, y): Coordinates, text: &str) {
        let x = tenth(x);
        let y = tenth(y);
        let text = Escaped(text);
        self.put(format_args!(r#"<text class="{class}" x="{x}" y="{y}">{text}</text>"#));
    }

    /// The name of a vertical axis, centred on a point.
    pub fn upright_text(&mut self, (x, y): Coordinates, text: &str) {
        self.put(format_args!(r#"<g transform="rotate(-90 {} {})">"#, tenth(x), tenth(y)));
        self.text("middle ink", (x, y), text);
        self.put(format_args!("</g>"));
    }

    pub fn line(&mut self, class: &str, points: &[Coordinates]) {
        self.path(class, "", path(runs(points), FINENESS));
    }

    pub fn coloured_line(&mut self, class: &str, colour: &str, points: &[Coordinates]) {
        self.path(class, &format!(r#" stroke="{colour}""#), path(runs(points), FINENESS));
    }

    /// Marks each point of a short line, and those of a long one that have no neighbour.
    pub fn dots(&mut self, class: &str, points: &[Coordinates], is_short: bool) {
        let marked = runs(points).filter(|run| is_short || run.len() == 1);
        self.path(
            &format!("{class} dot"),
            "",
            path(marked.flat_map(|run| run.chunks(1)), FINENESS),
        );
    }

    fn path(&mut self, class: &str, attributes: &str, data: String) {
        if !data.is_empty() {
            self.put(format_args!(r#"<path class="{class}"{attributes} d="{data}"/>"#));
        }
    }

    pub fn rectangle(&mut self, class: &str, corner: Coordinates, size: Coordinates) {
        self.put(format_args!(r#"<rect class="{class}" {}/>"#, frame(corner, size)));
    }

    pub fn swatch(&mut self, colour: &str, corner: Coordinates, size: Coordinates) {
        self.put(format_args!(r#"<rect fill="{colour}" {}/>"#, frame(corner, size)));
    }

    /// Shows `hint` while the pointer is on anything that `draw` draws.
    pub fn hinted(&mut self, hint: &str, draw: impl FnOnce(&mut Self)) {
        self.put(format_args!("<g><title>{}</title>", Escaped(hint)));
        draw(self);
        self.put(format_args!("</g>"));
    }

    /// Labels a vertical axis past `margin`, and rules its grid. Returns the left edge of the plot.
    pub fn value_axis(&mut self, axis: &Axis, margin: f64) -> f64 {
        let ticks = axis.ticks(VALUE_STEPS);
        let longest = ticks.iter().map(|tick| tick.label.len()).max().unwrap_or(0);
        let left = margin + 10.0 + LETTER * longest.max(LEAST_LABEL) as f64;
        for Tick { value, label } in ticks {
            let y = axis.pixel(value);
            self.line("grid", &[(left, y), (self.width, y)]);
            self.text("end", (left - 7.0, y + 4.0), &label);
        }
        left
    }

    /// Draws a horizontal axis from `left` at the height `y`. Ticks that would collide are left out.
    pub fn base_axis(&mut self, axis: &Axis, ticks: Vec<Tick>, (left, y): Coordinates) {
        self.line("rule", &[(left, y), (self.width, y)]);
        let mut free = 0.0;
        for Tick { value, label } in ticks {
            let x = axis.pixel(value);
            let half = LETTER * label.len() as f64 / 2.0;
            if x - half >= free && x + half <= self.width + OVERHANG {
                self.line("rule", &[(x, y), (x, y + 4.0)]);
                self.text("middle", (x, y + 17.0), &label);
                free = x + half + 4.0;
            }
        }
    }

    /// A key to [`viridis`], 200 pixels long, with a label at each end.
    pub fn colour_key(&mut self, (x, y): Coordinates, [dark, bright]: [&str; 2]) {
        self.text("end", (x - 7.0, y + 8.5), dark);
        for step in (0..20).map(f64::from) {
            self.swatch(&viridis(step / 19.0), (x + 10.0 * step, y), (10.5, 9.0));
        }
        self.text("start", (x + 207.0, y + 8.5), bright);
    }
}

fn frame((x, y): Coordinates, (width, height): Coordinates) -> String {
    let [x, y, width, height] = [x, y, width, height].map(tenth);
    format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#)
}

/// From dark violet at 0 to yellow at 1: a few stops of Smith and van der Walt's colour map, whose
/// order survives colour blindness and grey print.
pub fn viridis(share: f64) -> String {
    const STOPS: [u32; 9] =
        [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725];
    let place = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let [below, above] =
        [place.floor(), place.ceil()].map(|stop| STOPS[stop as usize].to_be_bytes());
    let [red, green, blue] = [1, 2, 3].map(|channel| {
        let below = f64::from(below[channel]);
        let above = f64::from(above[channel]);
        (below + place.fract() * (above - below)).round() as u8
    });
    format!("#{red:02x}{green:02x}{blue:02x}")
}
