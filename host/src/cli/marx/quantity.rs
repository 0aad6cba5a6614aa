//! Quantities with SI prefixes, as engineers write them.

use loopsmith_math::error::InputError;

/// Those that are printed come first for each power of ten.
const PREFIXES: [(&str, i32); 21] = [
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("µ", -6),
    ("m", -3),
    ("", 0),
    ("k", 3),
    ("M", 6),
    ("G", 9),
    ("μ", -6),
    ("u", -6),
    ("K", 3),
    ("meg", 6),
    ("Meg", 6),
    ("femto", -15),
    ("pico", -12),
    ("nano", -9),
    ("micro", -6),
    ("milli", -3),
    ("kilo", 3),
    ("mega", 6),
];

/// No part has a value outside this range, and products of values inside it cannot overflow.
const RANGE: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// A unit's symbol and its names, longest first.
pub type Unit = [&'static str; 3];

pub const FARAD: Unit = ["F", "farads", "farad"];
pub const HENRY: Unit = ["H", "henries", "henry"];
pub const VOLT: Unit = ["V", "volts", "volt"];

/// Reads `10n`, `4.7 µH`, `4,7uH`, `4u7` or `1e-8`.
pub fn parse(text: &str, [symbol, plural, name]: Unit) -> Result<f64, InputError> {
    let compact: String = text.chars().filter(|c| !c.is_whitespace()).collect();
    let refuse = |message: String| {
        Err(InputError::new(message)
            .with_help(format!("write it as in 4.7e-6, 4.7u or 4.7 µ{symbol}")))
    };
    let is_numeric = |c: char| c.is_ascii_digit() || ".,+-eE".contains(c);
    let (number, suffix) =
        compact.split_at(compact.find(|c| !is_numeric(c)).unwrap_or(compact.len()));
    let lower = symbol.to_lowercase();
    // A lone `f` is femto, and not the unit in lower case.
    let units = [plural, name, symbol, if suffix == "f" { symbol } else { &lower }];
    let suffix = units.iter().find_map(|unit| suffix.strip_suffix(unit)).unwrap_or(suffix);
    let (prefix, decimals) =
        suffix.split_at(suffix.find(|c: char| c.is_ascii_digit()).unwrap_or(suffix.len()));
    let Some((_, power)) = PREFIXES.iter().find(|(known, _)| *known == prefix) else {
        return refuse(format!(
            "`{text}` is not a number of {plural} ({symbol}) with an SI prefix"
        ));
    };
    if let Some((whole, rest)) = number.split_once(',')
        && rest.len() == 3
        && whole != "0"
    {
        return refuse(format!("the comma in `{text}` may mark decimals or thousands"));
    }
    let point = if decimals.is_empty() { "" } else { "." };
    match format!("{}{point}{decimals}", number.replace(',', ".")).parse::<f64>() {
        Ok(value) if RANGE.contains(&shifted(value, *power)) => Ok(shifted(value, *power)),
        Ok(value) if value > 0.0 => {
            refuse(format!("`{text}` is outside the limits of 1e-30 and 1e30"))
        }
        Ok(_) => refuse(format!("`{text}` must be positive")),
        Err(_) => refuse(format!("`{text}` is not a number of {plural} ({symbol})")),
    }
}

/// `value` × 10^`power`, in decimal, so that 4.7 µ is the double nearest to 4.7e-6.
fn shifted(value: f64, power: i32) -> f64 {
    format!("{value}e{power}").parse().unwrap_or(value)
}

/// Reads `5%` or `0.05` as a share.
pub fn parse_share(text: &str) -> Result<f64, InputError> {
    let bare = text.trim().trim_start_matches(['±', '+']).replace(',', ".");
    let (number, power) = bare.strip_suffix('%').map_or((&*bare, 0), |number| (number, -2));
    let share = number.trim().parse().map(|value| shifted(value, power)).ok();
    share.filter(|share| (0.0..1.0).contains(share)).ok_or_else(|| {
        InputError::new(format!("the tolerance `{text}` is not from 0% to below 100%"))
            .with_help("write five per cent as 5% or 0.05")
    })
}

/// The prefix that suits a positive value, and its size.
pub fn prefix(value: f64) -> (&'static str, f64) {
    let power = 3 * ((value * (1.0 + 5e-6)).log10() / 3.0).floor() as i32;
    let known = PREFIXES.iter().find(|(_, known)| *known == power.clamp(-15, 9));
    known.map_or(("", 1.0), |&(prefix, power)| (prefix, shifted(1.0, power)))
}

/// A positive value to five figures, as in `4.7 µH`.
pub fn show(value: f64, symbol: &str) -> String {
    let (prefix, size) = prefix(value);
    let rounded: f64 = format!("{:.4e}", value / size).parse().unwrap_or(f64::NAN);
    format!("{rounded} {prefix}{symbol}")
}
