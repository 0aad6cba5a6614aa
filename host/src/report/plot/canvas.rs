//! Drawing in fractions of a pixel, on `plotters`' SVG backend.

use loopsmith_control::codegen::MARK;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::geometry::Point;

/// The backend takes whole coordinates, so it draws this much larger and the file scales it back.
const OVERSAMPLING: f64 = 10.0;

/// The backend divides every font size by this.
const FONT_SCALE: f64 = 1.24;

/// The mean width of a letter in a wide sans-serif font, as a share of its size.
const LETTER_WIDTH: f64 = 0.58;

/// Marks that are solid and dashed differ by this opacity, by which the dashed are found again: the
/// backend has no dashes of its own.
const DASHED_OPACITY: f64 = 0.999;

pub const INK: RGBColor = RGBColor(40, 40, 40);

/// A rectangle, in pixels from the top left.
#[derive(Clone, Copy)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Frame {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    /// The pixel at a point of the unit square, whose origin is at the bottom left.
    pub fn place(&self, (x, y): Point) -> Point {
        (self.left + x * self.width(), self.bottom - y * self.height())
    }
}

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read upwards.
    Upright,
}

/// How a text is set.
#[derive(Clone, Copy)]
pub struct Text {
    size: f64,
    align: Align,
    bold: bool,
    room: f64,
}

impl Text {
    pub fn new(size: f64, align: Align) -> Self {
        Self { size, align, bold: false, room: f64::INFINITY }
    }

    pub fn bold(self) -> Self {
        Self { bold: true, ..self }
    }

    /// Cuts the text short if it is wider than `room`.
    pub fn within(self, room: f64) -> Self {
        Self { room, ..self }
    }

    pub fn width(&self, text: &str) -> f64 {
        (text.chars().count() as f64 * self.size * LETTER_WIDTH).min(self.room)
    }
}

pub struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
}

fn fine((x, y): Point) -> (i32, i32) {
    ((x * OVERSAMPLING).round() as i32, (y * OVERSAMPLING).round() as i32)
}

fn stroke(colour: RGBAColor, width: f64) -> ShapeStyle {
    colour.stroke_width((width * OVERSAMPLING) as u32)
}

// Drawing into a string cannot fail, so the backend's results are dropped.
impl Canvas<'_> {
    pub fn render(size: Point, draw: impl FnOnce(&Canvas<'_>)) -> String {
        let (width, height) = fine(size);
        let mut svg = String::new();
        {
            let backend = SVGBackend::with_string(&mut svg, (width as u32, height as u32));
            let canvas = Canvas { area: backend.into_drawing_area() };
            let _ = canvas.area.fill(&WHITE);
            draw(&canvas);
            let _ = canvas.area.present();
        }
        let dashes = format!("stroke-dasharray=\"{} {}\"", 6.0 * OVERSAMPLING, 4.0 * OVERSAMPLING);
        let body = svg
            .split_once('\n')
            .map_or("", |(_, body)| body)
            .replace(&format!("opacity=\"{DASHED_OPACITY}\""), &dashes)
            .replace(" opacity=\"1\"", "")
            .replace("<rect ", "<rect shape-rendering=\"crispEdges\" ");
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" \
             viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\" role=\"img\">\n\
             <!-- {MARK} -->\n{body}",
            size.0, size.1
        )
    }

    pub fn line(&self, points: &[Point], colour: RGBColor, width: f64, dashed: bool) {
        let colour = colour.mix(if dashed { DASHED_OPACITY } else { 1.0 });
        let points: Vec<_> = points.iter().copied().map(fine).collect();
        let _ = self.area.draw(&PathElement::new(points, stroke(colour, width)));
    }

    pub fn polygon(&self, corners: &[Point], colour: RGBAColor) {
        let corners: Vec<_> = corners.iter().copied().map(fine).collect();
        let _ = self.area.draw(&Polygon::new(corners, colour));
    }

    pub fn rectangle(&self, from: Point, to: Point, colour: RGBColor) {
        let _ = self.area.draw(&Rectangle::new([fine(from), fine(to)], colour.filled()));
    }

    pub fn dot(&self, centre: Point, radius: f64, colour: RGBColor, hollow: bool) {
        let style = if hollow { stroke(colour.into(), 1.3) } else { colour.filled() };
        let _ = self.area.draw(&Circle::new(fine(centre), (radius * OVERSAMPLING) as u32, style));
    }

    pub fn text(&self, text: &str, at: Point, how: Text) {
        // XML has no way to write most control characters, nor the last two of the first plane.
        let writable = |c: char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
        let fitting = (how.room / (how.size * LETTER_WIDTH) + 0.5) as usize;
        let mut letters: Vec<char> =
            text.chars().map(|c| if writable(c) { c } else { ' ' }).collect();
        if letters.len() > fitting {
            letters.truncate(fitting.saturating_sub(1));
            letters.push('…');
        }
        if letters.is_empty() {
            return;
        }
        let weight = if how.bold { FontStyle::Bold } else { FontStyle::Normal };
        let size = (how.size * OVERSAMPLING) * FONT_SCALE;
        let font = FontDesc::new(FontFamily::SansSerif, size, weight);
        let (font, anchor) = match how.align {
            Align::Left => (font, HPos::Left),
            Align::Centre => (font, HPos::Center),
            Align::Right => (font, HPos::Right),
            Align::Upright => (font.transform(FontTransform::Rotate270), HPos::Center),
        };
        let style = font.color(&INK).pos(Pos::new(anchor, VPos::Center));
        let _ = self.area.draw_text(&String::from_iter(letters), &style, fine(at));
    }
}
