//! The end-to-end tests are one program, which links once and keeps every core busy.

mod adapting;
mod adaptive_module;
mod board;
mod command_line;
mod controller;
mod design;
mod design_errors;
mod envelope;
mod estimator;
mod faults;
mod formats;
mod frozen;
mod generate;
mod hil;
mod identify;
mod identify_design;
mod identify_logs;
mod identify_public;
mod limits;
mod link;
mod manual;
mod marx;
mod minimize;
mod multivariable;
mod new;
mod norm;
mod norm_parameters;
mod pasted;
mod place;
mod polynomial_systems;
mod report;
mod riccati;
mod roughness;
mod running;
mod sdp;
mod sdplib;
mod simulate;
mod solve;
mod sweep;
mod toolchain;
mod verify;

#[test]
fn every_file_in_this_folder_is_part_of_the_program() {
    for entry in std::fs::read_dir(loopsmith_tests::repository("tests/tests")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let listed = include_str!("main.rs").contains(&format!("mod {name};"));
        assert!(listed || name == "main", "add `mod {name};` to tests/tests/main.rs");
    }
}
