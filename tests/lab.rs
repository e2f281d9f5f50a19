//! `compare`, `report`, `generate` and `run --out`, as a researcher uses them.

mod shell;

use std::collections::BTreeMap;
use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;
use shell::{Desk, SAMPLES, keeps_fields};

const THRONG: &str = env!("CARGO_BIN_EXE_throng");
const COMPARE: &str = "compare set --methods rfg,flow-field,astar --seeds 3 --units 30,60";

type Row = BTreeMap<String, String>;

/// A desk with a folder `set` of two scenarios, in two folders of their own.
fn lab() -> Desk {
    let desk = Desk::new();
    for kind in ["maze", "caverns"] {
        assert_eq!(desk.throng(&format!("generate {kind} --size 64x48 --widths 2-5 --out set/{kind}")).status, 0);
    }
    desk
}

fn rows(desk: &Desk, file: &str) -> Vec<Row> {
    csv::Reader::from_reader(desk.read(file).as_bytes()).deserialize().map(Result::unwrap).collect()
}

/// A folder's results without their wall times.
fn results(desk: &Desk, folder: &str) -> (Vec<Row>, String) {
    let mut rows = rows(desk, &format!("{folder}/results.csv"));
    rows.iter_mut().for_each(|row| row.retain(|name, _| !name.ends_with("_ms")));
    let page = desk.read(&format!("{folder}/report.html"));
    (rows, page.split("<h2>").filter(|part| !part.starts_with("Computing time")).collect())
}

fn stored(desk: &Desk, folder: &str) -> BTreeMap<std::path::PathBuf, Vec<u8>> {
    let files =
        fs::read_dir(desk.0.path().join(folder).join("runs")).into_iter().flatten().map(|file| file.unwrap().path());
    let whole = files.filter(|path| path.extension().is_some_and(|extension| extension == "json"));
    whole.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

#[test]
fn a_row_has_what_run_gives_and_the_table_has_the_mean_of_the_medians_ratios() {
    let desk = lab();
    let outcome = desk.throng("compare set --methods flow-field,rfg --seeds 3 --seed 4 --out all");
    let rows = rows(&desk, "all/results.csv");
    assert_eq!((outcome.status, rows.len()), (0, 12), "{}", outcome.err);

    let alone = desk.throng("run set/maze/maze-64x48-0.toml --seed 6 --backend cpu --json").json();
    assert_eq!((&*rows[11]["scenario"], &*rows[11]["seed"]), ("maze/maze-64x48-0", "6"));
    for (name, value) in alone.as_object().unwrap() {
        let text = if value.is_null() { String::new() } else { value.to_string().replace('"', "") };
        assert!(rows[11][name] == text || name.ends_with("_ms"), "{name}");
    }

    let median = |seeds: &[Row]| {
        let mut times: Vec<f64> = seeds.iter().map(|row| row["finish_time"].parse().unwrap()).collect();
        times.sort_by(f64::total_cmp);
        times[1]
    };
    let [a, b, c, d] = rows.chunks(3).map(median).collect::<Vec<_>>()[..] else { unreachable!() };
    let expected =
        format!("All (2) {:.3} {:.3}", (a / a.min(b) + c / c.min(d)) / 2.0, (b / a.min(b) + d / c.min(d)) / 2.0);
    let line = outcome.out.lines().find(|line| line.starts_with("All")).unwrap();
    assert_eq!(line.split_whitespace().collect::<Vec<_>>().join(" "), expected);
    assert_ne!(rows[9]["state_hash"], rows[10]["state_hash"], "seeds must differ");
}

#[test]
fn a_comparison_that_is_killed_goes_on_and_ends_as_a_clean_one() {
    let desk = lab();
    let mut command = Command::new(THRONG);
    command.args(format!("{COMPARE} --threads 1 --out broken").split(' ')).current_dir(&desk.0);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    while stored(&desk, "broken").len() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    let mut kept = stored(&desk, "broken");
    assert!((3..36).contains(&kept.len()));
    let partial = desk.throng("report broken");
    assert!(partial.status == 1 && partial.out.contains(&format!("{} of 36 runs have no result", 36 - kept.len())));

    // As a power cut could leave one.
    fs::write(kept.pop_first().unwrap().0, "{\"vers").unwrap();
    let resumed = desk.throng(&format!("{COMPARE} --out broken"));
    assert!(
        resumed.status == 0 && resumed.err.contains(&format!("{} of 36 runs are done", kept.len())),
        "{}",
        resumed.err
    );
    let after = stored(&desk, "broken");
    assert!(kept.iter().all(|(path, bytes)| after[path] == *bytes), "none is played twice");
    desk.throng(&format!("{COMPARE} --out clean"));
    assert!(results(&desk, "broken") == results(&desk, "clean"));
}

#[test]
fn shards_under_gnu_parallel_merge_into_the_results_of_one_run() {
    let desk = lab();
    let mut parallel = Command::new("parallel");
    parallel
        .args(["-q", THRONG])
        .args(format!("{COMPARE} --threads 1 --shard {{}}/2 --out part-{{}} ::: 1 2").split(' '));
    assert!(parallel.current_dir(&desk.0).output().expect("GNU parallel is installed").status.success());
    assert_eq!(["part-1", "part-2"].map(|part| stored(&desk, part).len()), [18, 18]);

    let [merged, clean] =
        ["report part-2 part-1 --out merged", &format!("{COMPARE} --out clean")].map(|words| desk.throng(words));
    assert_eq!((merged.status, merged.out.replace("merged", "clean")), (0, clean.out));
    assert!(results(&desk, "merged") == results(&desk, "clean"));
    assert!(desk.throng(&format!("{COMPARE} --out merged")).err.contains("36 of 36 runs are done"));

    desk.throng(&format!("{COMPARE} --shard 2/2 --max-time 1 --out other"));
    let refused = desk.throng("report part-1 other");
    assert!(refused.status == 2 && refused.err.contains("different time limits"), "{}", refused.err);
}

#[test]
fn results_of_other_settings_or_of_a_changed_scenario_are_never_mixed_in() {
    let desk = lab();
    let column = |flags: &str, name: &str| {
        desk.throng(&format!("compare set/maze --methods sector-field --out one{flags}"));
        let [row] = &rows(&desk, "one/results.csv")[..] else { panic!("{flags}") };
        row[name].clone()
    };
    let first = column("", "simulate_ms");
    assert_eq!(column(" --max-time 1", "steps"), "20");
    assert_eq!(column(" --sector-levels 0", "hard_repaths"), "0");
    assert_eq!((column(" --units 7", "arrived"), stored(&desk, "one").len()), ("7".into(), 4));
    assert_eq!(column(" --catch-up", "simulate_ms"), first);
    desk.throng("generate maze --size 64x48 --units 9 --out set/maze --force");
    assert_eq!(column("", "units"), "9");
}

#[test]
fn a_bad_scenario_is_an_error_row_and_the_rest_run() {
    let desk = lab();
    fs::write(desk.0.path().join("set/bad.toml"), "version = 1\nmap = 7").unwrap();
    let outcome = desk.throng("compare set --methods rfg --units 20,3000");
    let rows = rows(&desk, "results/results.csv");
    let arrived: Vec<_> = rows.iter().map(|row| (&*row["arrived"], row["error"].contains("units fit"))).collect();
    assert_eq!(arrived, [("", false), ("", false), ("20", false), ("", true), ("20", false), ("", true)]);
    assert!(outcome.status == 2 && [&rows[0]["error"], &outcome.err].iter().all(|text| text.contains("bad.toml:2:")));
    assert!(
        outcome.out.contains("leave out 4 of 6 problems") && desk.read("results/report.html").contains("bad.toml:2:")
    );
}

#[test]
fn a_method_that_does_not_finish_is_not_flattered() {
    let desk = Desk::new();
    let text = "version = 1\nmap = 'yard.map'\n[[group]]\nunits = { count = 120, around = [5, 10] }\ngoal = { at = [25, 10], radius = 3 }";
    fs::write(desk.0.path().join("crowd.toml"), text).unwrap();
    let limit = desk.throng("run crowd.toml --json").json()["finish_time"].as_f64().unwrap() + 1.0;
    let outcome = desk.throng(&format!("compare crowd.toml --methods rfg,astar --max-time {limit}"));
    assert!(outcome.status == 1 && outcome.out.contains("1.000  >1.0"), "{}", outcome.out);
}

#[cfg(target_os = "linux")]
#[test]
fn chromium_sorts_the_table_finds_the_charts_and_shows_names_as_plain_text() {
    use std::os::unix::fs::MetadataExt;

    const NAME: &str = "=1+1\"><img src=x onerror=alert(1)>&amp;";
    const PROBE: &str = r"<script>addEventListener('load', () => {
        const all = (selector) => [...document.querySelectorAll(selector)];
        const column = (index) => all('#problems tbody tr').map((row) => row.cells[index].textContent);
        const sorted = (index) => (all('#problems button')[index].click(), column(index));
        const drawn = (selector) => all(selector).filter((it) => it.getBoundingClientRect().width > 20).length;
        const found = { names: column(0), units: sorted(1), rising: sorted(3), falling: sorted(3), charts: drawn('svg.chart'),
            curves: drawn('.gallery .chart polyline'), images: all('img').map((it) => it.naturalWidth),
            links: all('#problems a').every((link) => document.querySelector(link.hash).textContent.startsWith(link.textContent)) };
        document.body.textContent = '<<' + encodeURIComponent(JSON.stringify(found)) + '>>';
    })</script>";

    let desk = lab();
    fs::rename(desk.0.path().join("set/maze"), desk.0.path().join("set").join(NAME)).unwrap();
    desk.throng("compare set --methods rfg,astar --units 8,100");
    assert_eq!(rows(&desk, "results/results.csv")[0]["scenario"], format!("'{NAME}/maze-64x48-0"));

    // Alone in a folder, as it must need nothing else.
    let (folder, mut chromium) = (tempfile::tempdir().unwrap(), Command::new("chromium"));
    fs::write(folder.path().join("page.html"), desk.read("results/report.html") + PROBE).unwrap();
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    chromium.args((folder.path().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", desk.0.path().join("profile").display()));
    let output =
        chromium.arg("--dump-dom").arg(folder.path().join("page.html")).output().expect("Chromium is installed");
    let page = String::from_utf8(output.stdout).unwrap();
    let mut parts = page.split("&lt;&lt;").nth(1).and_then(|rest| rest.split("&gt;").next()).expect(&page).split('%');
    let decode = |part: &str| format!("{}{}", char::from(u8::from_str_radix(&part[..2], 16).unwrap()), &part[2..]);
    let found: Value =
        serde_json::from_str(&(parts.next().unwrap().to_owned() + &parts.map(decode).collect::<String>())).unwrap();

    let numbers = |key: &str| -> Vec<f64> {
        found[key].as_array().unwrap().iter().map(|it| it.as_str().unwrap().parse().unwrap()).collect()
    };
    assert_eq!(
        (&found["names"][0], numbers("units")),
        (&format!("{NAME}/maze-64x48-0").into(), vec![8.0, 8.0, 100.0, 100.0])
    );
    assert!(numbers("rising").is_sorted_by(|a, b| a < b) && numbers("falling").is_sorted_by(|a, b| a > b));
    // One for the predictions, one for each scenario's sweep, and one for each problem.
    assert_eq!((&found["charts"], &found["curves"], &found["links"]), (&7.into(), &8.into(), &true.into()));
    assert_eq!(found["images"], Value::from(vec![64; 16]));
}

#[test]
fn a_version_1_experiment_opens_whole_and_a_newer_one_is_refused() {
    let (desk, sample) = (Desk::new(), format!("{SAMPLES}/experiment-v1"));
    assert!(
        Command::new(THRONG)
            .args(["report", &sample, "--out", "new"])
            .current_dir(&desk.0)
            .output()
            .unwrap()
            .status
            .success()
    );
    fs::copy(format!("{sample}/results.csv"), desk.0.path().join("old.csv")).unwrap();
    let (old, new) = (rows(&desk, "old.csv"), rows(&desk, "new/results.csv"));
    assert!(
        new.len() == 2 && old.iter().zip(new).all(|(old, new)| old.iter().all(|(name, value)| new[name] == *value))
    );

    fs::write(desk.0.path().join("new/experiment.json"), "{\"version\": 2}").unwrap();
    assert!(desk.throng("report new").err.contains("experiment.json: has format version 2"));
}

#[test]
fn run_writes_the_same_metrics_on_both_back_ends_and_how_to_repeat_it() {
    let desk = Desk::new();
    for backend in ["gpu", "cpu"] {
        assert_eq!(desk.throng(&format!("run events-v1.toml --seed 3 --backend {backend} --out {backend}")).status, 0);
    }
    let bytes = |path: String| fs::read(desk.0.path().join(path)).unwrap();
    for (file, header) in [
        (
            "units.csv",
            "unit,group,stream,arrival_time,distance,waiting_time,stuck_time,unit_contacts,wall_contacts\n0,0,",
        ),
        ("crossings.csv", "unit,gate,from_region,to_region,time,distance\n"),
        ("gates.csv", "gate,from_region,to_region,time,flow_in,flow_out,queue,predicted\n"),
        ("movement.png", ""),
        ("stuck.png", ""),
    ] {
        let written = bytes(format!("cpu/{file}"));
        assert!(
            written == bytes(format!("gpu/{file}")) && written.starts_with(header.as_bytes()) && written.len() > 150,
            "{file}"
        );
    }

    let [sample, overview] =
        ["metrics-v1.json", "cpu/metrics.json"].map(|file| serde_json::from_str::<Value>(&desk.read(file)).unwrap());
    assert!(keeps_fields(&sample, &overview) && overview["settings"]["seed"] == 3);
    let words: Vec<_> =
        overview["settings"]["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
    assert_eq!(desk.throng(&(words.join(" ") + " --json")).json()["state_hash"], overview["summary"]["state_hash"]);
    let walked: f64 = rows(&desk, "cpu/units.csv").iter().map(|row| row["distance"].parse::<f64>().unwrap()).sum();
    assert!((walked - overview["counters"]["distance"]["total"].as_f64().unwrap()).abs() < 0.01);
}

#[test]
fn a_generated_scenario_names_its_own_command_and_replaces_nothing_unasked() {
    let desk = lab();
    for kind in ["maze", "caverns"] {
        let name = format!("{kind}-64x48-0.toml");
        let text = desk.read(&format!("set/{kind}/{name}"));
        desk.throng(text.lines().next().unwrap().strip_prefix("# throng ").unwrap());
        assert_eq!((desk.read(&name), desk.throng(&format!("run {name}")).status), (text.clone(), 0));
        assert_eq!((desk.throng(&format!("generate {kind} --size 64x48")).status, desk.read(&name)), (2, text));
    }
}

#[test]
fn bad_input_gives_one_error_and_status_2() {
    let desk = lab();
    fs::create_dir(desk.0.path().join("empty")).unwrap();
    for (words, message) in [
        ("compare nowhere", "nowhere: cannot be read"),
        ("compare empty", "empty: holds no scenario"),
        ("compare set --shard 0/2", "K from 1 to N"),
        ("compare set --out yard.map", "cannot be made a folder"),
        ("compare set --backend gpu", "no GPU adapter"),
        ("report set", "set: has no experiment.json"),
        ("generate --size 31", "at least 32 tiles"),
        ("generate --size 99999", "16384"),
        ("generate --size 64 --units 513", "room for 512 units"),
        ("generate maze --size 64 --routes 6", "need a map of at least"),
        ("generate maze --widths 9-3", "the narrowest first"),
        ("generate --openness NaN", "from 0 to 1"),
    ] {
        let outcome = desk.without_adapter(words);
        assert!(
            outcome.status == 2 && outcome.err.contains(message) && outcome.out.is_empty(),
            "{words}: {}",
            outcome.err
        );
    }
}
