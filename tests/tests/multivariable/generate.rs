//! `generate`, `new`, `flash` and `drive`.

use std::fs;

use loopsmith_control::chip::multivariable::{Chip, Twin, plan};
use loopsmith_control::weights::multivariable::parse;
use loopsmith_tests::{loopsmith, repository, scratch};

use crate::generate::run_c;
use crate::new::{cargo, printed};

/// The motor with both kinds of limit.
fn motor() -> String {
    let text = fs::read_to_string(repository("tests/cases/multivariable/pmsm.toml")).unwrap();
    text + "\noutput_length = 30\n"
}

/// The same calls as `multivariable.c`.
fn twin_caller(chip: &Chip) -> String {
    let (mut twin, mut at, mut lines) = (Twin::new(chip), chip.nominal.clone(), String::new());
    let (low, high, mut current) = ([-5.0, -9.0], [6.0, 8.0], [0.0_f32; 2]);
    for k in 0..1000 {
        at[0] = 1000.0 - 2.0 * k as f32;
        match k {
            300 => twin.manual(&high),
            310 => twin.automatic(),
            500 => (0..2).for_each(|i| twin.set_limits(i, low[i], high[i]).unwrap()),
            700 => twin.set_length(7.0).unwrap(),
            900 => twin.feed(Some((&low, &[100.0, -300.0]))),
            _ if k % 10 == 1 => twin.retune(&at).unwrap(),
            _ => {}
        }
        let mut volts = twin.step(&[-3.0, if k % 200 < 100 { 40.0 } else { -10.0 }], &current);
        if k % 50 == 7 {
            volts[1] *= 0.5;
            twin.applied(&volts);
        }
        current[0] += 0.15 * (volts[0] - 0.1 * current[0]);
        current[1] += 0.08 * (volts[1] - 0.1 * current[1]);
        let [vd, vq] = [volts[0], volts[1]].map(f32::to_bits);
        lines += &format!("{vd:08x} {vq:08x} {}\n", u8::from(twin.is_limited()));
    }
    assert!(lines.contains(" 0\n") && lines.contains(" 1\n"), "it is at a limit some of the time");
    lines + &format!("{:08x}\n", chip.gamma_opt(&at).unwrap().to_bits())
}

#[test]
fn a_c_program_gets_the_bits_of_the_twin() {
    let (folder, design) = scratch("pmsm.toml", motor());
    let result = loopsmith!("generate", design, "--out", folder.path(), "--lang", "c", "--json");
    let result = result.exits(0).json();
    assert!(result["order"] == 4 && result["method"] == "Newton", "{result}");
    let found = run_c(&repository("tests/c/multivariable.c"), folder.path(), "pmsm");
    let expected = twin_caller(&plan(&parse(&motor()).unwrap()).unwrap());
    assert_eq!(found.lines().count(), expected.lines().count());
    for (k, (found, expected)) in found.lines().zip(expected.lines()).enumerate() {
        assert_eq!(found, expected, "at sample {k}");
    }
}

#[test]
fn awkward_channel_names_and_a_loop_without_limits_compile_as_c() {
    let text = "name = 'odd'\nplant.inputs = ['int', 'τ']\nplant.outputs = ['Y', 'y']\n\
                plant.tf = '[1/s, 0; 0, 2/s]'\ncontroller.sample_rate = 100";
    let (folder, design) = scratch("design.toml", text);
    loopsmith!("generate", design, "--out", folder.path(), "--lang", "c").exits(0);
    let body = "odd_loop l; odd_setpoints r = { .y_2 = 1, .y = 0 }; odd_outputs y = { 0, 0 }; odd_inputs u; \
                odd_init(&l); u = odd_step(&l, r, y); return !(u.int_ > 0 && u.tau == 0 && ODD_INPUT_TAU == 2);";
    let source = folder.path().join("main.c");
    fs::write(&source, format!("#include \"odd.h\"\nint main(void) {{ {body} }}\n")).unwrap();
    run_c(&source, folder.path(), "odd");
}

/// Its module carries its code, so it runs beside the first release's `loopsmith-core` too.
#[test]
fn a_new_project_runs_beside_the_oldest_core() {
    let (folder, design) = scratch("pmsm.toml", motor());
    let project = folder.path().join("currents");
    loopsmith!("new", project, "--design", design).exits(0);
    let core = project.join("vendor/loopsmith-core");
    fs::remove_dir_all(&core).unwrap();
    crate::frozen::thaw("project/vendor/loopsmith-core", &core);
    let run = cargo(&project, &["run"]);
    assert!(!run.exits(0).stderr.contains("warning"), "{}", run.stderr);
    let cases = loopsmith_tests::cases("multivariable.json");
    let nominal = cases.as_array().unwrap().iter().find(|case| case["design"] == "pmsm").unwrap();
    let expected: f64 = nominal["gamma_opt"].as_str().unwrap().parse().unwrap();
    assert!((printed(&run, "gamma_opt:")[1] / expected - 1.0).abs() < 1e-4, "{}", run.stdout);
    assert_eq!(run.stdout.matches("Inputs { vd: ").count(), 15, "{}", run.stdout);
}

#[test]
fn the_board_takes_only_a_single_loop() {
    let (_folder, design) = scratch("pmsm.toml", motor());
    let words = ["one sensor and one actuator", "pmsm.toml", "loopsmith generate"];
    loopsmith!("flash", design, "--build-only").refuses(&words);
    loopsmith!("drive", design, "--port", "no such port").refuses(&words);
}
