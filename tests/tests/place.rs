//! Eigenvalue placement by a diagonal factor.

use loopsmith_tests::{loopsmith, scratch};
use serde_json::{Value, json};

fn place(matrix: &str, eigenvalues: &str) -> Value {
    loopsmith!("place", matrix, "--eigenvalues", eigenvalues, "--json").exits(0).json()
}

fn diagonals(json: &Value) -> Vec<Vec<f32>> {
    let number = |f: &Value| f["lo"].as_str().unwrap().parse().unwrap();
    let solutions = json["solutions"].as_array().unwrap().iter();
    solutions.map(|f| f.as_array().unwrap().iter().map(number).collect()).collect()
}

#[test]
fn small_problems_have_their_closed_forms() {
    assert_eq!(diagonals(&place("[1, 0; 0, 2]", "2, 6")), [[2.0, 3.0], [6.0, 1.0]]);
    // f₁ + f₂ = −2 and 5f₁f₂ = 5 meet in a double solution.
    let json = place("[1, 2; -2, 1]", "-1+2i, -1-2i");
    assert_eq!((diagonals(&json), &json["complete"]), (vec![vec![-1.0, -1.0]], &json!(true)));
    assert_eq!(place("[1, 2; -2, 1]", "[-1 + 2im, -1 - 2im]"), json);
    // The trace is zero whatever F is.
    assert_eq!(place("[0, 1; 1, 0]", "1, 2")["complex_count"], 0);
    let json = place("[0, 1; 1, 0]", "1, -1");
    assert_eq!([&json["infinite"], &json["complete"]], [true, false]);
}

#[test]
fn the_matrix_may_be_a_file() {
    let expected = diagonals(&place("[2, -1; -1, 3/2]", "3, 15"));
    assert_eq!(diagonals(&place("examples/ladder.txt", "3, 15")), expected);
    for text in [
        "\u{feff}[2 -1\r\n -1 1.5]\r\n",
        "[[2, -1], [-1, 1.5]]",
        "2,-1\n-1,1.5\n",
        "B = [2, -1; -1, 1.5];",
        "2;-1;\n-1;1,5;\n;;\n",
        "\"2\",\"-1\"\n\"-1\",\"1.5\"\n",
        "2.0e+00\t-1.0e+00\n-1.0e+00\t1.5e+00\n",
    ] {
        let (_folder, path) = scratch("b.txt", text);
        assert_eq!(diagonals(&place(path.to_str().unwrap(), "3, 15")), expected, "{text}");
    }
}

#[test]
fn bad_problems_are_refused() {
    let large = format!("[{}]", vec!["1 ".repeat(10); 10].join(";"));
    for (matrix, eigenvalues, reason) in [
        ("[1, 2]", "1", "square"),
        ("[1, 2; 3, 4]", "1", "2 eigenvalues"),
        ("[1, 2; 3, 4]", "1+i, 2", "conjugate"),
        ("[1, 2; 3, k]", "1, 2", "rational number"),
        ("no-such-file.txt", "1", "cannot read"),
        (&large, "1", "limit of 9"),
    ] {
        loopsmith!("place", matrix, "--eigenvalues", eigenvalues).refuses(&[reason]);
    }
}
