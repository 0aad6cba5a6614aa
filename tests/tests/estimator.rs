//! Both estimators in closed loop: `Adaptive`, also on the emulated chip, and the `Estimator` that only watches.

use loopsmith::hil::Mirror;
use loopsmith_control::chip::{EstimatorTwin, Twin};
use loopsmith_control::simulation::{Adaptation, Regulator, Scenario};
use loopsmith_core::Refusal;
use loopsmith_math::error::InputError;
use loopsmith_tests::firmware::{Firmware, largest};

/// A plain loop with an `Estimator` beside it, used as the manual says.
struct Watched<'a>(Twin<'a>, EstimatorTwin<'a>);

impl<'a> Watched<'a> {
    fn new(firmware: &'a Firmware) -> Self {
        Self(firmware.twin(), EstimatorTwin::new(&firmware.chip).unwrap())
    }
}

impl Regulator for Watched<'_> {
    fn adapt(&mut self, _: Adaptation, truth: &[f32]) -> Result<Result<(), Refusal>, InputError> {
        Ok(self.1.supply(truth).and_then(|()| self.0.retune(&self.1.followed())))
    }

    fn regulate(&mut self, setpoint: f32, measured: f32) -> Result<f32, InputError> {
        let output = self.0.step(setpoint, measured);
        self.1.update(output, measured);
        Ok(output)
    }

    fn feed_forward(&mut self, known: Option<(f32, f32)>) -> Result<(), InputError> {
        self.0.feed_forward(known)
    }

    fn twin(&self) -> &Twin<'_> {
        &self.0
    }
}

trait Estimating: Regulator {
    /// The best estimate, and how sure it is of that.
    fn knowledge(&self) -> (Vec<f32>, Vec<f32>) {
        let adaptive = self.twin().adaptive().unwrap();
        (adaptive.estimate(), adaptive.uncertainty())
    }
}

impl Estimating for Twin<'_> {}
impl Estimating for Mirror<'_> {}
impl Estimating for Watched<'_> {
    fn knowledge(&self) -> (Vec<f32>, Vec<f32>) {
        (self.1.estimate(), self.1.covariance())
    }
}

/// The relative errors of the best estimate at each sample.
fn errors<R: Estimating>(
    firmware: &Firmware,
    scenario: &Scenario,
    regulator: R,
    finish: impl FnOnce(&mut R),
) -> Vec<f64> {
    let (mut run, mut errors) =
        (firmware.simulation(scenario, regulator, Adaptation::Estimated), Vec::new());
    while run.next().transpose().unwrap().is_some() {
        let estimate = run.regulator().knowledge().0;
        errors.push(largest(
            estimate
                .iter()
                .zip(run.parameters())
                .map(|(found, truth)| f64::from(*found) / truth - 1.0),
        ));
    }
    finish(run.regulator());
    errors
}

/// J jumps at 0.25 s and back at 1.25 s, with a setpoint step every 0.1 s.
fn inertia(firmware: &Firmware, climbing: bool, seed: u64) -> Scenario {
    let steps: Vec<String> = (0..23)
        .map(|k| {
            format!("[{}, {}]", f64::from(k) / 10.0, 50 + 20 * if climbing { k } else { k % 2 })
        })
        .collect();
    let parameters = "parameters.J = { steps = [[0, 3e-5], [0.25, 1.5e-4], [1.25, 3e-5]] }";
    firmware.scenario(&format!("duration = 2.25\nload = 0.03\nnoise = 1\nseed = {seed}\nsetpoint = {{ steps = [{}] }}\nretune_every = 0.0064\n{parameters}", steps.join(", ")), &[])
}

#[test]
fn the_motors_inertia_is_found_within_ten_steps() {
    let firmware = Firmware::example("dc_motor", "");
    let check = |errors: Vec<f64>| {
        assert!(errors[12_499].max(errors[22_499]) < 0.05, "{} {}", errors[12_499], errors[22_499])
    };
    let (_emulator, mut link) = firmware.emulate();
    for climbing in [false, true] {
        let mirror = Mirror::new(&mut link, &firmware.chip).unwrap();
        check(errors(&firmware, &inertia(&firmware, climbing, 0), mirror, |mirror| {
            assert_eq!(mirror.status().unwrap().steps, 22_500)
        }));
        let mut found = 0;
        for scenario in (1..30).map(|seed| inertia(&firmware, climbing, seed)) {
            check(errors(&firmware, &scenario, Watched::new(&firmware), |_| ()));
            // The noise is 5% of a step, and `Adaptive` waits for evidence, which now and then is late.
            let errors = errors(&firmware, &scenario, firmware.twin(), |_| ());
            found += u32::from(errors[12_499].max(errors[22_499]) < 0.05);
        }
        assert!(found >= 26, "{found} of 29");
    }
}

#[test]
fn the_spring_is_tracked_across_its_range() {
    let firmware = Firmware::example("two_mass", "");
    let scenario = |k: &str| {
        firmware.scenario(&format!("duration = 1100\nnoise = 1e-3\nretune_every = 0.64\nsetpoint = {{ steps = [[0, 0], [20, 1]], repeat = 40 }}\nparameters.k = {{ ramps = {k} }}"), &[])
    };
    let (_emulator, mut link) = firmware.emulate();
    let mirror = Mirror::new(&mut link, &firmware.chip).unwrap().up_to(30_000);
    let rising =
        errors(&firmware, &scenario("[[0, 1], [200, 0.5], [1100, 2]]"), mirror, |mirror| {
            assert!(mirror.checked() >= 30_000)
        });
    let falling =
        errors(&firmware, &scenario("[[0, 1], [200, 2], [1100, 0.5]]"), firmware.twin(), |_| ());
    // It learns once for each step, and so is up to 30 s behind: 0.075 at worst, where k is 0.5.
    let worst = largest(rising.into_iter().chain(falling).skip(4000));
    assert!(worst < 0.15, "{worst}");
    for k in ["[[0, 1], [200, 0.5], [1100, 2]]", "[[0, 1], [200, 2], [1100, 0.5]]"] {
        let errors = errors(&firmware, &scenario(k), Watched::new(&firmware), |_| ());
        assert!(largest(errors.into_iter().skip(4000)) < 0.1);
    }
}

#[test]
fn a_million_quiet_samples_change_nothing() {
    for (name, rate, sensor) in [
        ("dc_motor", 1e4, "noise = 1\nload = 0.03"),
        ("dc_motor", 1e4, "resolution = 0.7\nload = 0.03"),
        ("dc_motor", 1e4, ""),
        ("two_mass", 100.0, "noise = 1e-3"),
    ] {
        let firmware = Firmware::example(name, "");
        let steps: Vec<String> = (0..8)
            .map(|k| format!("[{}, {}]", f64::from(2000 * k) / rate, 100 + 20 * (k % 2)))
            .collect();
        let scenario = firmware.scenario(
            &format!(
                "duration = {}\n{sensor}\nsetpoint = {{ steps = [{}] }}",
                1.05e6 / rate,
                steps.join(", ")
            ),
            &[],
        );
        assert!(stays_put(&firmware, &scenario, firmware.twin()), "{name} with {sensor}");
        assert!(stays_put(&firmware, &scenario, Watched::new(&firmware)), "{name} with {sensor}");
    }
}

fn stays_put(firmware: &Firmware, scenario: &Scenario, regulator: impl Estimating) -> bool {
    let mut run = firmware.simulation(scenario, regulator, Adaptation::Estimated);
    run.nth(49_999);
    let before = run.regulator().knowledge();
    assert!(run.by_ref().count() == 1_000_000 && !before.1.is_empty());
    run.regulator().knowledge() == before
}

#[test]
fn an_implausible_sample_is_ignored() {
    let firmware = Firmware::new(&crate::adapting::design("servo.toml", ""));
    let steps = "duration = 30\nsetpoint = { steps = [[0, 0], [2, 0.1]], repeat = 4 }";
    let scenario =
        firmware.scenario(&format!("{steps}\noutliers = {{ size = 6553.5, rate = 0.3 }}"), &[0.06]);
    let errors = errors(&firmware, &scenario, Watched::new(&firmware), |_| ());
    assert!(largest(errors.into_iter().skip(30_000)) < 0.02);
}

#[test]
fn several_parameters_are_found_however_they_enter() {
    let start = "[parameters]\na = { min = 1, max = 4, nominal = 2 }\nb = { min = 0.5, max = 2, nominal = 1 }\n[estimator]\nestimate = [\"a\", \"b\"]\n";
    let plants = [
        "plant.tf = \"a/(b*s + 1)\"",
        "plant.tf = \"a/(s*(s + b))\"\ncontroller.wrap = 2.5",
        "plant.tf = \"exp(a/3)/(s^2 + 2*sqrt(b)*s + 1/b)\"",
        "plant.tf = \"a*exp(-0.2*b*s)/(s + 1)\"",
        "plant = { a = \"[0, 1; b/4, -2]\", b = \"[0; a]\", c = \"[1, 0]\" }",
        "plant.tf = \"a/(b*s + 1)\"\nscaling = { measurement = 0.001, command = -50 }\noperating_point = { input = 1, output = 0.5 }\nactuator = { polynomial = [1, 0.1], range = { min = -4, max = 9 } }",
    ];
    for plant in plants {
        let firmware = Firmware::new(&format!(
            "{plant}\nweights.crossover = 2\ncontroller.sample_rate = 100\n{start}"
        ));
        let scenario = firmware.scenario("duration = 200\nload = 0.3\nnoise = 1e-3\nsetpoint = { steps = [[0, 0], [8, 1]], repeat = 16 }", &[3.0, 1.4]);
        let error = *errors(&firmware, &scenario, Watched::new(&firmware), |_| ()).last().unwrap();
        assert!(error < 0.02, "{plant}: {error}");
    }
}

#[test]
fn the_controller_follows_at_a_limited_pace_and_inside_the_box() {
    let firmware = Firmware::new(&(loopsmith_tests::example("dc_motor") + "follow_time = 1"));
    let scenario = firmware.scenario(
        "duration = 2\nsetpoint = { steps = [[0, 0], [0.2, 50]], repeat = 0.4 }",
        &[4e-4],
    );
    let (mut run, mut last) =
        (firmware.simulation(&scenario, Watched::new(&firmware), Adaptation::Estimated), 4e-5);
    while run.next().is_some() {
        let followed = run.regulator().1.followed()[0];
        assert!(
            (followed - last).abs() <= 1.001 * 1.9e-4 / 1e4
                && run.regulator().1.estimate()[0] <= 2e-4
        );
        last = followed;
    }
    assert_eq!((last, run.refusals()), (2e-4, 0));
}
