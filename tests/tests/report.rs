//! The page that `verify --report` writes, as headless Chromium shows and prints it.

use std::path::Path;
use std::process::Command;

use loopsmith::hil::toolchain::on_path;
use loopsmith_tests::{Run, example, loopsmith, scratch};
use serde_json::{Value, json};

/// Shows the report in a wide and a narrow frame, and then replaces itself by what it saw.
const INSPECTOR: &str = r#"<!DOCTYPE html>
<iframe src="report.html" width="1000" height="700"></iframe>
<iframe src="report.html" width="380" height="700"></iframe>
<script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((element) => element.textContent);
  const escapes = (text) => {
    const own = text.getBoundingClientRect(), figure = text.closest("figure").getBoundingClientRect();
    return own.left < figure.left - 1 || own.right > figure.right + 1;
  };
  document.body.textContent = encodeURIComponent(JSON.stringify({
    first: page.body.innerText.split("\n")[0],
    headings: texts("h2"),
    statements: texts("dd"),
    cells: texts("td"),
    labels: texts("svg text").map((text) => text.trim()),
    source: texts("pre")[0],
    heights: all("figure svg").map((svg) => svg.getBoundingClientRect().height),
    escaped: all("svg text").filter(escapes).length,
    overflows: [0, 1].map((k) => frames[k].document.documentElement.scrollWidth > frames[k].innerWidth),
    active: all("script, img, link, iframe, object, [src], [href], [onerror]").length,
    loaded: frames[0].performance.getEntriesByType("resource").length,
  }));
};
</script>"#;

/// Runs the browser on a page in `folder`, with no network.
fn browse(folder: &Path, page: &str, action: &str) -> String {
    let browser = ["chromium", "chromium-browser", "google-chrome"].into_iter().find_map(on_path);
    let mut command = Command::new(browser.expect("`cargo xtask test` has installed Chromium"));
    // Chromium's sandbox does not start in a container.
    command.args(["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]);
    command.args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]);
    command.arg(format!("--user-data-dir={}", folder.join("profile").display()));
    command.arg(action).arg(folder.join(page)).current_dir(folder);
    Run::of(&mut command).exits(0).stdout.clone()
}

fn inspect(folder: &Path) -> Value {
    std::fs::write(folder.join("inspector.html"), INSPECTOR).unwrap();
    let dump = browse(folder, "inspector.html", "--dump-dom");
    let encoded = dump.split_once("<body>").unwrap().1.split_once('<').unwrap().0;
    let bytes = encoded.split('%').skip(1).flat_map(|part| {
        std::iter::once(u8::from_str_radix(&part[..2], 16).unwrap()).chain(part[2..].bytes())
    });
    serde_json::from_slice(&bytes.collect::<Vec<u8>>()).unwrap()
}

fn has(list: &Value, words: &str) -> bool {
    list.as_array().unwrap().iter().any(|text| text.as_str().unwrap().contains(words))
}

#[test]
fn the_report_shows_and_prints_everything_with_the_users_text_as_text() {
    let (name, unit) = ("<script>document.title=1</script> & Ω", "</text><img src=x onerror=1>");
    let text =
        example("two_mass").replace("\"two_mass\"", &format!("\"{name}\"")).replace("N/m", unit)
            + "# </pre><!-- &amp;\n";
    let (folder, design) = scratch("mine.toml", &text);
    let (report, cost) = (folder.path().join("report.html"), folder.path().join("cost.json"));
    let counts = |most: u32| json!({ "median": most - 1, "max": most });
    let measured = json!({
        "instructions": { "retune": counts(987), "step": counts(65) },
        "flash_bytes": 4321,
        "ram_bytes": 210,
    });
    std::fs::write(&cost, measured.to_string()).unwrap();
    loopsmith!("verify", design, "--no-moving", "--report", report, "--measured", cost).exits(0);

    let page = inspect(folder.path());
    assert_eq!(page["first"], format!("Proved: {name}"));
    assert_eq!(
        page["headings"],
        json!([
            "The loop as it runs, proved",
            "Proved",
            "Not shown",
            "Sampled",
            "Assumed",
            "The box",
            "γ_opt over the box",
            "Bode envelopes",
            "The closed loop",
            "Step responses at the corners",
            "Cost on the chip",
            "The design file",
        ])
    );
    assert!(has(&page["statements"], "5.12583") && has(&page["statements"], "987 instructions"));
    assert!(has(&page["cells"], unit) && has(&page["labels"], unit) && page["source"] == text);
    let heights = page["heights"].as_array().unwrap();
    assert!(heights.len() == 4 && heights.iter().all(|height| height.as_f64() > Some(300.0)));
    assert_eq!(page["overflows"], json!([false, false]));
    assert!(["escaped", "active", "loaded"].iter().all(|count| page[count] == 0), "{page}");

    browse(folder.path(), "report.html", "--print-to-pdf=report.pdf");
    let printed = std::fs::read(folder.path().join("report.pdf")).unwrap();
    let sheets = String::from_utf8_lossy(&printed).matches("/Type /Page\n").count();
    assert!((3..=6).contains(&sheets), "{sheets}");
}

#[test]
fn every_verdict_gets_a_report_that_starts_with_it() {
    let range = "parameters.p = { min = 1, max = 3 }\n";
    for (text, heading, status) in [
        (format!("{range}plant.tf = \"(s - p)/((s - 2.5)*(s + 1))\""), "Refuted", 1),
        ("plant.tf = \"exp(-0.2*s)/s\"\ncontroller.gamma = inf".into(), "Undecided", 1),
        (example("heater"), "Proved", 0),
    ] {
        let (folder, design) = scratch("mine.toml", text);
        let report = folder.path().join("report.html");
        loopsmith!("verify", design, "--report", report).exits(status);
        let page = std::fs::read_to_string(report).unwrap();
        assert!(page.contains(&format!("<h1>{heading}: ")) && page.contains("Not measured"));
        assert!(!page.contains("NaN"));
    }
}
