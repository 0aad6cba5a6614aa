//! The norm over the parameters' range, drawn from each cell's own polynomial.

use loopsmith_control::norm::{Bound, Cell, Decomposition, Range};
use loopsmith_math::number::nearest;
use malachite::Rational;

use crate::report::plot::{Axis, Colour, Figure, Grid, Panel, Style};

/// Points on the curve over each cell of one parameter.
const CURVE_POINTS: usize = 160;
/// Squares along each side of the map over two parameters.
const MAP_POINTS: usize = 56;
/// Points on a boundary in that map.
const BOUNDARY_POINTS: usize = 64;
/// A norm that varies by more than this factor gets a logarithmic axis.
const LINEAR_SPREAD: f64 = 20.0;
/// Digits of a value that is drawn.
const DIGITS: u32 = 6;

/// The figure, as SVG.
pub fn draw(decomposition: &Decomposition, names: &[String], ranges: &[Range]) -> String {
    let cuts: Vec<f64> = decomposition.boundaries.iter().map(|at| at.to_f64()).collect();
    let across = window(&ranges[0], &cuts);
    let panel = match names {
        [first, second] => map(&decomposition.cells, [first, second], across, &ranges[1]),
        _ => curve(&decomposition.cells, &names[0], across, &cuts),
    };
    Figure::new("L∞ norm").panel(panel).to_svg()
}

/// The part of a range to show: all of it, or up to half as far again as its last landmark.
fn window(range: &Range, landmarks: &[f64]) -> (f64, f64) {
    let [lo, hi] = [&range.lo, &range.hi].map(|end| end.as_ref().map(nearest));
    let all = || landmarks.iter().copied().chain(lo).chain(hi);
    let least = all().reduce(f64::min).unwrap_or(0.0);
    let most = all().reduce(f64::max).unwrap_or(0.0);
    let margin = if most > least { (most - least) / 2.0 } else { 2.0 * most.abs().max(1.0) };
    (lo.unwrap_or(least - margin), hi.unwrap_or(most + margin))
}

/// The middles of `count` equal parts of a range.
fn middles((lo, hi): (f64, f64), count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| lo + (hi - lo) * (k as f64 + 0.5) / count as f64)
}

fn exactly(x: f64) -> Rational {
    Rational::try_from(x).unwrap_or_default()
}

/// The part of the window that a cell covers in the first parameter.
fn extent(cell: &Cell, window: (f64, f64)) -> (f64, f64) {
    let [lo, hi] = cell.bounds[0].each_ref().map(|bound| Some(bound.as_ref()?.at(&[])?.to_f64()));
    (lo.unwrap_or(window.0), hi.unwrap_or(window.1))
}

fn norm_at(cell: &Cell, point: &[Rational]) -> f64 {
    cell.norm_at(point, DIGITS).map_or(f64::NAN, |norm| norm.approximate())
}

fn norm_axis(values: impl Iterator<Item = f64>) -> Axis {
    let finite = values.filter(|value| value.is_finite());
    let (least, most) = finite.fold((f64::MAX, 0.0), |(a, b), x| (x.min(a), x.max(b)));
    if least > 0.0 && most > LINEAR_SPREAD * least {
        Axis::log("norm")
    } else {
        Axis::linear("norm")
    }
}

fn curve(cells: &[Cell], name: &str, across: (f64, f64), cuts: &[f64]) -> Panel {
    let (mut line, mut dots, mut unbounded) = (Vec::new(), Vec::new(), Vec::new());
    for cell in cells {
        let (lo, hi) = extent(cell, across);
        let at_sample = cell.norm_at_sample.as_ref().map_or(f64::NAN, |norm| norm.approximate());
        if !at_sample.is_finite() {
            unbounded.push((lo, hi));
        } else if lo == hi {
            dots.push((lo, at_sample));
        } else {
            line.extend(middles((lo, hi), CURVE_POINTS).map(|x| (x, norm_at(cell, &[exactly(x)]))));
            line.push((hi, f64::NAN));
        }
    }
    let y = norm_axis(line.iter().chain(&dots).map(|point| point.1));
    let mut panel = Panel::new(Axis::linear(name).range(across.0, across.1), y);
    // Only the first of each kind is named in the legend.
    let named = |style: Style, index: usize, label: &str| {
        if index == 0 { style.label(label) } else { style }
    };
    let ends: Vec<f64> = cells.iter().skip(1).map(|cell| extent(cell, across).0).collect();
    let inner = |x: &&f64| across.0 < **x && **x < across.1;
    for (index, &x) in cuts.iter().filter(inner).filter(|x| !ends.contains(x)).enumerate() {
        let style = named(Style::new(Colour::Grey).dashed().thin(), index, "merged boundary");
        panel = panel.vertical_rule(style, x);
    }
    for (index, &x) in ends.iter().filter(inner).enumerate() {
        panel = panel.vertical_rule(named(Style::new(Colour::Black).thin(), index, "boundary"), x);
    }
    for (index, &(lo, hi)) in unbounded.iter().enumerate() {
        let style = named(Style::new(Colour::Vermilion), index, "infinite or undefined");
        panel = if lo == hi {
            panel.vertical_rule(style, lo)
        } else {
            panel.band(style, [lo, hi].map(|x| (x, f64::NEG_INFINITY, f64::INFINITY)))
        };
    }
    panel.line(Style::new(Colour::Blue).label("norm"), line).markers(Style::new(Colour::Blue), dots)
}

fn map(cells: &[Cell], names: [&String; 2], across: (f64, f64), range: &Range) -> Panel {
    let height = |bound: &Option<Bound>, x: f64| Some(bound.as_ref()?.at(&[exactly(x)])?.to_f64());
    let sides = |cell: &Cell, x: f64| cell.bounds[1].each_ref().map(|bound| height(bound, x));
    let wide =
        || cells.iter().map(|cell| (cell, extent(cell, across))).filter(|(_, (lo, hi))| lo < hi);
    let landmarks = wide().flat_map(|(cell, (lo, hi))| sides(cell, lo.midpoint(hi))).flatten();
    let up = window(range, &landmarks.collect::<Vec<_>>());

    let (xs, ys): (Vec<_>, Vec<_>) =
        middles(across, MAP_POINTS).zip(middles(up, MAP_POINTS)).unzip();
    let mut values = vec![f64::NAN; MAP_POINTS * MAP_POINTS];
    let mut boundaries = Vec::new();
    for (cell, (lo, hi)) in wide() {
        for (i, &x) in xs.iter().enumerate().filter(|(_, x)| lo < **x && **x < hi) {
            let [bottom, top] = sides(cell, x);
            let inside = |y: f64| bottom.is_none_or(|at| at < y) && top.is_none_or(|at| y < at);
            for (j, &y) in ys.iter().enumerate().filter(|(_, y)| inside(**y)) {
                values[i * MAP_POINTS + j] = norm_at(cell, &[exactly(x), exactly(y)]);
            }
        }
        let along: Vec<f64> = middles((lo, hi), BOUNDARY_POINTS).collect();
        boundaries
            .extend(along.iter().map(|&x| (x, height(&cell.bounds[1][1], x).unwrap_or(f64::NAN))));
        boundaries.push((hi, f64::NAN));
        if hi < across.1 {
            boundaries.extend([(hi, up.0), (hi, up.1), (hi, f64::NAN)]);
        }
    }
    let scale = norm_axis(values.iter().copied());
    let finite =
        |i: usize, j: usize| Some(values[i * MAP_POINTS + j]).filter(|value| value.is_finite());
    Panel::new(
        Axis::linear(names[0]).range(xs[0], xs[MAP_POINTS - 1]),
        Axis::linear(names[1]).range(ys[0], ys[MAP_POINTS - 1]),
    )
    .title("grey: infinite or undefined")
    .heat_map(scale, Grid::new(xs, ys, |i, j| finite(i, j).unwrap_or(f64::NAN)))
    .line(Style::new(Colour::Vermilion).label("boundary"), boundaries)
}
