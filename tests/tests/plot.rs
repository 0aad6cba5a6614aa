//! Figures stay well formed, small and inside their frame, whatever they are given.

use loopsmith::report::plot::{Axis, Colour, Figure, Grid, Panel, Style};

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
                .band(style(1), [(1.0, 0.0, 9.0), (2.0, 0.0, f64::INFINITY), (3.0, f64::NAN, 1.0)])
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
