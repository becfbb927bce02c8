//! A report as one SVG picture.

use std::io::{self, Write};

use super::canvas::{Canvas, FULL_WIDTH, Figure, GUTTER, LETTER, STYLE, WIDTH};
use super::contents::{Contents, Fact, Key, Section};
use super::text::{Escaped, clipped, wrapped};

const MARGIN: f64 = 32.0;
/// The widths of a character in a figure's title and in a paragraph.
const TITLE_LETTER: f64 = 10.0;
const PROSE_LETTER: f64 = 6.4;
/// The height of a line of text.
const LINE: f64 = 17.0;
/// Facts are spaced as if there were at least this many, so that a few stay together.
const LEAST_FACTS: usize = 5;

pub fn write(contents: &Contents, out: &mut dyn Write) -> io::Result<()> {
    let Contents { title, subtitle, facts, standings, order, legend, listing, sections } = contents;
    let mut sheet = SvgSheet(Canvas::new(FULL_WIDTH, 0.0));
    sheet.line("headline", 22.0, title);
    sheet.line("prose", 22.0, subtitle);
    sheet.facts(facts);
    standings.iter().for_each(|section| sheet.section(section));

    let charts = listing.charts.iter().filter(|(place, _)| listing.sheet.contains(place));
    let charts: Vec<_> = charts.map(|(_, figure)| figure).collect();
    if !charts.is_empty() {
        sheet.heading(&listing.heading(charts.len()));
        sheet.legend(legend);
        sheet.paragraph(&format!("{order}{}", listing.passed_over));
        sheet.figures(&charts);
    }
    sections.iter().for_each(|section| sheet.section(section));

    let Canvas { width, height, markup } = sheet.0;
    let width = width + 2.0 * MARGIN;
    let height = height.ceil() + 2.0 * MARGIN;
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">
<title>{title}</title>
<style>{STYLE}</style>
<rect width="{width}" height="{height}" fill="#fff"/>
<g transform="translate({MARGIN} {MARGIN})">{markup}</g>
</svg>"##,
        title = Escaped(title),
    )
}

/// A canvas that grows downwards.
struct SvgSheet(Canvas);

impl SvgSheet {
    fn line(&mut self, class: &str, height: f64, text: &str) {
        self.0.height += height;
        self.0.text(class, (0.0, self.0.height), text);
    }

    fn section(&mut self, Section { title, text, figures }: &Section) {
        if !figures.is_empty() {
            self.heading(title);
            self.paragraph(text);
            self.figures(&figures.iter().collect::<Vec<_>>());
        }
    }

    fn heading(&mut self, text: &str) {
        self.0.height += 20.0;
        self.0.line("grid", &[(0.0, self.0.height), (FULL_WIDTH, self.0.height)]);
        self.line("heading", 30.0, text);
        self.0.height += 4.0;
    }

    fn paragraph(&mut self, text: &str) {
        for line in wrapped(text, (FULL_WIDTH / PROSE_LETTER) as usize) {
            self.line("prose", LINE, &line);
        }
    }

    fn facts(&mut self, facts: &[Fact]) {
        self.0.height += 62.0;
        let y = self.0.height;
        let pitch = FULL_WIDTH / facts.len().max(LEAST_FACTS) as f64;
        for (index, Fact { value, label }) in facts.iter().enumerate() {
            self.0.text("fact", (pitch * index as f64, y - 19.0), value);
            self.0.text("prose", (pitch * index as f64, y), label);
        }
    }

    /// Draws the legend on the line of the heading before it, at the right.
    fn legend(&mut self, keys: &[Key]) {
        let mut x = FULL_WIDTH + 16.0;
        let y = self.0.height - 5.0;
        for key in keys.iter().rev() {
            x -= (46.0 + LETTER * key.label().len() as f64).round();
            let top = y - 10.0;
            let sample = key.sample();
            self.0.put(format_args!(r#"<g transform="translate({x} {top})">{sample}</g>"#));
            self.0.text("prose", (x + 28.0, y), key.label());
        }
    }

    fn figures(&mut self, figures: &[&Figure]) {
        for pair in figures.chunks(2) {
            let top = self.0.height + 30.0;
            for (figure, x) in pair.iter().zip([0.0, WIDTH + GUTTER]) {
                self.figure(figure, x, top);
            }
        }
    }

    fn figure(&mut self, figure: &Figure, x: f64, y: f64) {
        let sheet = &mut self.0;
        let Figure { title, aside, note, warning, canvas } = figure;
        let room = |beside: &str| (canvas.width - LETTER * (beside.len() + 2) as f64).floor();
        let right = x + canvas.width;
        // Widths are guesses, so an id gets a viewport that it cannot spill from.
        let width = room(aside);
        let top = y - 15.0;
        sheet.put(format_args!(r#"<svg x="{x}" y="{top}" width="{width}" height="20">"#));
        sheet.text("title", (0.0, 15.0), &clipped(title, (width / TITLE_LETTER) as usize));
        sheet.put(format_args!("</svg>"));
        sheet.text("end ink", (right, y), aside);
        sheet.text("start", (x, y + LINE), &clipped(note, (room(warning) / LETTER) as usize));
        sheet.text("end warning", (right, y + LINE), warning);
        let top = y + LINE + 6.0;
        let markup = &canvas.markup;
        sheet.put(format_args!(r#"<g transform="translate({x} {top})">{markup}</g>"#));
        sheet.height = sheet.height.max((top + canvas.height).ceil());
    }
}
