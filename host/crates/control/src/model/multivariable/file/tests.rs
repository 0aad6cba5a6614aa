use loopsmith_math::error::InputError;
use num_complex::Complex64;

use super::is_multivariable;
use crate::model::Prefilter;
use crate::model::multivariable::Design;
use crate::weights::multivariable::parse;

const PARAMETERS: &str = "parameters.k = { min = 1, max = 3, nominal = 2 }\n";
const SQUARE: &str = "plant = { a = '[-1, k; 0, -2]', b = '[1, 0; 0, 1]', c = '[1, 0; 0, 1]' }\n";

fn read(text: &str) -> Design {
    let text = format!("{PARAMETERS}{text}");
    assert!(is_multivariable(&text), "{text}");
    parse(&text).unwrap()
}

/// The message, and the text that it points at.
fn fault(text: &str) -> (String, String) {
    let text = format!("{PARAMETERS}{text}");
    let error: InputError = if is_multivariable(&text) {
        parse(&text).err()
    } else {
        crate::weights::parse(&text).err()
    }
    .unwrap_or_else(|| panic!("accepted: {text}"));
    (error.message().to_owned(), text[error.place().unwrap().0].to_owned())
}

#[test]
fn shapes_tell_the_kind_of_design() {
    for (plant, is_wide) in [
        ("a = '[0, 1; 0, 0]', b = '[0, 1]', c = '[1; 0]'", false),
        ("a = [[0, 1], [0, 0]], b = [0, 1], c = [1, 0]", false),
        ("a = -1, b = 1, c = 1, inputs = ['u'], outputs = ['y']", false),
        ("tf = '[1/s]'", false),
        ("tf = '1/(s'", false),
        ("a = -1, b = [1, 2], c = 1", true),
        ("a = -1, b = 1, c = '[1; 2]'", true),
        ("a = '[0, 1; 0, 0]', b = '[0, 1]', c = '[1, 0; 0, 1]'", true),
        ("tf = '[1/s; 1/s^2]'", true),
        ("tf = ['1/s', '1/s^2']", true),
        ("tf = '[1/s, 1/(s]'", true),
    ] {
        assert_eq!(is_multivariable(&format!("plant = {{ {plant} }}")), is_wide, "{plant}");
    }
}

#[test]
fn lists_of_one_are_a_single_loop() {
    let listed = "plant = { inputs = ['u'], outputs = ['y'], tf = '[k/(s + 1)]', delay = [0.1] }\n\
        weights = { pre = ['(s + 1)/s'], post = ['2'] }\n\
        controller = { output = [{ min = -1, max = 2 }], rate_limit = [3], track = ['y'] }\n\
        operating_point = { input = ['k'], output = [1] }\nscaling = { measurement = [2], command = [3] }\n\
        faults = { safe_output = [0.5], measurement = [{ min = 0, max = 9 }] }\n\
        estimator = { estimate = ['k'], noise = [0.1] }";
    let plain = "plant = { tf = 'k/(s + 1)', delay = 0.1 }\nweights = { pre = '(s + 1)/s', post = '2' }\n\
        controller = { output = { min = -1, max = 2 }, rate_limit = 3 }\n\
        operating_point = { input = 'k', output = 1 }\nscaling = { measurement = 2, command = 3 }\n\
        faults = { safe_output = 0.5, measurement = { min = 0, max = 9 } }\n\
        estimator = { estimate = ['k'], noise = 0.1 }";
    let [listed, plain] = [listed, plain].map(|text| {
        let text = format!("{PARAMETERS}{text}");
        assert!(!is_multivariable(&text));
        let crate::model::Design { shaped, runtime: it, .. } =
            crate::weights::parse(&text).unwrap();
        let noise = it.estimator.unwrap().noise;
        format!("{:?}", (shaped, it.output, it.rate_limit, it.interface, it.faults, noise))
    });
    assert_eq!(listed, plain);
    let text = format!("{PARAMETERS}plant.tf = '1/s'\ncontroller.output_length = '2*k'");
    assert_eq!(crate::weights::parse(&text).unwrap().runtime.output, Some([-6.0, 6.0]));
}

#[test]
fn every_key_reaches_its_channel() {
    let design = read(
        "[plant]\noutputs = ['p', 'q']\na = '[-1, k; 0, -2]'\nb = '[1, 0; 0, 1]'\nc = '[1, 0; 0, 1]'\n\
         d = 0\nload = '[0; k]'\ndelay = [0, '0.1*k']\npade = 1\n\
         [full_plant]\ntf = '[1/(s + 1), 0; 0, 1/(s + 2)^2]'\n\
         [weights]\npre = 'k'\npost = [1, '(s + 1)/s']\n\
         [controller]\noutput = [{ min = '-k', max = 4 }, {}]\noutput_length = 'k/2'\n\
         rate_limit = [inf, 7]\ntrack = ['q']\ndelay_samples = 0.5\nanti_windup = 3\nprefilter = true\n\
         sample_rate = 10\n[operating_point]\ninput = ['k', 1]\noutput = 5\n\
         [scaling]\nmeasurement = [1, 2]\ncommand = '1/k'\n\
         [faults]\nsafe_output = [0.3, 0.1]\nmeasurement = { min = -1, max = 8 }\nstuck_after = 2\n\
         [estimator]\nestimate = ['k']\nnoise = [0.1, 0.2]",
    );
    let values = design.symbols.values(&[2.5]);
    let at = |formula: &loopsmith_math::algebra::polynomial::RationalFunction| {
        formula.evaluate_f64(&values)
    };
    let inputs = design.inputs.iter().map(|it| {
        (&it.name[..], it.limits, it.rate_limit, it.safe, at(&it.operating), at(&it.command))
    });
    assert_eq!(
        inputs.collect::<Vec<_>>(),
        [
            ("u1", Some([-3.0, 4.0]), None, Some(0.3), 2.5, 0.4),
            ("u2", None, Some(7.0), Some(0.1), 1.0, 0.4)
        ]
    );
    let outputs = design.outputs.iter();
    let outputs = outputs
        .map(|it| (&it.name[..], it.plausible, at(&it.operating), at(&it.measurement), it.noise));
    let range = Some([-1.0, 8.0]);
    assert_eq!(
        outputs.collect::<Vec<_>>(),
        [("p", range, 5.0, 1.0, Some(0.1)), ("q", range, 5.0, 2.0, Some(0.2))]
    );
    let runtime = &design.runtime;
    assert_eq!(at(&design.inputs[0].moving_limits.as_ref().unwrap()[0]), -2.5);
    assert_eq!(runtime.length.as_ref().map(at), Some(1.25));
    assert_eq!((runtime.delay_samples, runtime.anti_windup), (0.5, Some(3.0)));
    assert_eq!((runtime.stuck_after, runtime.prefilter), (Some(2.0), Some(Prefilter::Observer)));
    assert_eq!(design.plant.taps.iter().map(|tap| at(&tap.delay)).collect::<Vec<_>>(), [0.0, 0.25]);
    assert_eq!(at(&design.plant.load.as_ref().unwrap()[1][0]), 2.5);
    assert_eq!((&design.tracked[..], design.order()), (&[1][..], 4));
    assert_eq!(design.true_plant().states.states(), 3);
}

/// Wood and Berry's column, against its formula with each dead time as (2 − Ts)/(2 + Ts).
#[test]
fn each_dead_time_is_a_tap() {
    let design = read(
        "plant.pade = 1\nplant.tf = '''[12.8*exp(-s)/(16.7*s + 1), -18.9*exp(-3*s)/(21*s + 1);\n\
         6.6*exp(-7*s)/(10.9*s + 1), -19.4*exp(-3*s)/(14.4*s + 1)]'''",
    );
    let values = design.symbols.values(&[2.0]);
    let taps = design.plant.taps.iter().map(|tap| (tap.input, tap.delay.evaluate_f64(&values)));
    assert_eq!(taps.collect::<Vec<_>>(), [(0, 1.0), (0, 7.0), (1, 3.0)]);
    assert_eq!((design.plant.states.states(), design.order()), (4, 7));
    let s = Complex64::new(0.02, 0.3);
    let found = design.shaped.at(&values).response(s);
    let entries = [(12.8, 1.0, 16.7), (-18.9, 3.0, 21.0), (6.6, 7.0, 10.9), (-19.4, 3.0, 14.4)];
    for (k, (gain, delay, lag)) in entries.into_iter().enumerate() {
        let expected = gain * (2.0 - delay * s) / (2.0 + delay * s) / (lag * s + 1.0);
        assert!((found[(k / 2, k % 2)] / expected - 1.0).norm() < 1e-12);
    }
}

#[test]
fn a_plant_whose_shapes_disagree_is_pointed_at() {
    let square = "a = '[-1, 0; 0, -2]', b = '[1, 0; 0, 1]', c = '[1, 0; 0, 1]'";
    let with = |key: &str| format!("{square}, {key}");
    for (plant, words, place) in [
        (
            square.replace("b = '[1, 0;", "b = '[1, 0; 1, 1;"),
            "a row for each state",
            "'[1, 0; 1, 1; 0, 1]'",
        ),
        (
            square.replace("c = '[1, 0; 0, 1]'", "c = '[1, 0, 0]'"),
            "a column for each state",
            "'[1, 0, 0]'",
        ),
        (square.replace("'[-1, 0; 0, -2]'", "'[-1, 0]'"), "must be square", "'[-1, 0]'"),
        (square.replace("c = '[1, 0; 0, 1]'", "c = [[1, 0], [1]]"), "same number", "[[1, 0], [1]]"),
        (with("d = '[0, 0]'"), "a row for each output", "'[0, 0]'"),
        (with("d = 1"), "a row for each output", "1"),
        (with("load = '[1; 2; 3]'"), "a row for each state", "'[1; 2; 3]'"),
        (with("delay = [1, 2, 3]"), "one item for each input", "[1, 2, 3]"),
        (with("inputs = ['u']"), "disagrees with the shape", "['u']"),
        (with("inputs = ['u', 'y2']"), "used twice", "'y2'"),
        (with("outputs = ['y', ' ']"), "is empty", "' '"),
        (with("tf = '1/s'"), "has both", "tf"),
        (with("sample_time = 1"), "only for a plant with one input", "sample_time"),
        ("tf = '1/s', inputs = ['u', 'v']".into(), "disagrees with the shape", "['u', 'v']"),
        (
            "tf = '[1/s, 1/s, 1/s, 1/s, 1/s]'".into(),
            "limit of 4 inputs",
            "'[1/s, 1/s, 1/s, 1/s, 1/s]'",
        ),
        ("tf = '[1/s, 0; 1/s, 0]'".into(), "column 2 of `tf` is zero", "'[1/s, 0; 1/s, 0]'"),
        ("tf = '[1/s, s + 1]'".into(), "not proper", "s + 1"),
        ("tf = '[1/s, 1/z]'".into(), "a formula in z", "1/z"),
        ("tf = '[1/s, 2]'".into(), "not strictly proper", "'[1/s, 2]'"),
        ("tf = '[1/s^13, 1/(s + 1)^12]'".into(), "limit of 24", "'[1/s^13, 1/(s + 1)^12]'"),
    ] {
        let (message, found) = fault(&format!("plant = {{ {plant} }}"));
        assert!(message.contains(words) && found == place, "{plant}: {message} at {found}");
    }
}

#[test]
fn no_key_is_ignored() {
    const SINGLE: &str = "only for a plant with one input and one output";
    for (keys, words, place) in [
        ("controller.wrap = 6", SINGLE, "wrap"),
        ("controller.feedforward = 1", SINGLE, "feedforward"),
        ("controller.prefilter = 'static'", SINGLE, "'static'"),
        ("actuator.polynomial = [1]", SINGLE, "actuator"),
        ("board.sensor = { min = 0, max = 1 }", SINGLE, "board"),
        ("estimator = { estimate = ['k'], friction = true }", SINGLE, "friction"),
        ("controller.trak = ['y1']", "unknown key", "trak"),
        ("controller.track = ['y3']", "no output `y3`", "'y3'"),
        ("controller.track = ['y1', 'y1']", "tracked twice", "'y1'"),
        ("controller.track = []", "at least one", "[]"),
        ("controller.output = [{ min = 0, max = 1 }]", "each input", "[{ min = 0, max = 1 }]"),
        ("controller.output_length = 'k - 2'", "not above 0", "'k - 2'"),
        (
            "controller = { output_length = 2, output = { min = 'k - 2', max = 2 } }",
            "contain 0",
            "{ min = 'k - 2', max = 2 }",
        ),
        ("controller.output_length = 'k'\nfaults.safe_output = 0.8", "longer than", "0.8"),
        ("controller.output = { min = 0, max = 1 }\nfaults.safe_output = [0, 2]", "outside", "2"),
        ("weights.pre = [1, 2, 3]", "each input", "[1, 2, 3]"),
        ("weights.pre = '[1, 0; 0, 1]'", "is diagonal", "'[1, 0; 0, 1]'"),
        ("weights.ranges = [1, 2]", "no effect", "[1, 2]"),
        ("weights = { pre = '1/s', post = [1, '2/s'] }", "allows only 2", "2/s"),
        ("full_plant.tf = '[1/s, 1/s]'", "inputs and outputs of [plant]", "'[1/s, 1/s]'"),
        (
            "full_plant = { tf = '[1/s, 0; 0, 1/s]', inputs = ['a', 'b'] }",
            "not the inputs",
            "['a', 'b']",
        ),
    ] {
        let (message, found) = fault(&format!("{SQUARE}{keys}"));
        assert!(message.contains(words) && found == place, "{keys}: {message} at {found}");
    }
}

#[test]
fn too_many_setpoints_are_refused_at_once_only_if_they_are_asked_for() {
    let plant = "plant.tf = '[1/(s + 1); k/(s + 2)]'\n";
    let message = read(plant).check_tracking().unwrap_err().message().to_owned();
    assert_eq!(message, "2 outputs are tracked, but the plant has only 1 input");
    assert_eq!(fault(&format!("{plant}controller.track = ['y1', 'y2']")).0, message);
    assert!(read(&format!("{plant}controller.track = ['y2']")).check_tracking().is_ok());
}
