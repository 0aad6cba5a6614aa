//! A program that names every public item of the library at its type, and calls each part.

use std::cmp::Ordering;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Range, Sub, SubAssign};
use std::process::ExitCode;

use loopsmith::polynomials::{Monomial, Polynomial, System};
use loopsmith::{Enclosure, InputError, Progress, Rational, Silent};
use malachite::rational::rational_polynomial::RationalPolynomial;

macro_rules! implements {
    ($type:ty: $($bounds:tt)*) => {{
        fn check<T: $($bounds)*>() {}
        check::<$type>();
    }};
}

struct Listener;

impl Progress for Listener {
    fn stage(&self, _name: &str, _total: Option<u64>) {}
    fn advance(&self, _steps: u64) {}
}

pub fn main() -> Result<(), Box<dyn Error>> {
    designs()?;
    polynomials()?;
    semidefinite_programs()?;
    global_minima()?;
    marx_generators()
}

fn designs() -> Result<(), Box<dyn Error>> {
    use loopsmith::{Controller, Design};

    implements!(Design: Debug + Send + Sync);
    implements!(Controller: Clone + Debug + Send + Sync);
    let _: fn(Controller) -> Enclosure = |it| it.gamma_opt;
    let _: fn(Controller) -> f64 = |it| it.gamma;
    let _: fn(Controller) -> Vec<f64> = |it| it.num;
    let _: fn(Controller) -> Vec<f64> = |it| it.den;
    let _: fn(&str) -> Result<Design, InputError> = Design::parse;
    let _: fn(&Design, &str, u32) -> Result<Controller, InputError> = Design::controller;
    let _: fn(&Design) -> Result<String, InputError> = Design::rust_module;
    implements!(InputError: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(&InputError) -> &str = InputError::message;
    let _: fn(&InputError) -> Option<(Range<usize>, &str)> = InputError::place;
    let _: fn(&InputError) -> Option<&str> = InputError::help;
    implements!(Enclosure: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(&Rational, &Rational, u32) -> Enclosure = Enclosure::from_bounds;
    let _: fn() -> Enclosure = Enclosure::infinite;
    let _: fn() -> Enclosure = Enclosure::negative_infinite;
    let _: fn(&Enclosure) -> &str = Enclosure::lo;
    let _: fn(&Enclosure) -> &str = Enclosure::hi;
    let _: fn(&Enclosure) -> Option<(&Rational, &Rational)> = Enclosure::bounds;
    let _: fn(&Enclosure, u32) -> bool = Enclosure::has_digits;
    let _: fn(&Enclosure, f64) -> bool = Enclosure::is_within;
    let _: fn(&Enclosure) -> f64 = Enclosure::approximate;
    let _: fn(&Enclosure, u32) -> String = Enclosure::summary;
    implements!(Silent: Clone + Copy + Debug + Default + Send + Sync);
    implements!(InputError: Error);
    implements!(Enclosure: Display);
    let _: fn(Vec<String>) -> ExitCode = loopsmith::run;
    let _: fn(std::env::ArgsOs) -> ExitCode = loopsmith::run;

    let design = Design::parse(
        "parameters.k = { min = 1, max = 4 }\nplant.tf = 'k/s'\ncontroller.sample_rate = 200",
    )?;
    let controller = design.controller("k=3", 20)?;
    assert!(controller.gamma_opt.lo().starts_with("1.414213562373095"));
    assert!(serde_json::to_value(&controller.gamma_opt)?["hi"].is_string());
    assert!(design.rust_module()?.contains("pub fn retune"));
    assert!(!Listener.cancelled());

    let error =
        InputError::new("wrong").at(1..2, "here").or_at(0..1, String::new()).with_help("mend it");
    let error = error.map_span(|span| span.start + 1..span.end + 1).suggesting("gane", ["gain"]);
    assert_eq!((error.message(), error.place()), ("wrong", Some((2..3, "here"))));
    Ok(())
}

fn polynomials() -> Result<(), Box<dyn Error>> {
    use loopsmith::polynomials::{
        ComplexEnclosure, Effort, GroebnerBasis, IntegerPolynomial, RealAlgebraic, Rur,
        SolutionSet, Stopped, TrackedRoots, isolate_real_roots, resultant, sturm_habicht,
        subresultants,
    };

    let _: fn(&Polynomial, &Rational) -> Polynomial = Polynomial::scale;
    let _: fn(&Polynomial, &Monomial, &Rational) -> Polynomial = Polynomial::mul_term;
    let _: fn(&Polynomial, u32) -> Polynomial = Polynomial::pow;
    let _: fn(&Polynomial, &Polynomial) -> Option<Polynomial> = Polynomial::div_exact;
    let _: fn(&Polynomial, usize) -> Option<RationalPolynomial> =
        Polynomial::to_rational_polynomial;
    let _: fn(&Polynomial, usize) -> Option<IntegerPolynomial> = Polynomial::to_integer_polynomial;
    let _: fn(&RationalPolynomial, usize) -> Polynomial = Polynomial::from_rational_polynomial;
    let _: fn(&IntegerPolynomial, usize) -> Polynomial = Polynomial::from_integer_polynomial;
    let _: fn(&Polynomial, &[Rational]) -> Rational = Polynomial::evaluate;
    let _: fn(&Polynomial, &[f64]) -> f64 = Polynomial::evaluate_f64;
    let _: fn(&Polynomial, usize, &Polynomial) -> Polynomial = Polynomial::substitute;
    let _: fn(&Polynomial, &[Polynomial]) -> Polynomial = Polynomial::compose;
    let _: fn(&Polynomial, &Polynomial) -> Polynomial = Polynomial::gcd;
    let _: fn(&Polynomial, usize) -> Polynomial = Polynomial::content_in;
    let _: fn(&Polynomial) -> Polynomial = Polynomial::square_free_part;
    let _: fn() -> Polynomial = Polynomial::zero;
    const _: Polynomial = Polynomial::zero();
    let _: fn() -> Polynomial = Polynomial::one;
    let _: fn(usize) -> Polynomial = Polynomial::variable;
    let _: fn(&Polynomial) -> usize = Polynomial::term_count;
    let _: fn(&Polynomial) -> bool = Polynomial::is_zero;
    let _: fn(&Polynomial) -> bool = Polynomial::is_one;
    let _: fn(&Polynomial) -> bool = Polynomial::is_constant;
    let _: fn(&Polynomial) -> Option<Rational> = Polynomial::as_constant;
    let _: fn(&Polynomial, &Monomial) -> Rational = Polynomial::coefficient;
    let _: fn(&Polynomial) -> Rational = Polynomial::leading_coefficient;
    let _: fn(&Polynomial, usize) -> usize = Polynomial::degree;
    let _: fn(&Polynomial) -> usize = Polynomial::total_degree;
    let _: fn(&Polynomial) -> Vec<usize> = Polynomial::variables;
    let _: fn(&Polynomial, usize) -> Vec<Polynomial> = Polynomial::coefficients;
    let _: fn(usize, &[Polynomial]) -> Polynomial = Polynomial::from_coefficients;
    let _: fn(&Polynomial, usize) -> Polynomial = Polynomial::derivative;
    let _: fn(&Polynomial) -> Rational = Polynomial::content;
    let _: fn(&Polynomial) -> Polynomial = Polynomial::primitive_part;
    implements!(Monomial: Clone + Debug + Default + PartialEq + Eq + Hash + PartialOrd + Ord + Send + Sync);
    let _: fn() -> Monomial = Monomial::one;
    const _: Monomial = Monomial::one();
    let _: fn(usize, u32) -> Monomial = Monomial::power;
    let _: fn(&Monomial) -> &[u32] = Monomial::exponents;
    let _: fn(&Monomial, usize) -> u32 = Monomial::exponent;
    let _: fn(&Monomial) -> usize = Monomial::degree;
    let _: fn(&Monomial) -> bool = Monomial::is_one;
    let _: fn(&Monomial, usize, u32) -> Monomial = Monomial::with_exponent;
    let _: fn(&Monomial, &Monomial) -> bool = Monomial::divides;
    let _: fn(&Monomial, &Monomial) -> Option<Monomial> = Monomial::checked_div;
    implements!(ComplexEnclosure: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(ComplexEnclosure) -> Enclosure = |it| it.re;
    let _: fn(ComplexEnclosure) -> Enclosure = |it| it.im;
    implements!(SolutionSet: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: SolutionSet| match it {
        SolutionSet::Empty | SolutionSet::Finite(_) | SolutionSet::Infinite => (),
    };
    let _: fn(&System, Effort, &dyn Progress) -> Result<SolutionSet, Stopped> = System::solve;
    implements!(GroebnerBasis: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(GroebnerBasis) -> Vec<Polynomial> = |it| it.polynomials;
    let _: fn(GroebnerBasis) -> bool = |it| it.certified;
    let _: fn(&System, Effort, &dyn Progress) -> Result<GroebnerBasis, Stopped> =
        System::groebner_basis;
    implements!(TrackedRoots: Send + Sync);
    let _: fn(&System, &dyn Progress) -> Result<TrackedRoots, Stopped> = System::track;
    let _: fn(&TrackedRoots) -> usize = TrackedRoots::complex_count;
    let _: fn(&TrackedRoots) -> u64 = TrackedRoots::paths;
    let _: fn(&TrackedRoots) -> bool = TrackedRoots::is_complete;
    let _: fn(&TrackedRoots, u32, &dyn Progress) -> Result<Vec<Vec<Enclosure>>, Stopped> =
        TrackedRoots::real_solutions;
    let _: fn(&TrackedRoots, u32, &dyn Progress) -> Result<Vec<Vec<ComplexEnclosure>>, Stopped> =
        TrackedRoots::non_real_solutions;
    implements!(System: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(Vec<Polynomial>, usize) -> Result<System, InputError> = System::new;
    let _: fn(&System) -> &[Polynomial] = System::equations;
    let _: fn(&System) -> usize = System::variables;
    let _: fn(&System) -> Option<u64> = System::bezout_bound;
    implements!(Effort: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: Effort| match it {
        Effort::Prove | Effort::Guess => (),
    };
    implements!(Stopped: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: Stopped| {
        matches!(
            it,
            Stopped::Cancelled
                | Stopped::TooLarge { what: _, limit: _ }
                | Stopped::NotSquare
                | Stopped::Unlucky
        )
    };
    implements!(Rur: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(&Rur) -> &[i64] = Rur::separating_form;
    let _: fn(&Rur) -> &IntegerPolynomial = Rur::polynomial;
    let _: fn(&Rur) -> &[RationalPolynomial] = Rur::numerators;
    let _: fn(&Rur) -> usize = Rur::complex_count;
    let _: fn(&Rur, u32, &dyn Progress) -> Result<Vec<Vec<Enclosure>>, Stopped> =
        Rur::real_solutions;
    let _: fn(&Rur, u32, &dyn Progress) -> Result<Vec<Vec<ComplexEnclosure>>, Stopped> =
        Rur::non_real_solutions;
    let _: fn(&str) -> Result<(System, Vec<String>), InputError> = System::parse;
    implements!(RealAlgebraic: Clone + Debug + Send + Sync);
    let _: fn(&RealAlgebraic) -> IntegerPolynomial = RealAlgebraic::polynomial;
    let _: fn(&RealAlgebraic) -> &Rational = RealAlgebraic::lo;
    let _: fn(&RealAlgebraic) -> &Rational = RealAlgebraic::hi;
    let _: fn(&RealAlgebraic) -> bool = RealAlgebraic::is_exact;
    let _: fn(&mut RealAlgebraic) -> Option<Rational> = RealAlgebraic::to_rational;
    let _: fn(&RealAlgebraic) -> f64 = RealAlgebraic::to_f64;
    let _: fn(&RealAlgebraic, &Rational) -> Ordering = RealAlgebraic::compare_rational;
    let _: fn(&mut RealAlgebraic, &mut RealAlgebraic) -> Ordering = RealAlgebraic::compare;
    let _: fn(&mut RealAlgebraic, &IntegerPolynomial) -> bool = RealAlgebraic::is_root_of;
    let _: fn(&mut RealAlgebraic, &IntegerPolynomial) -> Ordering = RealAlgebraic::sign_of;
    let _: fn(&RealAlgebraic) -> Option<RealAlgebraic> = RealAlgebraic::sqrt;
    let _: fn(RealAlgebraic) -> RealAlgebraic = RealAlgebraic::simplified;
    let _: fn(&mut RealAlgebraic, &mut RealAlgebraic) -> Option<Rational> =
        RealAlgebraic::rational_between;
    let _: fn(&IntegerPolynomial) -> Vec<RealAlgebraic> = isolate_real_roots;
    let _: fn(&mut RealAlgebraic, u64) = RealAlgebraic::refine;
    let _: fn(&Polynomial, &Polynomial, usize) -> Polynomial = resultant;
    let _: fn(&Polynomial, &Polynomial, usize) -> Vec<Polynomial> = subresultants;
    let _: fn(&Polynomial, usize) -> Vec<Polynomial> = sturm_habicht;
    implements!(Polynomial: Clone + Debug + Default + Hash + Ord + Send + Sync + From<Rational> + Sum + Product);
    implements!(Polynomial: Add + Sub + Mul + Neg + AddAssign + SubAssign + MulAssign);
    implements!(Polynomial: for<'a> Add<&'a T> + for<'a> Sub<&'a T> + for<'a> Mul<&'a T>);
    implements!(Polynomial: for<'a> AddAssign<&'a T> + for<'a> SubAssign<&'a T> + for<'a> MulAssign<&'a T>);
    implements!(&Polynomial: Add + Sub + Mul + Neg + Add<Polynomial> + Sub<Polynomial> + Mul<Polynomial>);
    implements!(&Monomial: Mul<Output = Monomial>);
    implements!(RealAlgebraic: From<Rational> + Neg + Ord);
    implements!(Stopped: Error);
    implements!(TrackedRoots: Debug);
    let _ = |re, im| serde_json::to_value(ComplexEnclosure { re, im });

    let [x, y] = [0, 1].map(Polynomial::variable);
    let circle = x.pow(2) + y.pow(2) - Polynomial::constant(1);
    let in_y = resultant(&circle, &(x.pow(2) - &y), 0);
    let roots = isolate_real_roots(&in_y.to_integer_polynomial(1).unwrap());
    assert!((roots[1].to_f64() - (5_f64.sqrt() - 1.0) / 2.0).abs() < 1e-15);
    let terms = circle.terms().rev().map(|(monomial, by)| (monomial.clone(), by.clone()));
    assert!(terms.len() == 3 && Polynomial::from_terms(terms) == circle);
    assert_eq!(Polynomial::term(Monomial::new([0, 1]), 1), x.rename(|index| index + 1));
    assert_eq!(Polynomial::univariate(0, [0, 1].map(Rational::from)), x);
    assert_eq!(Monomial::power(1, 2).powers().collect::<Vec<_>>(), [(1, 2)]);
    assert_eq!(circle.evaluate_with(&[Rational::from(1), Rational::from(2)], Rational::clone), 4);
    assert_eq!(y.display(&["x", "y"]).to_string(), "y");

    let (system, _names) = System::parse("x^2 + y^2 = 1, y = x^2")?;
    let SolutionSet::Finite(rur) = system.solve(Effort::Prove, &Listener)? else { panic!() };
    assert!(rur.real_solutions(15, &Silent)?[0][1].lo().starts_with("0.6180339887"));
    assert_eq!(system.track(&Silent)?.complex_count(), 4);
    Ok(())
}

fn semidefinite_programs() -> Result<(), Box<dyn Error>> {
    use loopsmith::sdp::{
        Accuracy, Affine, BlockMatrix, Builder, Method, Options, Problem, Shape, Solution, Status,
    };

    implements!(BlockMatrix: Clone + Debug + PartialEq + Send + Sync);
    let _: fn(&BlockMatrix, usize, usize, usize) -> f64 = BlockMatrix::get;
    implements!(Affine: Clone + Debug + Send + Sync);
    let _: fn(usize) -> Affine = Affine::identity;
    let _: fn(&[&[&Affine]]) -> Affine = Affine::blocks;
    let _: fn(&Affine) -> Affine = Affine::transpose;
    let _: fn(&Affine) -> Affine = Affine::trace;
    let _: fn(&Affine, &[f64]) -> Vec<Vec<f64>> = Affine::value;
    implements!(Builder: Clone + Debug + Default + Send + Sync);
    let _: fn() -> Builder = Builder::new;
    let _: fn(&mut Builder) -> Affine = Builder::scalar;
    let _: fn(&mut Builder, usize, usize) -> Affine = Builder::matrix;
    let _: fn(&mut Builder, usize) -> Affine = Builder::symmetric;
    let _: fn(&mut Builder, &Affine) = Builder::require_semidefinite;
    let _: fn(&mut Builder, &Affine) = Builder::minimize;
    let _: fn(&Builder) -> Result<Problem, InputError> = Builder::build;
    implements!(Options: Clone + Debug + Send + Sync);
    let _: fn(Options) -> Method = |it| it.method;
    let _: fn(Options) -> f64 = |it| it.tolerance;
    let _: fn(Options) -> Option<usize> = |it| it.max_iterations;
    let _: fn(&Problem, &Options, &dyn Progress) -> Result<Solution, InputError> = Problem::solve;
    implements!(Shape: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: Shape| match it {
        Shape::Dense(_) | Shape::Diagonal(_) => (),
    };
    let _: fn(Shape) -> usize = Shape::size;
    implements!(Problem: Clone + Debug + Send + Sync);
    const _: usize = Problem::MAX_VARIABLES;
    const _: usize = Problem::MAX_BLOCKS;
    const _: usize = Problem::MAX_STORAGE;
    const _: f64 = Problem::MAX_MAGNITUDE;
    let _: fn(Vec<f64>, &[Shape]) -> Result<Problem, InputError> = Problem::new;
    let _: fn(&mut Problem, Option<usize>, usize, (usize, usize), f64) -> Result<(), InputError> =
        Problem::add;
    let _: fn(&Problem) -> &[f64] = Problem::cost;
    let _: fn(&str) -> Result<Problem, InputError> = Problem::from_sdpa;
    let _: fn(&Solution) -> String = Solution::to_sdpa;
    implements!(Status: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: Status| match it {
        Status::Optimal
        | Status::Inaccurate
        | Status::PrimalInfeasible
        | Status::DualInfeasible
        | Status::Stalled => (),
    };
    let _: fn(Status) -> &'static str = Status::name;
    implements!(Accuracy: Clone + Copy + Debug + Send + Sync);
    let _: fn(Accuracy) -> f64 = |it| it.primal_residual;
    let _: fn(Accuracy) -> f64 = |it| it.dual_residual;
    let _: fn(Accuracy) -> f64 = |it| it.gap;
    let _: fn(Accuracy) -> f64 = |it| it.complementarity;
    let _: fn(&Accuracy) -> f64 = Accuracy::worst;
    implements!(Solution: Clone + Debug + Send + Sync);
    let _: fn(Solution) -> Status = |it| it.status;
    let _: fn(Solution) -> Vec<f64> = |it| it.x;
    let _: fn(Solution) -> BlockMatrix = |it| it.slack;
    let _: fn(Solution) -> BlockMatrix = |it| it.dual;
    let _: fn(Solution) -> f64 = |it| it.objective;
    let _: fn(Solution) -> f64 = |it| it.dual_objective;
    let _: fn(Solution) -> Accuracy = |it| it.accuracy;
    let _: fn(Solution) -> Option<f64> = |it| it.certificate_error;
    let _: fn(Solution) -> usize = |it| it.iterations;
    let _: fn(Solution) -> usize = |it| it.first_phase_iterations;
    let _: fn(Solution) -> Vec<usize> = |it| it.dependent;
    implements!(Method: Copy + Debug + Default + Eq + Send + Sync);
    implements!(&Affine: Add + Sub + Neg + Mul + Mul<f64>);
    let _ = [Method::PrimalDual, Method::Projective];
    let _ = [Shape::Dense(1_usize), Shape::Diagonal(1_usize)];

    let a = Affine::constant(2, 2, |i, j| [[2.0, 1.0], [1.0, 2.0]][i][j]);
    let mut builder = Builder::new();
    let t = builder.scalar();
    builder.require_semidefinite(&(&(&t * &Affine::identity(2)) - &a));
    builder.minimize(&t);
    let problem = builder.build()?;
    let solution = problem.solve(&Options::default(), &Silent)?;
    assert!(solution.status == Status::Optimal && (solution.objective - 3.0).abs() < 1e-6);
    assert_eq!(problem.shapes().len(), 1);
    Ok(())
}

fn global_minima() -> Result<(), Box<dyn Error>> {
    use loopsmith::sdp::moments::{Minimum, Outcome, Program};

    implements!(Program: Clone + Debug + Send + Sync);
    implements!(Outcome: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: Outcome| {
        matches!(
            it,
            Outcome::Isolated
                | Outcome::Continuum
                | Outcome::Attained
                | Outcome::Infeasible
                | Outcome::Unbounded
                | Outcome::Undecided
        )
    };
    implements!(Minimum: Clone + Debug + Send + Sync);
    let _: fn(Minimum) -> Outcome = |it| it.outcome;
    let _: fn(Minimum) -> Option<f64> = |it| it.lower_bound;
    let _: fn(Minimum) -> Option<(f64, Vec<f64>)> = |it| it.best;
    let _: fn(Minimum) -> Vec<Vec<f64>> = |it| it.minimizers;
    let _: fn(Minimum) -> usize = |it| it.order;
    let _: fn(Minimum) -> Option<Vec<Polynomial>> = |it| it.curve;
    let _: fn(&Minimum) -> bool = Minimum::is_global;
    const _: usize = Program::MAX_VARIABLES;
    const _: usize = Program::MAX_DEGREE;
    const _: usize = Program::MAX_CONSTRAINTS;
    const _: usize = Program::MAX_MOMENTS;
    let _: fn(usize, Polynomial) -> Program = Program::new;
    let _: fn(&mut Program, Polynomial) = Program::require_nonnegative;
    let _: fn(&mut Program, Polynomial) = Program::require_zero;
    let _: fn(&Program, Option<usize>, &dyn Progress) -> Result<Minimum, InputError> =
        Program::minimize;

    let minimum = Program::new(1, (Polynomial::variable(0) - Polynomial::one()).pow(2))
        .minimize(None, &Silent)?;
    assert!(minimum.is_global() && (minimum.minimizers[0][0] - 1.0).abs() < 1e-4);
    Ok(())
}

fn marx_generators() -> Result<(), Box<dyn Error>> {
    use loopsmith::marx::{
        Circuit, Delivery, Design, Designs, Diagonals, Eigenvalue, Harmonics, Method, Placement,
        Sample, Solver, designs,
    };

    implements!(Circuit: Clone + Debug + Send + Sync);
    implements!(Sample: Clone + Debug + Send + Sync);
    let _: fn(Sample) -> f64 = |it| it.time;
    let _: fn(Sample) -> Vec<f64> = |it| it.parasitic_voltages;
    let _: fn(Sample) -> Vec<f64> = |it| it.storage_voltages;
    let _: fn(Sample) -> f64 = |it| it.load_voltage;
    let _: fn(Sample) -> Vec<f64> = |it| it.currents;
    let _: fn(Sample) -> [f64; 4] = |it| it.energies;
    let _: fn(&[f64]) -> Circuit = Circuit::new;
    let _: fn(&Circuit) -> f64 = Circuit::energy_left;
    let _: fn(&Circuit, usize) -> Vec<Sample> = Circuit::simulate;
    let _: fn(&Circuit, f64, f64) -> f64 = Circuit::distance_to_spectrum;
    implements!(Harmonics: Clone + Debug + PartialEq + Eq + Send + Sync);
    const _: usize = Harmonics::MOST_STAGES;
    const _: u32 = Harmonics::HIGHEST;
    let _: fn(usize) -> Result<Harmonics, InputError> = Harmonics::lowest;
    let _: fn(&[i64]) -> Result<Harmonics, InputError> = Harmonics::new;
    let _: fn(&Harmonics) -> &[u32] = Harmonics::values;
    let _: fn(&Harmonics) -> usize = Harmonics::stages;
    let _: fn(Method) -> usize = Method::most_stages;
    implements!(Design: Clone + Debug + Send + Sync);
    let _: fn(Design) -> Vec<f64> = |it| it.scaled;
    let _: fn(Design) -> Vec<Enclosure> = |it| it.enclosures;
    let _: fn(Design) -> f64 = |it| it.condition;
    let _: fn(Design) -> bool = |it| it.regular;
    implements!(Designs: Clone + Debug + Send + Sync);
    let _: fn(Designs) -> Vec<Design> = |it| it.list;
    let _: fn(Designs) -> bool = |it| it.complete;
    let _: fn(Designs) -> Option<bool> = |it| it.regular_exists;
    let _: fn(Designs) -> Method = |it| it.method;
    let _: fn(&Harmonics, Method, &dyn Progress) -> Result<Designs, InputError> = designs;
    implements!(Solver: Clone + Copy + Debug + PartialEq + Eq + Send + Sync);
    let _ = |it: Solver| matches!(it, Solver::Auto | Solver::Rur | Solver::Homotopy);
    let _: fn(Solver) -> usize = Solver::most_rows;
    implements!(Eigenvalue: Clone + Debug + PartialEq + Eq + Send + Sync);
    let _: fn(Eigenvalue) -> Rational = |it| it.re;
    let _: fn(Eigenvalue) -> Rational = |it| it.im;
    implements!(Diagonals: Clone + Debug + Send + Sync);
    let _: fn(Diagonals) -> Solver = |it| it.solver;
    let _: fn(Diagonals) -> Option<usize> = |it| it.complex_count;
    let _: fn(Diagonals) -> bool = |it| it.complete;
    let _: fn(Diagonals) -> Vec<Vec<Enclosure>> = |it| it.real;
    implements!(Placement: Clone + Debug + Send + Sync);
    let _: fn(&[Vec<Rational>], &[Eigenvalue]) -> Result<Placement, InputError> = Placement::new;
    let _: fn(&Placement) -> &System = Placement::system;
    let _: fn(&Placement, Solver, u32, &dyn Progress) -> Result<Diagonals, InputError> =
        Placement::solve;
    implements!(Delivery: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _: fn(Delivery) -> f64 = |it| it.mean;
    let _: fn(Delivery) -> f64 = |it| it.percentile_5;
    let _: fn(Delivery) -> f64 = |it| it.worst_found;
    let _: fn(&Circuit, f64) -> Delivery = Circuit::delivery;
    implements!(Method: Copy + Debug + Eq + Send + Sync);
    let _ = [Method::Auto, Method::Rur, Method::Homotopy, Method::Moments, Method::Search];
    let _ = |re, im| Eigenvalue { re, im };

    let found = designs(&Harmonics::lowest(3)?, Method::Auto, &Silent)?;
    assert!(found.complete && found.list.len() == 2);
    assert!(Circuit::new(&found.list[0].scaled).energy_left() < 1e-9);
    let b = [[2, -1], [-1, 2]].map(|row| row.map(Rational::from).to_vec());
    let targets = [1, 12].map(|value| Eigenvalue::from(Rational::from(value)));
    assert_eq!(Placement::new(&b, &targets)?.solve(Solver::Auto, 15, &Silent)?.real.len(), 2);
    Ok(())
}
