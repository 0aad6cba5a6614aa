//! `loopsmith place`.

use std::path::Path;

use loopsmith_control::marx::{Eigenvalue, Placement, Solver};
use loopsmith_math::algebra::polynomial::RationalFunction;
use loopsmith_math::error::InputError;
use loopsmith_math::expr::limits::TEXT_BYTES;
use loopsmith_math::expr::{Definition, Expansion, Expr, Kind, Matrix, Root};
use loopsmith_math::system::limits::DIGITS;
use malachite::Rational;
use serde_json::json;

use super::{Answer, Context, Failure, Within};
use crate::files::Source;

/// Find every real diagonal F that gives B·F the eigenvalues you ask for
#[derive(clap::Args)]
#[command(after_help = "Example:\n  loopsmith place \"[2, -1; -1, 3/2]\" --eigenvalues 3,15")]
pub struct Args {
    /// The square matrix B, of at most 9 rows, or a file that holds it
    #[arg(allow_hyphen_values = true)]
    matrix: String,
    /// One for each row; complex ones in pairs, as in -1+2i,-1-2i
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    eigenvalues: String,
    /// How to solve
    #[arg(long, value_enum, default_value_t = Method::Auto)]
    method: Method,
    /// Significant digits of each enclosure
    #[arg(long, default_value_t = 15, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(DIGITS)))]
    digits: u32,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// The fastest that gives a complete list
    Auto,
    /// Exact, to 6 rows
    Rur,
    /// Numerical with each solution proved
    Homotopy,
}

pub fn run(args: Args, context: &Context) -> Result<Answer, Failure> {
    let source = if args.matrix.contains(['[', ',', ';']) || args.matrix.parse::<f64>().is_ok() {
        Source::file_or_inline(&args.matrix, TEXT_BYTES as u64)?
    } else {
        Source::read(Path::new(&args.matrix), TEXT_BYTES as u64)?
    };
    let matrix = rows(&source.text).within(&source)?;
    let targets = eigenvalues(&args.eigenvalues).within(&Source::inline(&args.eigenvalues))?;
    let solver = match args.method {
        Method::Auto => Solver::Auto,
        Method::Rur => Solver::Rur,
        Method::Homotopy => Solver::Homotopy,
    };
    let found = Placement::new(&matrix, &targets)?.solve(solver, args.digits, context)?;
    let method = format!("{:?}", found.solver).to_lowercase();
    let real = found.real.len();
    let mut summary = match found.complex_count {
        None => {
            "Infinitely many complex diagonals have these eigenvalues, so none is listed.\n".into()
        }
        Some(count) if found.complete => {
            format!("Real solutions: {real} of {count}, proved to be all ({method}).\n")
        }
        Some(count) => format!(
            "Real solutions: {real} of {count} proved ({method}). The list is partial: there may be more.\n"
        ),
    };
    for (index, diagonal) in found.real.iter().enumerate() {
        let entries: Vec<String> = diagonal.iter().map(|f| f.summary(args.digits)).collect();
        summary += &format!("{:>4}  F = diag({})\n", index + 1, entries.join(", "));
    }
    let json = json!({
        "method": method,
        "complete": found.complete,
        "infinite": found.complex_count.is_none(),
        "complex_count": found.complex_count,
        "solutions": found.real,
    });
    Ok(Answer::new(json, summary))
}

/// Reads a matrix in brackets, which may have a name, or a bare table with a row on each line.
fn rows(text: &str) -> Result<Vec<Vec<Rational>>, InputError> {
    let has_bracket = |line: &str| line.split(['#', '%']).next().is_some_and(|l| l.contains('['));
    if !text.lines().any(has_bracket) {
        let unshifted = |at: usize| at.saturating_sub(1).min(text.len());
        return Matrix::parse(&format!("[{}\n]", plain_table(text)))
            .and_then(|matrix| numbers(&matrix))
            .map_err(|error| error.map_span(|span| unshifted(span.start)..unshifted(span.end)));
    }
    let definitions = Definition::parse_list(text)?;
    match definitions.get(1) {
        None => numbers(&definitions[0].value),
        Some(second) => {
            Err(InputError::new("give one matrix only").at(second.value.span(), "a second one"))
        }
    }
}

/// Blanks a spreadsheet's quotes and empty outer cells, and leaves every place where it is.
/// Semicolons between the cells of several lines go with decimal commas.
fn plain_table(text: &str) -> String {
    let is_filler = |c: char| matches!(c, ',' | ';' | '"' | ' ' | '\t');
    let has_semicolon = |line: &&str| line.trim_matches(is_filler).contains(';');
    let semicolons = text.lines().filter(has_semicolon).count() > 1;
    let plain = |line: &str| {
        let cells = line.trim_matches(is_filler);
        let before = line.len() - line.trim_start_matches(is_filler).len();
        let after = line.len() - before - cells.len();
        let cells =
            if semicolons { cells.replace(',', ".").replace(';', ",") } else { cells.into() };
        [" ".repeat(before), cells.replace('"', " "), " ".repeat(after)].concat()
    };
    text.split('\n').map(plain).collect::<Vec<_>>().join("\n")
}

fn numbers(matrix: &Matrix) -> Result<Vec<Vec<Rational>>, InputError> {
    if matrix.rows() != matrix.columns() {
        let message =
            format!("the matrix must be square, not {}×{}", matrix.rows(), matrix.columns());
        return Err(InputError::new(message).at(matrix.span(), "here"));
    }
    Placement::check_rows(matrix.rows()).map_err(|error| error.at(matrix.span(), "here"))?;
    let mut expansion =
        Expansion::new(|_| Err(InputError::new("an entry must be a rational number")));
    let mut number = |i, j| Ok(expansion.polynomial(&matrix[(i, j)])?.leading_coefficient());
    let row = |i| (0..matrix.columns()).map(|j| number(i, j)).collect();
    (0..matrix.rows()).map(row).collect()
}

fn eigenvalues(text: &str) -> Result<Vec<Eigenvalue>, InputError> {
    let formulas = if text.trim_start().starts_with('[') {
        Matrix::parse(text)?.entries().to_vec()
    } else {
        Expr::parse_list(text, 0)?
    };
    let mut expansion = Expansion::new(|atom| match atom.kind() {
        Kind::Name(name) if Root::UNITS.contains(&name.as_str()) => {
            Ok(RationalFunction::variable(0))
        }
        _ => Err(InputError::new("an eigenvalue is a rational number, or one such as -1+2i")),
    });
    let eigenvalue = |formula: &Expr| {
        let mut parts = [Rational::from(0), Rational::from(0)];
        for (power, value) in expansion.polynomial(formula)?.terms() {
            parts[power.degree() % 2] +=
                if power.degree() % 4 < 2 { value.clone() } else { -value };
        }
        let [re, im] = parts;
        Ok(Eigenvalue { re, im })
    };
    formulas.iter().map(eigenvalue).collect()
}
