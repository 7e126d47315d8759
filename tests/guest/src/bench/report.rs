// SPDX-License-Identifier: GPL-2.0

//! The benchmark's results, as a table and as a chart.

/// One piece of work, with the seconds that it took vidpn and its peer in each round.
pub struct Row {
    work: &'static str,
    peer: &'static str,
    /// The largest ratio that is good enough. A floor has none.
    target: Option<f64>,
    samples: [Vec<f64>; 2],
    /// The median of the rounds' ratios. A host's speed drifts, but little within one round.
    ratio: f64,
    /// Whether the samples are instructions, and not seconds.
    is_counted: bool,
}

impl Row {
    pub fn new(
        work: &'static str,
        peer: &'static str,
        target: Option<f64>,
        mut samples: [Vec<f64>; 2],
    ) -> Self {
        let mut ratios = Vec::from_iter(samples[0].iter().zip(&samples[1]).map(|(a, b)| a / b));
        ratios.sort_by(f64::total_cmp);
        samples.iter_mut().for_each(|s| s.sort_by(f64::total_cmp));
        Self {
            work,
            peer,
            target,
            samples,
            ratio: ratios[ratios.len() / 2],
            is_counted: false,
        }
    }

    /// Marks the samples as counts of instructions, for which there is no target.
    pub fn of_instructions(self) -> Self {
        Self {
            target: None,
            is_counted: true,
            ..self
        }
    }

    fn median(&self, side: usize) -> f64 {
        self.samples[side][self.samples[side].len() / 2]
    }

    pub fn is_missed(&self) -> bool {
        self.target.is_some_and(|target| self.ratio > target)
    }

    fn spread(&self, side: usize) -> String {
        let samples = &self.samples[side];
        let scale = if self.is_counted { 1.0 } else { 1e6 };
        let [median, least, most] =
            [self.median(side), samples[0], samples[samples.len() - 1]].map(|s| s * scale);
        format!("{median:.0} ({least:.0} to {most:.0})")
    }
}

#[derive(Default)]
pub struct Report(Vec<Row>);

impl Report {
    pub fn add(&mut self, row: Row) {
        if self.0.last().map(|last| last.is_counted) != Some(row.is_counted) {
            let unit = if row.is_counted {
                "The guest's instructions"
            } else {
                "Microseconds"
            };
            println!("\n{unit}: the median of the rounds, and their range");
            println!(
                "{:28}{:12}{:32}{:32}ratio  target",
                "work", "peer", "vidpn", "peer"
            );
        }
        let verdict = row.target.map_or(String::new(), |target| {
            let met = if row.is_missed() { "MISSED" } else { "met" };
            format!("{target:.2} {met}")
        });
        let [ours, theirs] = [0, 1].map(|side| row.spread(side));
        let (work, peer, ratio) = (row.work, row.peer, row.ratio);
        println!("{work:28}{peer:12}{ours:32}{theirs:32}{ratio:.3}  {verdict}");
        self.0.push(row);
    }

    /// Prints a line under the last row.
    pub fn note(&self, note: &str) {
        println!("    {note}");
    }

    /// Returns an SVG with a bar for each ratio that has a target.
    pub fn chart(&self) -> String {
        const LEFT: f64 = 290.0;
        const UNIT: f64 = 320.0;
        const PITCH: usize = 22;
        let rows = self.0.iter().filter_map(|row| Some((row, row.target?)));
        let mut shapes = Vec::new();
        for (index, (row, target)) in rows.enumerate() {
            let (y, ratio) = (34 + PITCH * index, row.ratio);
            let (length, mark) = (UNIT * ratio.min(1.5), LEFT + UNIT * target);
            let colour = if row.is_missed() {
                "#dd6b20"
            } else {
                "#2b6cb0"
            };
            let (work, peer, line, end) = (row.work, row.peer, y + 12, LEFT - 8.0);
            shapes.push(format!(
                r#"<text x="{end}" y="{line}" text-anchor="end">{work} / {peer}</text>
<rect x="{LEFT}" y="{y}" width="{length:.0}" height="15" fill="{colour}"/>
<path d="M{mark:.0} {y} m0 -2 v19" stroke="black" stroke-width="2"/>
<text x="790" y="{line}">{ratio:.2}</text>"#
            ));
        }
        let (height, peer) = (40 + PITCH * shapes.len(), LEFT + UNIT);
        let shapes = shapes.join("\n");
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- SPDX-License-Identifier: GPL-2.0 -->
<svg xmlns="http://www.w3.org/2000/svg" width="830" height="{height}"
 font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
<text x="8" y="18">vidpn's time as a share of its peer's. Black marks are the targets.</text>
<path d="M{peer} 24 V{height}" stroke="gray" stroke-dasharray="3"/>
<text x="{peer}" y="18" text-anchor="middle">the peer</text>
{shapes}
</svg>
"#
        )
    }
}
