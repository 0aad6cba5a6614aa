//! The formula language: what each spelling means, what is refused, and a fuzz of the parser.

use fastrand::Rng;
use malachite::Rational;

use super::{Definition, Expansion, Expr, Kind, Matrix, Relation, is_name, parse_number};
use crate::algebra::polynomial::RationalFunction;
use crate::error::InputError;

fn parsed(text: &str) -> Expr {
    Expr::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn joined(list: &[Expr]) -> String {
    list.iter().map(Expr::to_string).collect::<Vec<_>>().join(" | ")
}

/// Asserts that the error's message or help holds `words`, and that it points at `place`.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(
    result: Result<T, InputError>,
    text: &str,
    words: &str,
    place: &str,
) {
    let error = result.unwrap_err();
    assert!(format!("{error} {}", error.help().unwrap_or("")).contains(words), "{error:?}");
    assert_eq!(&text[error.place().unwrap().0], place, "{error:?}");
}

/// An expansion in which the names s and x are variables.
fn expansion() -> Expansion<'static> {
    Expansion::new(|atom| match atom.kind() {
        Kind::Name(name) => Ok(RationalFunction::variable(usize::from(name != "s"))),
        _ => Err(InputError::new("not rational")),
    })
}

#[test]
fn precedence_is_that_of_mathematics() {
    for (text, value) in [
        ("2^3^2", "512"),
        ("-2^2", "-4"),
        ("2^-2^2", "1/16"),
        ("2^-1*4", "2"),
        ("8/4/2", "1"),
        ("8/-4*2", "-4"),
        ("8 - 4 - 2", "2"),
        ("1 - -2 + +3", "6"),
        ("0.1 + 0.2", "3/10"),
        (".2E-2", "1/500"),
        ("1_000.", "1000"),
        ("1.5×10⁻³", "3/2000"),
        ("1e-500*1e500", "1"),
    ] {
        assert_eq!(parse_number(text).unwrap(), value.parse::<Rational>().unwrap(), "{text}");
    }
}

#[test]
fn pasted_spellings_mean_the_plain_one() {
    for (pasted, plain) in [
        ("s**2", "s^2"),
        ("s.^2.*x./3", "s^2*x/3"),
        ("1./(s+1);", "1/(s + 1)"),
        ("−s² – 2·s × x", "-s^2 - 2*s*x"),
        ("s⁻¹", "s^-1"),
        ("1e−3", "0.001"),
        ("2πx", "2*pi*x"),
        ("np.sqrt(math.pi) + np.arctan(x) + ln(x)", "sqrt(pi) + atan(x) + log(x)"),
        ("√2 + √(x+1)s", "sqrt(2) + sqrt(x + 1)*s"),
        ("2s(s+1)(s+2)", "2*s*(s + 1)*(s + 2)"),
        ("s^2(s+1)/3", "s^2*(s + 1)/3"),
        ("2 ζ ω₀\u{a0}s", "2*ζ*ω₀*s"),
        ("1/[s(s+1)] + s^{2}", "1/(s*(s + 1)) + s^2"),
        ("𝐾/(𝜏*𝑠 + 1)", "K/(τ*s + 1)"),
        ("s + ...\n 1 # note", "s + 1"),
        ("tf('s') + 1", "s + 1"),
    ] {
        assert_eq!(parsed(pasted), parsed(plain), "{pasted}");
    }
    assert!(["τ", "type", "m_2", "ω₀"].into_iter().all(is_name));
    assert!(!["pi", "π", "ln", "2x", "a b", "x²", ""].into_iter().any(is_name));
}

#[test]
fn coefficients_and_roots_give_their_function() {
    for (text, plain) in [
        ("tf([1 -2], [1 x 0])", "(s - 2)/(s^2 + x*s)"),
        ("2*ct.tf(3, np.array([0., 1., 2.]))^2", "18/(s + 2)^2"),
        ("tf([1; 0], [2; 1])", "s/(2*s + 1)"),
        ("zpk([], [0 -x], 3)", "3/(s*(s + x))"),
        ("zpk(1, [-1+2i -3 -1-2i], x)", "x*(s - 1)/((s + 3)*(s^2 + 2*s + 5))"),
        (
            "control.zpk([2.j, -2.j], [-x + 1j*x, -x*(1 + 1j)], 1)",
            "(s^2 + 4)/(s^2 + 2*x*s + 2*x^2)",
        ),
        ("zpk([], [1i 1i -1i -1i], 1)", "1/(s^2 + 1)^2"),
        ("zpk([-1.5 + 2im, -1.5 - 2.0im], [-1 + 0im], 1)", "(s^2 + 3*s + 6.25)/(s + 1)"),
        // A `j` that follows no number is a name like any other.
        ("zpk([], [j, -2*j], 1)", "1/((s - j)*(s + 2*j))"),
    ] {
        let [found, expected] = [text, plain].map(|it| expansion().rational_function(&parsed(it)));
        assert_eq!(found.unwrap(), expected.unwrap(), "{text}");
    }
    for (text, words, place) in [
        ("zpk([], [-1+2i, -1-3i], 1)", "conjugate", "-1+2i"),
        ("zpk([], [1i, -1i, 1i], 1)", "conjugate", "1i"),
        ("zpk([], [1i*1i, -1i*1i], 1)", "real part plus", "1i*1i"),
        ("zpk([], [exp(2j), exp(-2j)], 1)", "real part plus", "exp(2j)"),
        ("tf([1], [1 2], 0.1)", "--dt", ","),
        ("tf([1 2; 3 4], 1)", "one row or one column", "[1 2; 3 4]"),
        ("tf([], [1 2])", "no coefficients", "tf([], [1 2])"),
    ] {
        assert_refused(Expr::parse(text), text, words, place);
    }
    let nested = format!("{}1{}", "tf([".repeat(5000), "], 1)".repeat(5000));
    let doubling = format!("a = [1 2]{}", "; a = [tf(a, a), tf(a, a)]".repeat(99));
    for text in [nested, doubling] {
        assert!(Definition::parse_list(&text).unwrap_err().message().contains("limit"));
    }
}

#[test]
fn functions_have_their_values() {
    let identities = [
        "sqrt(x)^2",
        "exp(log(x))",
        "10^log10(x)",
        "asin(sin(x))",
        "acos(cos(x))",
        "atan(tan(x))",
        "asinh(sinh(x))",
        "acosh(cosh(x))",
        "atanh(tanh(x))",
        "abs(-x)",
        "x*tan(x)*cos(x)/sin(x)",
        "log(cosh(x) + sinh(x))",
        "x*sin(pi/2)",
    ];
    for text in identities {
        assert!((parsed(text).to_f64(|_| Some(0.7)).unwrap() - 0.7).abs() < 1e-14, "{text}");
    }
}

#[test]
fn mistakes_and_ambiguities_are_pointed_at() {
    for (text, words, place) in [
        ("1 + 1/2s", "`(1/2)*s` or `1/(2*s)`", "1/2s"),
        ("1/(s+1)(s+2)", "`1/((s+1)*(s+2))`", "1/(s+1)(s+2)"),
        ("e^-2s", "`(e^-2)*s` or `e^(-2*s)`", "e^-2s"),
        ("√2x", "how far", "√2"),
        ("2*(s + 1", "never closed", "("),
        ("s + 1)", "no bracket is open", ")"),
        ("s + ", "the text ends", "+"),
        ("2 3", "write `*`", "3"),
        ("0,5*s", "with a point", ","),
        ("sqr(2)", "did you mean `sqrt`", "sqr"),
        ("sin x", "in brackets", "sin"),
        ("5 % 3", "no meaning", "%"),
        ("2*[1, 2]", "found a matrix", "["),
        ("9^9^9^9", "limit", "9^9"),
        ("((9^999)^999)^999", "limit", "(9^999)^999"),
        ("1 + 1e999999999", "limit", "1e999999999"),
        ("(s+1)^100000", "limit", "100000"),
        ("s^(1/0)", "division by zero", "0"),
    ] {
        assert_refused(Expr::parse(text), text, words, place);
    }
}

#[test]
fn depth_is_limited_and_length_is_not() {
    for (opening, closing) in [("(", ")"), ("[", "]"), ("sin(", ")"), ("x^", ""), ("√", "")] {
        let nested = |depth| format!("{}x{}", opening.repeat(depth), closing.repeat(depth));
        assert!(Matrix::parse(&nested(200_000)).unwrap_err().message().contains("limit"));
        assert_eq!(parsed(&parsed(&nested(120)).to_string()), parsed(&nested(120)));
    }
    let horner = format!("{}1{}", "1 - s*(".repeat(256), ")".repeat(256));
    assert_eq!(expansion().polynomial(&parsed(&horner)).unwrap().term_count(), 257);
    assert_eq!(parsed(&format!("{}1", "-".repeat(200_001))), parsed("-1"));

    let terms: Vec<_> =
        (0..40_000).map(|k| format!("{}*s^{}*x^{}", k + 1, k / 200, k % 200)).collect();
    let list = Expr::parse_list(&format!("s, x\n{},\ns - 1", terms.join("\n-")), 5).unwrap();
    assert_eq!((list.len(), expansion().polynomial(&list[0]).unwrap().term_count()), (2, 40_000));
}

#[test]
fn substitution_is_bounded() {
    let text = "k*s + exp(τ*k)";
    let expr = parsed(text);
    assert_eq!(expr.names(), [("k", 0..1), ("s", 2..3), ("τ", 10..12)]);
    let replaced = expr.substitute(&|name| (name == "k").then(|| parsed("a + b"))).unwrap();
    assert_eq!(replaced.to_string(), "(a + b)*s + exp(τ*(a + b))");
    for step in ["c + c", "c*c", "c^9", "sin(c)", "9^c"] {
        let grown =
            (0..2000).try_fold(parsed("2"), |c, _| parsed(step).substitute(&|_| Some(c.clone())));
        assert!(grown.unwrap_err().message().contains("limit"), "{step}");
    }
}

#[test]
fn matrices_read_as_their_authors_meant() {
    for text in [
        "[1, -k/m; 2*s + 1, 4]",
        "[1 -k/m; 2*s + 1 4];",
        "[1 -k/m\n 2s+1 4\n]",
        "[1,\n -k/m; % first\n 2*s + 1, 4;]",
        "[[1, -k/m], [2*s + 1, 4],]",
        "np.array([[1. -k/m]\n [2*s + 1 4.]])",
        "[1, 2*s + 1; -k/m, 4]'",
    ] {
        let matrix = Matrix::parse(text).unwrap();
        assert_eq!(
            (matrix.rows(), &*joined(matrix.entries())),
            (2, "1 | -k/m | 2*s + 1 | 4"),
            "{text}"
        );
    }
    for (text, words, place) in [
        ("[1, 2; 3]", "ragged", "3"),
        ("[[1], [2, 3]]", "ragged", "2, 3"),
        ("[1 -2, 3]", "mixes", ", 3"),
        ("[1,5 2,5]", "mixes", " 2"),
        ("[1, 2,\n 3, 4]", "may continue", ","),
        ("[1\n + 2]", "may continue", "+"),
        ("[]", "empty", "[]"),
        ("[1, 2", "never closed", "["),
    ] {
        assert_refused(Matrix::parse(text), text, words, place);
    }
}

#[test]
fn relations_split_where_a_reader_would() {
    for (text, differences) in [
        ("x^2 = 1, s <= 2; x ≥ s", "x^2 - 1 | s - 2 | x - s"),
        ("x = 1\n-x + s == 0", "x - 1 | -x + s - 0"),
        ("x - 1\n-s", "x - 1 | -s"),
        ("x +\n s\n + 1 = 2", "(x + s) + (1) - 2"),
        ("x\n - s,\n s", "x - s | s"),
        ("0 <= x <= 1", "0 - x | x - 1"),
    ] {
        let found =
            Relation::parse_list(text, 0).unwrap().into_iter().map(|relation| relation.difference);
        let expand = |expr: Expr| expansion().polynomial(&expr).unwrap();
        let expected: Vec<_> = differences.split('|').map(parsed).map(expand).collect();
        assert_eq!(found.map(expand).collect::<Vec<_>>(), expected, "{text}");
    }
    for (text, words, place) in
        [("x\n - s", "may continue", "-"), ("x = 0,5", "with a point", ","), ("x < 1", "`<=`", "<")]
    {
        assert_refused(Relation::parse_list(text, 0), text, words, place);
    }
}

#[test]
fn expansion_keeps_the_factors_that_were_written() {
    for (text, above, below) in [
        ("(s - 1)/((s - 1)*(s + 2))", "s - 1", "s^2 + s - 2"),
        ("1/s + 1/(2*s^2)", "s + 0.5", "s^2"),
        ("(x/s)/(1 + x/s)", "x", "s + x"),
        ("(s/2)^-2", "4", "s^2"),
    ] {
        let expected = [above, below].map(|text| expansion().polynomial(&parsed(text)).unwrap());
        assert_eq!(expansion().as_written(&parsed(text)).unwrap(), expected.into(), "{text}");
    }
    for (text, words, place) in [
        ("1 + 2/(s - s)", "division by zero", "(s - s)"),
        ("1 + s^0.5", "not rational", "s^0.5"),
        ("1 + x/s", "not a polynomial", "s"),
        ("1 + (s + 1)^5000", "limit", "(s + 1)^5000"),
        ("1 + (s + x + 1)^900", "limit", "(s + x + 1)^900"),
    ] {
        assert_refused(expansion().polynomial(&parsed(text)), text, words, place);
    }
}

#[test]
fn mutated_formulas_never_panic_and_print_back() {
    let seeds = [
        "-1.5e-3*s^2/(τ*s + 1) + sqrt(x)^-2 - (2 - -x)",
        "A = [0 1; -k/m -2]; B = [[0], [1]]",
        "x² + 2·x ≤ 1,\n√x − π = .5 # note",
        "np.array([[1., 2], [3, 4]])'",
        "n = [1 2]; z = []; s = tf('s'); tf(n, [1, x, 3])*zpk(z, [-1+2i -1-2i], 4)",
        "tf([1 2], [1, x]) + zpk([], [-1+2j, -1-2j], 4)",
        "(s + 1)(s - 2)**3 / [x^(1/3)] ./ 2^-s",
    ];
    let alphabet: Vec<char> = "()[]{}+-*/^.,;=<>'%#\\ \n019esx_²⁻π√−é𝑠\0".chars().collect();
    let mut random = Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..60_000 {
        let mut letters: Vec<char> = random.choice(seeds).unwrap().chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..=letters.len());
            let end = letters.len().min(at + random.usize(..5));
            match random.u8(..4) {
                0 => letters.insert(at, *random.choice(&alphabet).unwrap()),
                1 => drop(letters.drain(at..end)),
                2 => drop(letters.splice(at..at, letters[at..end].to_vec())),
                _ => letters.truncate(at),
            }
        }
        let text: String = letters.into_iter().collect();
        let errors = [
            Definition::parse_list(&text).err(),
            Relation::parse_list(&text, 0).err(),
            Expr::parse(&text).err(),
        ];
        for (span, _) in errors.iter().flatten().filter_map(InputError::place) {
            assert!(text.get(span).is_some(), "{text:?}");
        }
        if let Ok(expr) = Expr::parse(&text) {
            let [value, again] =
                [&expr, &parsed(&expr.to_string())].map(|expr| expr.to_f64(|_| Some(0.7)).unwrap());
            assert!(
                value == again || !value.is_finite() || (value / again - 1.0).abs() < 1e-9,
                "{text:?}"
            );
            let _ = expansion().rational_function(&expr);
            accepted += 1;
        }
    }
    assert!(accepted > 3000, "{accepted}");
}
