//! Logs as people save them: each gives the samples of the clean file, or a message.

use loopsmith_math::error::InputError;

use super::{DecimalMark, Log, Options, Row};

fn samples() -> Vec<[f64; 2]> {
    (0..30).map(|k| [f64::from(k * k % 17 - 8) / 4.0, f64::from(k * 1237 % 4001) + 0.25]).collect()
}

/// The samples, each written by `row` from its number and its two values.
fn table(header: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    let rows = samples().into_iter().enumerate().map(|(k, [u, y])| row(k, u, y) + "\n");
    header.to_owned() + &rows.collect::<String>()
}

fn clean() -> String {
    table("u,y\n", |_, u, y| format!("{u},{y}"))
}

fn read_with(
    text: &str,
    columns: [&str; 2],
    options: Options,
) -> Result<(Vec<Row>, Vec<String>), InputError> {
    let mut log = Log::open(text.as_bytes(), columns, options)?;
    let rows = std::iter::from_fn(|| log.next_row().transpose()).collect::<Result<_, _>>()?;
    Ok((rows, log.finish()?))
}

#[track_caller]
fn refusal(text: &str, columns: [&str; 2]) -> String {
    read_with(text, columns, Options::default()).expect_err(text).message().into()
}

#[test]
fn every_form_gives_the_same_samples() {
    let comma = |value: f64| value.to_string().replace('.', ",");
    let grouped = |y: f64| {
        if y < 1e3 { comma(y) } else { format!("{}.{:03},25", (y / 1e3) as u32, y as u32 % 1000) }
    };
    let named = [
        clean().replace('\n', "\r\n"),
        clean().replace('\n', "\r"),
        clean().replace('\n', "\r\r\n"),
        clean().replace('\n', "\n\n"),
        clean().replace('\n', ",,\n") + ",,,\n\n",
        clean().replace(',', " | "),
        clean().replace('-', "−").replace("u,y", " U , Y "),
        format!("Run 7, bench \"B\nrate,100,channels,2\n# u, y and more\n\n{}", clean()),
        format!("sep=;\n{}", clean().replace(',', ";")),
        format!("# {}", clean().replace(',', " ")),
        table("u;y\nV;°C\n", |_, u, y| format!("{};{}", comma(u), grouped(y))),
        table("u\ty\n[V]\t[1]\n", |_, u, y| format!("{}\t{}", comma(u), comma(y))),
        table("u y\n", |_, u, y| format!("{} {}", comma(u), comma(y))),
        table("  t (s)   u (V)   y (K)\n-----------\n", |k, u, y| format!("{k:7} {u:8} {y:12.5e}")),
        table("\"y\n[K]\",\"note, long\",\"u\"\n", |_, u, y| {
            format!("\"{}\",\"a, \"\"b\"\"\",\"{}\"", comma(y), comma(u))
        }),
        table("when,u [V],y [K]\n", |k, u, y| format!("2024-03-01 10:00:{k:02},{u},{y}")),
        table("t,u,y\n", |k, u, y| format!("{k},{u},{y}{}", if k == 9 { "\n,,\n " } else { "" })),
        table("when\tu\ty\n", |k, u, y| {
            format!("01.03.2024 10:00:{k:02}\t{}\t{}", comma(u), comma(y))
        }),
        table("Time of day   u   y\n", |k, u, y| format!("{k} {u} {y}")),
        table("t,u,y\n", |k, u, y| format!("{k},{u},{y}{}", if k == 9 { "\n# hm" } else { "" })),
        table(",u,y\n", |k, u, y| format!("{k},{u:+},{y}")),
        table("#,u,y,Ts,\n", |k, u, y| format!("{k},{u},{y},{},", if k == 0 { "4" } else { "" })),
    ];
    let numbered = [
        clean().replace("u,y\n", ""),
        clean().replace("u,y\n", "A title\n").replace(',', "\t"),
        table("", |_, u, y| format!("{};{}", comma(u), comma(y))),
        table("Spannung;Druck\nV;Pa\n", |_, u, y| format!("{u};{y}")),
    ];
    let expected: Vec<Row> = samples().into_iter().map(Row::Sample).collect();
    let texts = named
        .iter()
        .map(|text| (text, ["u", "y"]))
        .chain(numbered.iter().map(|text| (text, ["1", "2"])));
    for (text, columns) in texts {
        assert_eq!(
            read_with(text, columns, Options::default()),
            Ok((expected.clone(), Vec::new())),
            "{text}"
        );
    }
}

#[test]
fn times_of_every_kind_show_what_is_amiss() {
    let timed = |time: &dyn Fn(usize) -> String| {
        table("time,u,y\n", |k, u, y| format!("{},{u},{y}", time(k)))
    };
    let stamp = |second: usize| match second {
        ..10 => format!("2024-02-29T23:59:{}Z", 50 + second),
        _ => format!("2024-03-01T00:00:{:02}Z", second - 10),
    };
    let jitter = |k: usize| (100 * k + k * k % 17).to_string();
    for time in [&stamp as &dyn Fn(usize) -> String, &jitter] {
        let text = timed(&|k| time(k + 3 * usize::from(k >= 20)));
        let (rows, notes) = read_with(&text, ["u", "y"], Options::default()).unwrap();
        assert!(
            rows.len() == 31 && rows[20] == Row::Gap && notes[0].ends_with("line 22"),
            "{text}"
        );
    }
    let twice = timed(&|k| (k - usize::from(k >= 20)).to_string());
    let (rows, notes) = read_with(&twice, ["u", "y"], Options::default()).unwrap();
    assert!(rows.len() == 30 && notes[0].contains("repeats at line 22"));
    assert!(refusal(&timed(&|k| (99 - k).to_string()), ["u", "y"]).contains("backwards"));
    let pandas = table(",0,1\n", |k, u, y| format!("{k},{u},{y}"));
    assert_eq!(read_with(&pandas, ["2", "3"], Options::default()).unwrap().0.len(), 30);
}

#[test]
fn a_gap_is_named_or_fitted_around() {
    let skipping = Options { skip_gaps: true, ..Options::default() };
    for hole in
        ["", "0.5,", ",3", "0.5,NaN", "0.5,#N/A", "inf,1", "# paused", "u,y", "1,5,2,5", "0.5,2 V"]
    {
        let text = table("u,y\n", |k, u, y| if k == 10 { hole.into() } else { format!("{u},{y}") });
        assert!(refusal(&text, ["u", "y"]).starts_with("line 12: "), "{hole}");
        let (rows, notes) = read_with(&text, ["u", "y"], skipping).unwrap();
        assert!(
            rows.len() == 30 && rows[10] == Row::Gap && notes[0].ends_with("line 12"),
            "{hole}: {notes:?}"
        );
    }
    let shifted =
        table("u y z\n", |k, u, y| if k == 10 { format!("{y} 1") } else { format!("{u} {y} 1") });
    assert!(refusal(&shifted, ["u", "y"]).starts_with("line 12: "));
}

#[test]
fn missing_rows_show_in_the_time_column_and_totals_are_no_samples() {
    let text = table("t,u,y\n", |k, u, y| {
        format!("{},{u},{y}", 0.1 * (k + 3 * usize::from(k >= 20)) as f64)
    }) + "Mean,1,2\n";
    let (rows, notes) = read_with(&text, ["u", "y"], Options::default()).unwrap();
    assert!(rows.len() == 31 && rows[20] == Row::Gap);
    assert!(notes[0].ends_with("line 22") && notes[1].ends_with("line 32"), "{notes:?}");
}

#[test]
fn what_is_unknown_or_ambiguous_is_refused() {
    assert!(refusal(&clean(), ["volts", "y"]).contains("`u`, `y`"));
    assert!(refusal(&clean(), ["0", "1"]).contains("1 to 2"));
    assert!(refusal(&clean(), ["u", "1"]).contains("same column"));
    assert!(refusal(&clean().replace("u,y\n", ""), ["u", "y"]).contains("no header"));
    assert!(
        refusal(&table("u,y,y\n", |_, u, y| format!("{u},{y},1")), ["u", "y"])
            .contains("both named")
    );
    let commas = table("u,y\n", |_, u, y| format!("{u:.2},{y}").replace('.', ","));
    assert!(refusal(&commas, ["u", "y"]).contains("header has 2 columns"));
    assert!(refusal(&commas, ["1", "2"]).contains("header has 2 columns"));
    assert!(refusal(&"9".repeat(3 << 20), ["u", "y"]).contains("limit"));
    let thousands = table("u\ty\n", |k, _, _| format!("1,{:03}\t{k}", 7 * k));
    assert!(refusal(&thousands, ["u", "y"]).contains("may be a decimal one"));
    for (mark, value) in [(DecimalMark::Comma, 1.007), (DecimalMark::Point, 1007.0)] {
        let options = Options { decimal: Some(mark), ..Options::default() };
        assert_eq!(
            read_with(&thousands, ["u", "y"], options).unwrap().0[1],
            Row::Sample([value, 1.0])
        );
    }
}

#[test]
fn mutated_logs_are_read_or_refused() {
    let pieces =
        [",", ";", "\t", " ", "\n", "\r", "\"", "'", "#", ".", "é", "(", "u", "y", "1", "\0", ""];
    let (mut random, mut read) = (fastrand::Rng::with_seed(7), 0);
    for round in 0..4000 {
        let mut letters: Vec<char> = clean().chars().take([12, 40, 200][round % 3]).collect();
        for _ in 0..random.usize(1..5) {
            let at = random.usize(..letters.len());
            letters.splice(at..at + random.usize(..2), random.choice(pieces).unwrap().chars());
        }
        let text: String = letters.into_iter().collect();
        if let Ok((rows, _)) =
            read_with(&text, [["u", "y"], ["1", "2"]][round % 2], Options::default())
        {
            assert!(!rows.is_empty() && rows.len() <= text.split(['\n', '\r']).count(), "{text}");
            read += 1;
        }
    }
    assert!((200..3800).contains(&read), "{read}");
}

#[test]
fn serial_captures_are_ordinary_logs() {
    let captures = [
        table("", |_, u, y| format!("u:{u},y:{y}")),
        table("Booting v1.2\nrate: 100\n", |k, u, y| format!("n: {k}\ty: {y}\tu: {u}")),
        table("", |_, u, y| format!("u = {u} V y = {y} rpm")),
        table("", |_, u, y| format!("u={u}V; y={y}%").replace('.', ",")),
        table("", |_, u, y| format!("{{\"u\": {u}, \"y\": {y}}}")),
        table("", |_, u, y| format!(">u:{u}\n>y:{y}")),
        table("14:03:58.000 -> u,y\n", |k, u, y| format!("14:03:58.{:03} -> {u},{y}", k / 3 * 30)),
        table("", |k, u, y| format!("14:03:58.{k:03} > u:{u} y:{y}")),
        table("", |k, u, y| format!("14:03:58.{k:03} u:{u} y:{y}")),
        table("u\ty\n", |k, u, y| format!("[2024-03-01 14:03:{k:02}.5] {u}\t{y}")),
    ];
    let expected: Vec<Row> = samples().into_iter().map(Row::Sample).collect();
    for text in captures {
        let read = read_with(&text, ["u", "y"], Options::default());
        assert_eq!(read, Ok((expected.clone(), Vec::new())), "{text}");
    }
    for hole in ["u:1,y:", "u:1y:2", "u:1,y:2u:1,y:2", "u:1,y:ovf", "u:1,:2"] {
        let text = table("", |k, u, y| if k == 10 { hole.into() } else { format!("u:{u},y:{y}") });
        assert!(refusal(&text, ["u", "y"]).starts_with("line 11: "), "{hole}");
    }
}

#[test]
fn lines_that_a_capture_cuts_are_left_out() {
    let fixed = table("", |k, u, y| format!("{k},{u},{y:.3}"));
    let whole = table("", |k, _, _| format!("{k},{},{}", k % 3, 1500 + k));
    let cases = [
        (format!("{fixed}30,1,12.2"), ["2", "3"], "line 31"),
        (format!("{fixed}30,1,12\n"), ["2", "3"], "line 31"),
        (format!("{fixed}30,1"), ["1", "2"], "line 31"),
        (format!("{whole}30,1,153"), ["2", "3"], "line 31"),
        (format!("5,7.250\n{fixed}"), ["1", "2"], "line 1"),
        (table("5,y:3\n", |_, u, y| format!("u:{u},y:{y}")), ["u", "y"], "line 1"),
    ];
    for (text, columns, line) in cases {
        let (rows, notes) = read_with(&text, columns, Options::default()).unwrap();
        assert!(rows.len() == 30 && notes.len() == 1 && notes[0].contains(line), "{text}{notes:?}");
    }
    for text in [fixed, whole] {
        let (rows, notes) = read_with(text.trim_end(), ["2", "3"], Options::default()).unwrap();
        assert!(rows.len() == 30 && notes.is_empty(), "{notes:?}");
    }
}

#[test]
fn the_period_is_found_with_its_unit() {
    let cases = [
        (table("millis,u,y\n", |k, u, y| format!("{},{u},{y}", 5 * k / 2)), 2.5e-3),
        (table("ms,u,y\n", |k, u, y| format!("{k},{u},{y}")), 1e-3),
        (table("", |k, u, y| format!("micros:{} u:{u} y:{y}", 200 * k)), 2e-4),
        (
            table("x-axis,u,y\nsecond,Volt,Volt\n", |k, u, y| {
                format!("{}E-06,{u},{y}", 4 * k as i32 - 40)
            }),
            4e-6,
        ),
        (table("Time,u,y\n(ms),(V),(V)\n", |k, u, y| format!("{},{u},{y}", 2 * k)), 2e-3),
        (
            table("X,u,y,Start,Increment,\nSequence,Volt,Volt,-6e-3,1e-5\n", |k, u, y| {
                format!("{k},{u},{y},")
            }),
            1e-5,
        ),
        (table("Sample Interval,4e-4\nu,y\n", |_, u, y| format!("{u},{y}")), 4e-4),
        (table("u,y\n", |k, u, y| format!("14:03:58.{:03} -> {u},{y}", k * 20)), 0.02),
    ];
    for (text, seconds) in cases {
        let log = Log::open(text.as_bytes(), ["u", "y"], Options::default()).unwrap();
        let period = log.period().unwrap_or_else(|| panic!("{text}"));
        assert!(
            (period.step * period.unit.unwrap() / seconds - 1.0).abs() < 0.02,
            "{text}{period:?}"
        );
    }
}
