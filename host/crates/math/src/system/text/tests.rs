//! Seeded fuzzing of the reader of polynomial systems.

use fastrand::Rng;
use malachite::Rational;

use crate::algebra::polynomial::{Monomial, Polynomial};
use crate::system::System;

const SAMPLES: [&str; 5] = [
    "x, y\n0\nx^2+y^2-1,\n-3/2*x*y+y\n",
    "_x[1], _x[2], pi\n0\n_x[1]*pi-1,\n_x[2]^2\n+pi:",
    "x^2 + y^2 = 1 # circle\n(x - 0.5)*y = 1e-3; τ = x²\n",
    "a.b, c'\n0\na.b - 2*c', c'^2 - 1",
    "x[1,2] = 2, x[2]**2 = x[1,2]",
];

const PIECES: [&str; 36] = [
    "\n",
    "\n0\n",
    "\r",
    ",",
    ";",
    ":",
    "=",
    "==",
    "<",
    "#",
    "%",
    "[",
    "]",
    "[1]",
    "(",
    ")",
    "^",
    "*",
    "/",
    "+",
    "-",
    "−",
    ".",
    " ",
    "\u{a0}",
    "0",
    "7",
    "1e9",
    "99999999999999999999",
    "x",
    "_",
    "é",
    "Ā",
    "²",
    "𝑥",
    "sin",
];

/// Reading never panics, an error points into the text, and a system survives being printed.
fn check(text: &str) -> bool {
    match System::parse(text) {
        Ok((system, names)) => {
            assert_eq!(names.len(), system.variables(), "{text:?}");
            let plain: Vec<String> = (0..names.len()).map(|i| format!("v{i}")).collect();
            let again = System::parse(&in_msolve_format(system.equations(), &plain));
            assert_eq!(again.unwrap().0, system, "{text:?}");
            true
        }
        Err(error) => {
            assert!(error.place().is_none_or(|(span, _)| text.get(span).is_some()), "{text:?}");
            false
        }
    }
}

fn in_msolve_format(equations: &[Polynomial], names: &[impl AsRef<str>]) -> String {
    let lines: Vec<String> = equations.iter().map(|e| e.display(names).to_string()).collect();
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    format!("{}\n0\n{}\n", names.join(", "), lines.join(",\n"))
}

#[test]
fn damaged_files_are_read_or_refused_with_a_place() {
    let (mut rng, mut read) = (Rng::with_seed(1), 0);
    for _ in 0..40_000 {
        let mut text = rng.choice(SAMPLES).unwrap().to_owned();
        for _ in 0..rng.usize(1..5) {
            let start = text.floor_char_boundary(rng.usize(..=text.len()));
            let end = text.floor_char_boundary(start + rng.usize(..4));
            text.replace_range(
                start..end,
                if rng.bool() { rng.choice(PIECES).unwrap() } else { "" },
            );
        }
        let outcome = std::panic::catch_unwind(|| check(&text));
        read += usize::from(outcome.unwrap_or_else(|_| panic!("on {text:?}")));
    }
    assert!((2_000..38_000).contains(&read), "{read}");
}

/// Each of these once gave the answer to another system.
#[test]
fn slips_of_typing_are_refused() {
    for (text, reason, place) in [
        ("xy = 1, x + y = 3", "may be a product", "xy"),
        ("x^2 - 1 = 0 y = 2", "two equations", "0 y"),
        ("x^2 = 1 and y = 2", "two equations", "1 and y"),
        ("x^2 - 1 and y - 2", "`and`", "and"),
        ("x^2 = 0,5*y\ny = 2", "decimal", ","),
        ("0,5*x = 1", "decimal", ","),
        ("4d + 5e-1, d - e", "power of ten", "5e"),
        ("e1 + e2 = 3, e1 - 2e2 = 0", "power of ten", "2e2"),
        ("Two circles\nx^2 = 1", "words", "Two circles"),
        ("x\n-1\nx^2 - 1", "characteristic", "-1"),
    ] {
        let error = System::parse(text).unwrap_err();
        assert!(error.message().contains(reason), "{text}: {error}");
        assert_eq!(&text[error.place().unwrap().0], place);
    }
}

#[test]
fn other_layouts_give_the_same_system() {
    let expected = System::parse("x^2 - 1, y - 1").unwrap();
    for text in [
        "x,\ny\n0\nx^2-1,\ny-1",
        "x;y\n0.0\nx^2-1;y-1",
        "[x^2 - 1, y - 1]",
        "{x^2 == 1,\n y == 1}\n",
        "x,y\n0\n[x^2-1,\ny-1]:",
        "[x + 1]*[x - 1], [y - 1]",
        "x^2=1,1*y=1",
    ] {
        assert_eq!(System::parse(text).unwrap(), expected, "{text}");
    }
    assert_eq!(System::parse("e = 5e-1*d"), System::parse("e = d/2"));
    assert_eq!(System::parse("x = y = 2 z, z = 1").unwrap().0.equations().len(), 3);
    assert_eq!(System::parse("a = 1, b = 2, ab = a*b").unwrap().1, ["a", "ab", "b"]);
}

#[test]
fn random_systems_are_read_back_whatever_their_names_and_line_breaks() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..2000 {
        let mut names =
            ["x", "x1", "e", "E1", "pi", "exp", "_y[1]", "_y[12]", "τ", "s", "I", "a.b"];
        rng.shuffle(&mut names);
        let names = &names[..rng.usize(1..5)];
        let mut term = || {
            let exponents: Vec<u32> = names.iter().map(|_| rng.u32(..3)).collect();
            (Monomial::new(exponents), Rational::from_signeds(rng.i32(-9..9), rng.i32(1..4)))
        };
        let equations = [1, 4].map(|terms| Polynomial::from_terms((0..terms).map(|_| term())));
        let broken = *rng.choice(&[" - ", "\n-", "-\n", "\n- "]).unwrap();
        let text = in_msolve_format(&equations, names).replace(" - ", broken);
        let (system, read) = System::parse(&text).unwrap_or_else(|e| panic!("{e} in {text:?}"));
        assert_eq!(system.equations(), equations, "{text:?}");
        assert_eq!(read, names);
    }
}
