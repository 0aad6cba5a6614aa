//! Figures as SVG: panels of lines, bands, markers and heat maps.
//!
//! A point that is not finite, or not positive on a logarithmic axis, leaves a gap. Everything is
//! clipped to its panel, and legends stand above the data.
//!
//! ```
//! use loopsmith::report::plot::{Axis, Colour, Figure, Panel, Style};
//!
//! let decay = (0..100).map(f64::from).map(|t| (t, (-t / 20.0).exp()));
//! let panel = Panel::new(Axis::linear("time (s)"), Axis::log("error"))
//!     .line(Style::new(Colour::Blue).label("a < b"), decay);
//! assert!(Figure::new("Decay").panel(panel).to_svg().contains("a &lt; b"));
//! ```

mod axis;
mod canvas;
mod draw;
mod geometry;
mod grid;
mod panel;
mod style;

pub use axis::Axis;
use canvas::{Align, Canvas, Frame, Text};
pub use grid::Grid;
pub use panel::Panel;
pub use style::{Colour, Style};

/// Pixels above the panels, for the title.
const TITLE_HEIGHT: f64 = 34.0;

/// Panels in rows, under one title.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    title: String,
    columns: usize,
    panel_size: Option<(u32, u32)>,
    panels: Vec<Panel>,
}

impl Figure {
    /// A figure whose panels are stacked. The title may be empty.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), columns: 1, panel_size: None, panels: Vec::new() }
    }

    /// Sets the panels in rows of this many.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Sets each panel's size in pixels, labels included.
    pub fn panel_size(self, width: u32, height: u32) -> Self {
        Self { panel_size: Some((width.max(240), height.max(140))), ..self }
    }

    /// Adds a panel.
    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// One `<svg>` element, which serves as a file or as part of a page.
    pub fn to_svg(&self) -> String {
        let default = match (self.columns, self.panels.len()) {
            (1, 0 | 1) => (860, 440),
            (1, _) => (860, 260),
            _ => (430, 290),
        };
        let (width, height) = self.panel_size.unwrap_or(default);
        let (width, height) = (f64::from(width), f64::from(height));
        let top = if self.title.is_empty() { 0.0 } else { TITLE_HEIGHT };
        let rows = self.panels.len().div_ceil(self.columns);
        let size = (width * self.columns as f64, (top + height * rows as f64).max(1.0));
        Canvas::render(size, |canvas| {
            let title = Text::new(16.0, Align::Centre).bold().within(size.0 - 20.0);
            canvas.text(&self.title, (size.0 / 2.0, 20.0), title);
            for (index, panel) in self.panels.iter().enumerate() {
                let left = width * (index % self.columns) as f64;
                let top = top + height * (index / self.columns) as f64;
                let frame = Frame { left, top, right: left + width, bottom: top + height };
                draw::panel(canvas, panel, frame);
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Axis, Colour, Figure, Grid, Panel, Style};

    fn awkward_figure() -> String {
        let style = |index| Style::new(Colour::nth(index));
        let time = || (0..200_000).map(|k| f64::from(k) * 1e-4);
        let frequencies = || (0..200).map(|k| 10f64.powf(f64::from(k) / 50.0 - 2.0));
        let nodes: Vec<f64> = (0..40).map(|k| f64::from(k) / 13.0 - 1.5).collect();
        let bowl = Grid::new(nodes.clone(), nodes.clone(), |i, j| nodes[i].hypot(nodes[j] / 2.0));
        Figure::new("<script>&\u{1}")
            .columns(2)
            .panel(
                Panel::new(Axis::linear("time (s)"), Axis::linear("y").limited_to(-3.0, 3.0))
                    .title("Diverging")
                    .line(style(0).label("held"), time().map(|t| (t, 1.0 - (-t).exp() * t.cos())))
                    .line(
                        style(1).dashed().label("lost"),
                        time().map(|t| (t, (t * t).exp() * t.sin())),
                    ),
            )
            .panel(
                Panel::new(Axis::log("ω (rad/s)"), Axis::degrees("phase (°)"))
                    .band(style(0).label("band"), frequencies().map(|w| (w, -170.0 * w.atan(), -w)))
                    .band(
                        style(1),
                        [(1.0, 0.0, 9.0), (2.0, 0.0, f64::INFINITY), (3.0, f64::NAN, 1.0)],
                    )
                    .vertical_rule(Style::new(Colour::Grey).dashed(), 10.0),
            )
            .panel(
                Panel::new(Axis::linear("x"), Axis::linear("y"))
                    .heat_map(Axis::log("distance"), bowl.clone())
                    .contour(Style::new(Colour::Black).thin(), &bowl, 0.5)
                    .markers(style(1).label("worst"), [(1.0, 1.0)]),
            )
            .panel(Panel::new(Axis::log(""), Axis::linear("")).line(style(2), [(-1.0, f64::NAN)]))
            .to_svg()
    }

    #[test]
    fn text_stays_text_and_the_file_is_marked() {
        let svg = awkward_figure();
        assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains(['\u{1}']));
        assert!(svg[..400].contains(loopsmith_control::codegen::MARK));
        assert!(svg.contains("stroke-dasharray"));
    }

    #[test]
    fn lines_are_clipped_and_thinned() {
        let svg = awkward_figure();
        assert!(svg.len() < 200_000, "{} bytes", svg.len());
        let view = svg.split("viewBox=\"0 0 ").nth(1).unwrap().split('"').next().unwrap();
        let size: Vec<i32> = view.split(' ').map(|side| side.parse().unwrap()).collect();
        for points in svg.split(" points=\"").skip(1) {
            for point in points.split('"').next().unwrap().split_whitespace() {
                for (coordinate, side) in point.split(',').zip(&size) {
                    assert!((0..=*side).contains(&coordinate.parse::<i32>().unwrap()), "{point}");
                }
            }
        }
    }
}
