//! `generate`: the files that it writes, and a C program that calls them.

use std::path::Path;
use std::process::Command;

use loopsmith_modules::dc_motor;
use loopsmith_tests::{Run, loopsmith, repository, scratch};
use object::read::archive::ArchiveFile;
use object::{Architecture, Object, ObjectSymbol};

/// Builds a C program against the library in `folder`, as strict C99, and runs it.
pub fn run_c(source: &Path, folder: &Path, library: &str) -> String {
    let program = folder.join("caller");
    let flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-ffp-contract=off"];
    Run::of(
        Command::new("cc")
            .args(flags)
            .arg(source)
            .arg("-I")
            .arg(folder)
            .arg("-L")
            .arg(folder)
            .arg(format!("-l{library}"))
            .arg("-o")
            .arg(&program),
    )
    .exits(0);
    Run::of(&mut Command::new(program)).exits(0).stdout.clone()
}

/// The same calls as `caller.c`.
fn rust_caller() -> String {
    let (mut running, mut estimator, mut speed, mut lines) =
        (dc_motor::Loop::nominal(), dc_motor::Estimator::new(), 0.0_f32, String::new());
    estimator.supply(dc_motor::Parameters { r: 1.3, ..dc_motor::Parameters::NOMINAL }).unwrap();
    for k in 0..6000 {
        match k {
            3000 => running.manual(2.0),
            3100 => running.automatic(),
            _ if k % 100 == 0 => running.retune(estimator.parameters()).unwrap(),
            _ if k % 100 == 50 => {
                running.adopt(&dc_motor::Tuning::new(estimator.parameters()).unwrap())
            }
            _ => {}
        }
        let output = running.step(if k % 1000 < 500 { 100.0 } else { 50.0 }, speed);
        estimator.update(output, speed);
        speed += 0.025 * (output - 0.03 * speed);
        lines += &format!("{:08x} {:08x}\n", output.to_bits(), estimator.estimate().j.to_bits());
    }
    assert!(
        (estimator.estimate().j / 1e-4 - 1.0).abs() < 0.3,
        "the estimator has had something to do"
    );
    lines + &format!("{:08x}\n", dc_motor::gamma_opt(estimator.parameters()).unwrap().to_bits())
}

#[test]
fn a_c_program_gets_the_same_bits_as_a_rust_one() {
    let folder = tempfile::tempdir().unwrap();
    for _again in 0..2 {
        let files = loopsmith!(
            "generate",
            "examples/dc_motor.toml",
            "--out",
            folder.path(),
            "--lang",
            "c",
            "--json"
        )
        .exits(0)
        .json()["files"]
            .clone();
        assert_eq!(
            files,
            serde_json::json!([
                folder.path().join("dc_motor.h"),
                folder.path().join("libdc_motor.a")
            ])
        );
    }
    assert!(run_c(&repository("tests/c/caller.c"), folder.path(), "dc_motor") == rust_caller());
}

#[test]
fn the_c_library_builds_for_the_chip() {
    let folder = tempfile::tempdir().unwrap();
    loopsmith!(
        "generate",
        "examples/gimbal.toml",
        "--out",
        folder.path(),
        "--lang",
        "c",
        "--target",
        "thumbv7em-none-eabihf"
    )
    .exits(0);
    let bytes = std::fs::read(folder.path().join("libgimbal.a")).unwrap();
    // Copies, since the parser needs more alignment than an archive gives its members.
    let members: Vec<Vec<u8>> = ArchiveFile::parse(&*bytes)
        .unwrap()
        .members()
        .map(|member| member.unwrap().data(&*bytes).unwrap().to_vec())
        .collect();
    let ours = members
        .iter()
        .filter_map(|member| object::File::parse(&**member).ok())
        .find(|member| member.symbols().any(|symbol| symbol.name() == Ok("gimbal_step")))
        .unwrap();
    assert_eq!(ours.architecture(), Architecture::Arm);
    let needs: Vec<&str> = ours
        .symbols()
        .filter(ObjectSymbol::is_undefined)
        .filter_map(|symbol| symbol.name().ok())
        .collect();
    assert!(
        needs.iter().all(|name| name.is_empty() || name.contains("mem") || name.contains("unwind")),
        "{needs:?}"
    );
    loopsmith!("generate", "examples/gimbal.toml", "--out", folder.path(), "--target", "--help")
        .exits(2);
}

#[test]
fn awkward_names_and_units_still_compile() {
    let names = ["τ", "type", "int", "J", "j", "Self", "_", "größe", "x1"];
    let declarations: String = names
        .iter()
        .map(|name| {
            format!(
                "\"{name}\" = {{ min = 1, max = 1.1, unit = \"*/ \\\" `]]] /* @P@ ??/ \\\\\" }}\n"
            )
        })
        .collect();
    let text = format!(
        "name = \"../1 */ fn\"\n[parameters]\n{declarations}[plant]\ntf = \"{}/s\"\n[controller]\nsample_rate = 1000",
        names.join("*")
    );
    let (folder, design) = scratch("design.toml", text);
    loopsmith!("generate", design, "--out", folder.path(), "--lang", "c").exits(0);
    let source = folder.path().join("main.c");
    let body = "x1_fn_parameters p = X1_FN_NOMINAL; x1_fn_loop l; x1_fn_init(&l); p.tau = p.type_ = p.int_ = p.j = p.j_2 = 1.1f; return x1_fn_retune(&l, &p);";
    std::fs::write(&source, format!("#include \"x1_fn.h\"\nint main(void) {{ {body} }}\n"))
        .unwrap();
    run_c(&source, folder.path(), "x1_fn");
}

#[test]
fn a_users_own_file_is_never_replaced() {
    for (name, language) in [("buck.rs", "rust"), ("buck.h", "c"), ("libbuck.a", "c")] {
        let (folder, mine) = scratch(name, "my own work");
        loopsmith!("generate", "examples/buck.toml", "--out", folder.path(), "--lang", language)
            .refuses(&[name, "--force"]);
        assert_eq!(
            (std::fs::read_to_string(&mine).unwrap(), std::fs::read_dir(&folder).unwrap().count()),
            ("my own work".into(), 1)
        );
    }
    let (folder, mine) = scratch("dc_motor.rs", "my own work");
    loopsmith!("generate", "examples/dc_motor.toml", "--out", folder.path(), "--force").exits(0);
    loopsmith!("generate", "examples/dc_motor.toml", "--out", folder.path()).exits(0);
    assert_eq!(
        std::fs::read(mine).unwrap(),
        std::fs::read(repository("tests/modules/src/dc_motor.rs")).unwrap()
    );
}
