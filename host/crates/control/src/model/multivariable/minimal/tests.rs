use loopsmith_math::expr::Matrix;
use num_complex::Complex64;

use crate::model::box_points;
use crate::weights::multivariable::parse;

const PARAMETERS: &str = "[parameters]\nk = { min = -1, max = 1 }\np = { min = 1, max = 3 }\n\
        q = { min = 1, max = 3 }\nr = { min = 0.5, max = 2 }\n";

/// The number of states, after comparing the response with the entries as they are written.
fn states(tf: &str) -> usize {
    let design = parse(&format!("plant.tf = '{tf}'\n{PARAMETERS}")).unwrap();
    let written = Matrix::parse(tf).unwrap();
    for point in box_points::sample(&design, 4, 1) {
        let s = 7.3;
        let system = design.model.at(&design.symbols.values(&point));
        let found = system.response(Complex64::from(s));
        for (k, entry) in written.entries().iter().enumerate() {
            let value = |name: &str| Some(design.symbols.index_of(name).map_or(s, |i| point[i]));
            let error = found[(k / written.columns(), k % written.columns())]
                - entry.to_f64(value).unwrap();
            assert!(error.norm() <= 1e-10 * found.norm_max().max(1.0), "{tf} at {point:?}");
        }
    }
    design.model.states()
}

/// The nominal point has k = 0 and p = q, where partial fractions or a careless pivot divide by 0.
#[test]
fn the_states_are_as_many_as_the_ranks_of_the_residues() {
    let motor = "((p*s + r)*(q*s + r) + k^2*p*q)";
    for (tf, degree) in [
        ("[1/s, 2/s; 3/s, 6/s]", 1),
        ("[1/s, 2/s; 3/s, 5/s]", 2),
        ("[1/s, k/s; k/s, k^2/s]", 1),
        ("[k/s, k*p/s; 1/s, p/s]", 1),
        ("[1/(s - p), 0; 0, 1/(s - p)]", 2),
        ("[1/(s*(p*s + 1)), 1/(s*(q*s + 1)); 1/s, 1/s]", 3),
        ("[1/s^2, 1/s; 1/s, 1/(s + 1)]", 3),
        ("[(s^2 - p)/(s^2*(s^2 - q)); -1/(s^2 - q)]", 4),
        ("[1/((p*s + 1)*(q*s + 1)), 1/(p*s + 1); 1/(q*s + 1), 0]", 2),
        ("[p/(s + p), k/((s + p)*(s + r)); 1/((s + q)*(s + 5)), q/(s + q)]", 4),
        (&format!("[(q*s + r)/{motor}, k*q/{motor}; -k*p/{motor}, (p*s + r)/{motor}]"), 2),
    ] {
        assert_eq!(states(tf), degree, "{tf}");
    }
}

/// Two inertias and a spring, with a torque on each and both angles measured.
#[test]
fn a_common_denominator_of_high_order_is_kept_once() {
    let (all, shaft) = ("((p*s^2 + s/9 + r)*(q*s^2 + s/9 + r) - (s/9 + r)^2)", "(s/9 + r)");
    let tf =
        format!("[(q*s^2 + {shaft})/{all}, {shaft}/{all}; {shaft}/{all}, (p*s^2 + {shaft})/{all}]");
    assert_eq!(states(&tf), 4);
}

/// No single entry of (k, 1 − k²) stays away from 0, so one state cannot serve the whole box.
#[test]
fn a_spare_pole_is_kept_rather_than_a_denominator_that_vanishes() {
    let (a, b) = ("k", "(1 - k^2)");
    let entry = |gain: String| format!("1/s + {gain}/(s + 1)");
    let [aa, ab, bb] = [format!("{a}^2"), format!("{a}*{b}"), format!("{b}^2")].map(entry);
    assert_eq!(states(&format!("[{aa}, {ab}; {ab}, {bb}]")), 3);
}

/// C (sI − A)⁻¹ B, multiplied out, for a diagonal A whose poles repeat.
#[test]
fn random_sums_of_modes_come_back_with_their_order() {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..12 {
        let (rows, columns) = (random.usize(2..=4), random.usize(2..=3));
        let poles = &["s", "(s - p)", "(s + 5)", "s", "(s + 5)"][..random.usize(1..=5)];
        // Any two of these vectors are independent.
        let (left, right) = (random.u32(1..5), random.u32(1..5));
        let entry = |i: u32, j: u32| {
            let terms = poles.iter().zip(0..).map(|(pole, mode): (_, u32)| {
                format!("r^{i}*{}/{pole}", (left + mode).pow(i) * (right + mode).pow(j))
            });
            terms.collect::<Vec<_>>().join(" + ")
        };
        let row = |i| (0..columns as u32).map(|j| entry(i, j)).collect::<Vec<_>>().join(", ");
        let tf = format!("[{}]", (0..rows as u32).map(row).collect::<Vec<_>>().join("; "));
        assert_eq!(states(&tf), poles.len(), "{tf}");
    }
}
