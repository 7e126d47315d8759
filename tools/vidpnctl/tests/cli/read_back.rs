// SPDX-License-Identifier: GPL-2.0

//! Every mode and head that is printed reads back to the same answer, on seeded random questions.

use crate::{
    cases::{edids, monitors},
    *,
};
use proptest::{
    prelude::RngCore,
    test_runner::{RngAlgorithm, TestRng},
};
use std::collections::HashMap;

/// Modes as people type them, with each kind of timing.
const MODES: [&str; 16] = [
    "4K@60",
    "4K@120",
    "4K@59.94",
    "3840x2160R@60",
    "3840x2160R2@120",
    "2560x1440R2@59.94",
    "2560x1440R@143.5",
    "1440p144",
    "1080p60",
    "1080p240",
    "1920x1200",
    "800x600@60",
    "2556x1179@119.997",
    "5K",
    "8K@30",
    "Modeline 297.5 1920 2008 2052 2200 1080 1084 1089 1125 +hsync -vsync",
];

const OPTIONS: [&str; 7] = [
    ",bpc=10",
    ",rotation=90",
    ",format=XRGB2101010",
    ",picture=1280x720",
    ",picture=16000x16000,scaling=centred",
    ",scaling=any,rotation=any",
    ",format=any",
];

struct Dice(TestRng);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    fn pick<T: Clone>(&mut self, values: &[T]) -> T {
        values[self.below(values.len())].clone()
    }

    fn options(&mut self) -> &'static str {
        OPTIONS.get(self.below(2 * OPTIONS.len())).unwrap_or(&"")
    }
}

/// What questions are about, and how many of each verdict have been read back.
struct Subject<'a> {
    folder: &'a Folder,
    flags: String,
    /// The answers so far, since the text and the JSON lead to the same questions.
    known: HashMap<String, Json>,
    counts: &'a mut [usize; 2],
}

fn items(list: &Json) -> &[Json] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Returns all that a report says of its heads, but for the sources that the driver picks.
fn figures(heads: &Json) -> Vec<Json> {
    let keys = [
        "head",
        "pixel_clock_khz",
        "picture",
        "format",
        "scaling",
        "rotation",
        "encoding",
    ];
    let of = |head: &Json| json!(keys.map(|key| &head[key]));
    let mut all = Vec::from_iter(items(heads).iter().map(of));
    all.sort_by_key(Json::to_string);
    all
}

/// Returns the heads that follow `label` in `text`, as a shell would split them.
fn heads_after(text: &str, label: &str) -> Option<Vec<String>> {
    let line = text.split_once(label)?.1.lines().next()?;
    let words = shlex::split(line.trim_end_matches("(unscaled)")).unwrap();
    words.iter().all(|word| word.contains('=')).then_some(words)
}

impl Subject<'_> {
    fn line(&self, command: &str, heads: &[String]) -> String {
        let heads = shlex::try_join(heads.iter().map(String::as_str)).unwrap();
        format!("{command} {} {heads}", self.flags)
    }

    fn json(&mut self, command: &str, heads: &[String]) -> Json {
        let line = self.line(&format!("--json {command}"), heads);
        let ask = || {
            let run = self.folder.run(&line);
            assert_ne!(run.status, 2, "{line}: {}", run.stderr);
            run.json()
        };
        self.known.entry(line.clone()).or_insert_with(ask).clone()
    }

    fn text(&self, command: &str, heads: &[String]) -> String {
        self.folder.run(&self.line(command, heads)).stdout
    }

    /// Checks `printed`, which must get the verdict `works`, and be the `heads` of the JSON.
    fn read_back(&mut self, printed: &[String], works: bool, heads: &Json, context: &str) -> Json {
        let again = self.json("check", printed);
        let context = format!("{} from {context}", self.line("check", printed));
        assert_eq!(again["works"], works, "{context}");
        assert_eq!(figures(&again["heads"]), figures(heads), "{context}");
        let mut lit = Vec::from_iter(printed.iter().filter(|head| !head.ends_with("=off")));
        let mut in_json = texts(heads, "head");
        lit.sort();
        in_json.sort();
        assert_eq!(lit, in_json, "{context}");
        self.counts[usize::from(works)] += 1;
        again
    }

    /// Reads back each line of heads in the answer of `check` or `recommend`.
    fn configuration(&mut self, command: &str, heads: &[String]) {
        let report = self.json(command, heads);
        let text = self.text(command, heads);
        let context = format!("{}:\n{text}", self.line(command, heads));
        let is_refused = !report["reason"].is_null();
        let is_open = report["verdict"] == "cannot tell";
        let nearest = if is_open { "At least:" } else { "Nearest:" };
        let (label, works) = match (is_refused, report["unlit"].is_null()) {
            (false, _) if is_open && !report["at_best"].is_null() => (nearest, true),
            _ if is_open => ("Cannot tell:", false),
            (true, _) => ("No:", false),
            (false, true) => ("Works:", true),
            (false, false) => (nearest, true),
        };
        if !items(&report["heads"]).is_empty() {
            let printed = heads_after(&text, label).expect(&context);
            let again = self.read_back(&printed, works, &report["heads"], &context);
            for key in ["limit", "needed", "available"] {
                assert_eq!(again["reason"][key], report["reason"][key], "{context}");
            }
        }
        if !items(&report["nearest"]).is_empty() {
            let printed = heads_after(&text, nearest).expect(&context);
            self.read_back(&printed, true, &report["nearest"], &context);
        }
        if let Some(printed) = heads_after(&text, "takes that:") {
            assert_ne!(self.json("check", &printed)["verdict"], "no", "{context}");
        }
    }

    /// Pins some rows of `modes`, of which the text and the JSON must have the same.
    fn modes(&mut self, dice: &mut Dice) {
        let report = self.json("modes", &[]);
        let text = self.text("modes --all", &[]);
        for sets in items(&report["connectors"]) {
            let connector = sets["connector"].as_str().unwrap();
            let rows = text
                .lines()
                .filter_map(|line| line.strip_prefix(&format!("{connector}  ")));
            let labels = Vec::from_iter(rows.filter_map(|row| row.split_whitespace().next()));
            assert_eq!(labels, texts(&sets["modes"], "mode"));

            // A refused mode beside one of its size and rate is the likeliest to be misread.
            let modes = items(&sets["modes"]);
            let refused = modes.iter().filter(|mode| mode["works"] == false).take(3);
            for mode in refused.chain([&dice.pick(modes)]) {
                let head = [format!("{connector}={}", mode["mode"].as_str().unwrap())];
                let again = self.json("modes", &head);
                let context = self.line("modes", &head);
                assert_eq!(again["works"], mode["works"], "{context}");
                let own = items(&again["connectors"]).iter();
                for pinned in own.filter(|sets| sets["connector"] == connector) {
                    let clock = &pinned["modes"][0]["pixel_clock_khz"];
                    assert_eq!(clock, &mode["pixel_clock_khz"], "{context}");
                }
                self.counts[usize::from(mode["works"] == true)] += 1;
            }
        }
    }

    /// Returns the connectors, after reading back some of the modes that `show` gives for them.
    fn show(&mut self, dice: &mut Dice) -> Vec<(String, Vec<String>)> {
        let report = self.json("show", &[]);
        let text = self.text("show", &[]);
        let mut connectors = Vec::new();
        for target in items(&report["adapters"][0]["targets"]) {
            let connector = target["connector"].as_str().unwrap();
            let modes = [items(&target["tile"]["modes"]), items(&target["modes"])].concat();
            let preferred = modes.iter().find(|mode| mode["preferred"] == true).unwrap();
            assert!(text.contains(preferred["mode"].as_str().unwrap()), "{text}");
            for mode in [preferred, &dice.pick(&modes)] {
                let head = [format!("{connector}={}", mode["mode"].as_str().unwrap())];
                let again = self.json("check", &head);
                let heads = items(&again["heads"]).iter();
                let khz: u64 = heads.map(|h| h["pixel_clock_khz"].as_u64().unwrap()).sum();
                // A short mode stands for another of its size and rate only if it is refused.
                if mode["pixel_clock_khz"] != khz {
                    let exact = [format!("{},clock={}", head[0], mode["pixel_clock_khz"])];
                    let refused = self.json("check", &exact);
                    assert_eq!(refused["works"], false, "{}", self.line("check", &exact));
                }
            }
            let own = items(&target["modes"]).iter();
            let exact = |mode: &Json| {
                let short = mode["mode"].as_str().unwrap().split(',').next().unwrap();
                format!("{short},clock={}", mode["pixel_clock_khz"])
            };
            connectors.push((connector.to_owned(), own.take(8).map(exact).collect()));
        }
        connectors
    }
}

/// Runs `property` on `cases` seeded cases, which `VIDPN_CASES` multiplies.
fn for_each_case(cases: usize, property: impl Fn(&mut Dice, &mut Subject)) {
    let cases = cases * std::env::var("VIDPN_CASES").map_or(1, |n| n.parse().unwrap());
    let mut dice = Dice(TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let folder = Folder::new();
    for (name, bytes) in monitors::made_up_files() {
        folder.write(name, bytes);
    }
    folder.write("my monitor", edids::monitor_4k144());
    let mut counts = [0; 2];
    for _ in 0..cases {
        folder.write("random", edids::random(|| dice.below(256) as u8));
        let mut subject = Subject {
            folder: &folder,
            flags: dice
                .pick(&["", "", "", "--driver i915 ", "--driver amdgpu "])
                .to_owned(),
            known: HashMap::new(),
            counts: &mut counts,
        };
        property(&mut dice, &mut subject);
    }
    assert!(counts.iter().all(|&count| count >= cases / 4), "{counts:?}");
}

const FILES: [&str; 5] = ["tv", "tv8k", "formula", "my monitor", "random"];

#[test]
fn heads_read_back_on_a_link_that_the_command_line_names() {
    for_each_case(24, |dice, subject| {
        let standard = dice.pick(&[
            "HBR2",
            "HBR3",
            "HBR3 --dsc",
            "HBR --lanes 2",
            "HDMI2.0",
            "HDMI2.1",
        ]);
        subject.flags += &format!("--standard {standard}");
        let count = if standard.contains("HDMI") {
            1
        } else {
            1 + dice.below(3)
        };
        let mut head = || match dice.below(4) {
            0 => format!(
                "{}={}{}",
                dice.pick(&FILES),
                dice.pick(&MODES),
                dice.options()
            ),
            1 => dice.pick(&FILES).to_owned(),
            _ => format!("{}{}", dice.pick(&MODES), dice.options()),
        };
        let heads = Vec::from_iter((0..count).map(|_| head()));
        subject.configuration(dice.pick(&["check", "check", "recommend"]), &heads);
    });
}

#[test]
fn modes_and_heads_read_back_on_a_description() {
    for_each_case(6, |dice, subject| {
        let mut monitors = vec![format!("edid = '{}'", dice.pick(&FILES))];
        monitors.extend(match dice.below(3) {
            0 => vec!["edid = 'left'".to_owned(), "edid = 'right'".to_owned()],
            1 => vec![format!("modes = {:?}", [0; 3].map(|_| dice.pick(&MODES)))],
            _ => vec!["edid = 'my monitor'".to_owned()],
        });
        let link = dice.pick(&[
            "standard = 'HBR2'",
            "standard = 'UHBR10'",
            "bandwidth_mbps = 14000",
        ]);
        let target = |keys: &String| format!("[[targets]]\ntype = 'DP'\nlink = 'a'\n{keys}\n");
        let targets = String::from_iter(monitors.iter().map(target));
        let description = format!("name = 'a'\nlinks.a.{link}\n{targets}");
        println!("{description}");
        subject.folder.write("a.toml", description);

        let driver = std::mem::replace(&mut subject.flags, "--file a.toml".to_owned());
        let connectors = subject.show(dice);
        subject.flags.insert_str(0, &driver);
        subject.modes(dice);
        subject.configuration("recommend", &[]);
        for _ in 0..2 {
            let sources = dice.below(4) == 0;
            let head = |(connector, own): &(String, Vec<String>)| {
                // A mode of a whole tiled monitor cannot stand beside a head for its other tile.
                let typed = dice.pick(&MODES).replace("5K", "any");
                let mode = if dice.below(2) == 0 {
                    typed
                } else {
                    dice.pick(own)
                };
                let source = sources.then(|| format!(",source={}", dice.below(2)));
                format!(
                    "{connector}={mode}{}{}",
                    dice.options(),
                    source.unwrap_or_default()
                )
            };
            let heads = Vec::from_iter(connectors.iter().map(head));
            subject.configuration("check", &heads);
        }
    });
}
