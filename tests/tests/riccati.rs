//! `loopsmith riccati`.

use loopsmith_tests::loopsmith;

#[test]
fn the_command_prints_formulas() {
    let json = loopsmith!("riccati", "--order", "3", "--json").exits(0).json();
    // Four times ((t² − d₂)/2)² − 2b₀t − d₁.
    assert_eq!(json["polynomial"], "t^4 - 2*t^2*d2 - 8*t*b0 - 4*d1 + d2^2");
    assert_eq!(json["coordinates"]["b2"], "t");
    assert_eq!(json["nested"]["steps"]["b1"], "1/2*t^2 - 1/2*d2");
    loopsmith!("riccati", "--order", "0").refuses(&["from 1 to 7"]);
    loopsmith!("riccati", "--order", "8").refuses(&["from 1 to 7"]);
}
