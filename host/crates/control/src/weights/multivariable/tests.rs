use num_complex::Complex64;

use super::parse;
use crate::model::box_points;
use crate::model::multivariable::Design;
use crate::response::multivariable::close;
use crate::synthesis::multivariable::{approximate, check};

/// Two heaters on one block, in watts and kelvins.
const HEATERS: &str = "version = 2\nparameters.C = { min = 20, max = 200, nominal = 60 }\n\
    controller.sample_rate = 10\nweights.crossover = 0.1\n\
    plant = { a = '[-1.5/C, 0.5/C; 0.5/C, -1/C]', b = '[1/C, 0; 0, 0.4/C]', c = '[1, 0; 0, 1]' }\n";

/// A motor and its load on a soft shaft, with an encoder on each.
const DRIVE: &str = "version = 2\nparameters.J = { min = 0.01, max = 0.04, nominal = 0.02 }\n\
    weights.crossover = 30\ncontroller.sample_rate = 2000\nplant.outputs = ['motor', 'load']\n\
    plant.a = '[0, 1, 0, 0; -5000, -2, 5000, 1; 0, 0, 0, 1; 50/J, 0.01/J, -50/J, -0.01/J]'\n\
    plant.b = '[0; 100; 0; 0]'\nplant.c = '[1, 0, 0, 0; 0, 0, 1, 0]'\n";

/// The design, once its loop is stable and has at most this γ_opt at each landmark.
fn sound(text: &str, most_gamma: f64) -> Design {
    let design = parse(text).unwrap();
    check(&design).unwrap();
    for point in box_points::landmarks(&design) {
        let found = approximate(&design, &point).unwrap();
        assert!(close(&design, &point, &found.whole().unwrap()).is_stable());
        assert!(
            found.solved.gamma_opt < most_gamma,
            "{} {:?}",
            found.solved.gamma_opt,
            design.chosen
        );
    }
    design
}

fn slowest_crossover(design: &Design, point: &[f64]) -> f64 {
    let controller = approximate(design, point).unwrap().whole().unwrap();
    close(design, point, &controller).crossovers().pop().unwrap().unwrap()
}

/// The sizes of `pre`, and then of `post`, at the nominal point.
fn gains(design: &Design, omega: f64) -> Vec<f64> {
    let values = design.symbols.values(&design.nominal());
    design.pre.iter().chain(&design.post).map(|it| it.at(&values).response(omega).norm()).collect()
}

fn integrators(design: &Design) -> Vec<bool> {
    design.pre.iter().chain(&design.post).map(|weight| weight.integrates()).collect()
}

#[test]
fn the_crossover_stays_in_place_while_the_plant_changes_tenfold() {
    let design = sound(HEATERS, 2.6);
    assert_eq!(integrators(&design), [true, true, false, false]);
    for (capacity, ratio) in [(60.0, 1.1), (20.0, 1.4), (200.0, 1.4)] {
        let miss = slowest_crossover(&design, &[capacity]) / 0.1;
        assert!((1.0 / ratio..ratio).contains(&miss), "{capacity}: {miss}");
    }
}

#[test]
fn the_printed_weights_give_the_same_design() {
    for text in [HEATERS.to_owned(), format!("{DRIVE}controller.track = ['load']")] {
        let design = parse(&text).unwrap();
        let chosen = design.chosen.as_ref().unwrap();
        let written = format!("weights = {{ pre = {:?}, post = {:?} }} #", chosen.pre, chosen.post);
        let again = parse(&text.replace("weights.crossover", &written)).unwrap();
        let values = design.symbols.values(&design.nominal());
        assert_eq!(
            design.shaped.at(&values),
            again.shaped.at(&again.symbols.values(&design.nominal()))
        );
    }
}

/// With the second heater in milliwatts and the second temperature in hundredths, K changes by just those factors.
#[test]
fn units_do_not_matter() {
    /// Each gain is rounded to three figures.
    const ROUNDING: f64 = 0.03;
    let other =
        HEATERS.replace("0.4/C", "0.0004/C").replace("c = '[1, 0; 0, 1]'", "c = '[1, 0; 0, 100]'");
    let limits = |most: f64| {
        format!("controller.output = [{{ min = 0, max = 9 }}, {{ min = 0, max = {most} }}]")
    };
    for keys in [[String::new(), String::new()], [limits(5.0), limits(5000.0)]] {
        let [plain, scaled] =
            [format!("{HEATERS}{}", keys[0]), format!("{other}{}", keys[1])].map(|text| {
                let controller =
                    approximate(&parse(&text).unwrap(), &[60.0]).unwrap().whole().unwrap();
                controller.response(Complex64::new(0.0, 0.1))
            });
        for (k, factor) in [1.0, 0.01, 1000.0, 10.0].into_iter().enumerate() {
            let error = scaled[(k / 2, k % 2)] / factor - plain[(k / 2, k % 2)];
            assert!(error.norm() < ROUNDING * plain.norm_max(), "{keys:?} {k}");
        }
    }
}

#[test]
fn ranges_weigh_the_outputs() {
    let plausible = "faults.measurement = [{ min = 0, max = 100 }, { min = -10, max = 40 }]\n";
    for (keys, ratio) in
        [(plausible.to_owned(), 2.0), (format!("{plausible}weights.ranges = [1, 4]"), 0.25)]
    {
        let gains = gains(&sound(&format!("{HEATERS}{keys}"), 4.0), 0.1);
        assert!((gains[3] / gains[2] - ratio).abs() < 1e-9, "{gains:?}");
    }
}

#[test]
fn spare_inputs_share_the_work_by_their_limits() {
    let design = sound(
        "plant.tf = '[1/(s + 1), 3/(s + 2)]'\nweights.crossover = 4\n\
         controller.output = [{ min = -10, max = 10 }, { min = 0, max = 4 }]",
        2.6,
    );
    let gains = gains(&design, 4.0);
    assert!((gains[0] / gains[1] / 5.0 - 1.0).abs() < 0.01, "{gains:?}");
    assert_eq!(integrators(&design), [false, false, true]);
}

#[test]
fn the_integrator_goes_to_the_tracked_output() {
    let design = sound(&format!("{DRIVE}controller.track = ['load']"), 4.0);
    assert_eq!(integrators(&design), [false, false, true]);
    assert!((slowest_crossover(&design, &[0.02]) / 30.0).ln().abs() < 0.15);
    assert_eq!(integrators(&sound(DRIVE, 4.0)), [true, false, false]);
    let written = format!("{DRIVE}controller.track = ['load']\nweights.post = [1, '(s + 3)/s']");
    assert_eq!(sound(&written, 4.0).post[1].order(), 1);
}

#[test]
fn a_column_with_dead_times_fits_the_chip() {
    let design = sound(
        "version = 2\nweights.crossover = 0.05\ncontroller.sample_rate = 1\n\
         plant.tf = '''[12.8*exp(-s)/(16.7*s + 1), -18.9*exp(-3*s)/(21*s + 1);\n\
         6.6*exp(-7*s)/(10.9*s + 1), -19.4*exp(-3*s)/(14.4*s + 1)]'''",
        4.0,
    );
    assert_eq!(design.order(), 12);
}

#[test]
fn a_crossover_that_cannot_be_had_is_refused() {
    for (text, words) in [
        (HEATERS.replace("crossover = 0.1", "crossover = 40"), "half the sample rate"),
        (HEATERS.replace("crossover = 0.1", "crossover = '1 - C/100'"), "not above 0 at C = 200"),
        (format!("{HEATERS}controller.gamma = 1.01"), "no diagonal weights"),
        (
            "plant.tf = '[1/(s + 1), 2/(s + 1); 1/(s + 2), 2/(s + 2)]'\nweights.crossover = 1"
                .into(),
            "a rank below 2",
        ),
    ] {
        let error = parse(&text).unwrap_err();
        assert!(error.message().contains(words), "{error:?}");
    }
}
