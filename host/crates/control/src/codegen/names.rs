//! Users' names and units, made safe for Rust and C.

use crate::model::Symbols;

/// The keywords of Rust, C and C++ in lower case, and the macros that common headers define.
const RESERVED: &str = "abstract alignas alignof and as asm async auto await become bool box break case catch char class complex const \
    constexpr continue crate default delete do double dyn else enum errno explicit export extern false final float fn for friend gen goto if \
    imaginary impl in inline int let linux long loop macro match mod move mut mutable namespace new noreturn not nullptr operator or override \
    priv private protected pub public ref register restrict return self short signed sizeof static stderr stdin stdout struct super switch \
    template this throw trait true try type typedef typename typeof union unix unsafe unsigned unsized use using virtual void volatile where \
    while xor yield static_assert thread_local bitand bitor compl concept requires decltype noexcept typeid wchar_t core std";

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];

/// A name in lower-case ASCII that both languages take: `J` is `j`, `τ` is `tau`, and `type` is `type_`.
pub(crate) fn identifier(name: &str) -> String {
    let mut spelled = String::new();
    for letter in name.to_lowercase().replace('µ', "μ").chars() {
        match letter {
            'a'..='z' | '0'..='9' => spelled.push(letter),
            'α'..='ω' => spelled += GREEK[letter as usize - 'α' as usize],
            '₀'..='₉' => spelled += &(letter as u32 - '₀' as u32).to_string(),
            _ if letter.is_alphanumeric() => spelled += &format!("u{:x}", letter as u32),
            _ if spelled.is_empty() || spelled.ends_with('_') => {}
            _ => spelled.push('_'),
        }
    }
    let spelled = spelled.trim_end_matches('_');
    match spelled.chars().next() {
        Some('a'..='z') if RESERVED.split(' ').any(|word| word == spelled) => format!("{spelled}_"),
        Some('a'..='z') => spelled.to_owned(),
        _ => format!("x{spelled}"),
    }
}

/// The field of each parameter.
pub(crate) fn fields(symbols: &impl AsRef<Symbols>) -> Vec<String> {
    distinct(symbols.as_ref().parameters.iter().map(|parameter| parameter.name.as_str()))
}

/// An identifier for each name. Of names that differ only by case, one that is already in lower case keeps it.
pub(crate) fn distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let names: Vec<&str> = names.into_iter().collect();
    let mut fields: Vec<String> = names
        .iter()
        .map(|name| if identifier(name) == *name { (*name).to_owned() } else { String::new() })
        .collect();
    for (i, name) in names.iter().enumerate() {
        if fields[i].is_empty() {
            let base = identifier(name);
            let mut choices = [base.clone()]
                .into_iter()
                .chain((2..).map(|count| format!("{}_{count}", base.trim_end_matches('_'))));
            fields[i] = choices.find(|choice| !fields.contains(choice)).unwrap_or(base);
        }
    }
    fields
}

/// Text that stays inside a comment of either language, and inside Markdown's backticks.
pub(crate) fn comment(text: &str) -> String {
    let harmless = |letter: char| letter.is_alphanumeric() || " _-+^./*()[]%°·,:'".contains(letter);
    let kept: String =
        text.chars().map(|letter| if harmless(letter) { letter } else { ' ' }).collect();
    kept.replace("*/", "* /").replace("/*", "/ *").trim().to_owned()
}
