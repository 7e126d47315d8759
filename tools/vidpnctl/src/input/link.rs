// SPDX-License-Identifier: GPL-2.0

//! A question with no file: the command line names a link, and the monitors that are on it.

use super::{
    description::Checked,
    file,
    head::{self, Head},
    listing::Listed,
    spelling,
    unknown::{Open, OpenKeys, Part, UNKNOWN},
};
use crate::{backend::adapter::Origin, output::warn};
use anyhow::{anyhow, bail, ensure, Result};
use clap::Args;
use std::path::{Path, PathBuf};
use vidpn_model::{
    description::{self, Description, FileKey, LinkKey, TargetKey},
    monitor::{Blanking, Request},
    network::{ConnectorKind, Standard},
};

/// The value of `--standard`. An unknown link is DisplayPort.
#[derive(Clone, Copy)]
pub struct LinkStandard(Option<Standard>);

impl LinkStandard {
    fn parse(text: &str) -> Result<Self> {
        let is_known = !text.trim().eq_ignore_ascii_case(UNKNOWN);
        is_known
            .then(|| spelling::standard(text))
            .transpose()
            .map(Self)
    }

    pub fn name(self) -> &'static str {
        self.0.map_or(UNKNOWN, Standard::name)
    }
}

#[derive(Args)]
pub struct LinkOptions {
    /// Answer for one link, such as "DP 1.4", HBR2, "HDMI 2.0" or unknown; needs no driver and no file
    #[arg(long, short, value_parser = LinkStandard::parse, conflicts_with = "file")]
    pub standard: Option<LinkStandard>,

    /// That link's DisplayPort lanes: 1, 2 or 4
    #[arg(long, requires = "standard")]
    pub lanes: Option<String>,

    /// That link can compress with DSC
    #[arg(long, requires = "standard")]
    pub dsc: bool,

    /// That link is a dock's, even with one monitor
    #[arg(long, requires = "standard")]
    pub mst: bool,

    /// The socket of each HDMI monitor on that DisplayPort link, such as "HDMI 2.0"
    #[arg(long, value_name = "STANDARD", value_parser = spelling::standard, requires = "standard")]
    pub socket: Option<Standard>,

    /// A monitor on that link, or all those of a listing such as xrandr --verbose
    #[arg(long, short, value_name = "FILE", requires = "standard")]
    pub edid: Vec<PathBuf>,
}

/// The heads of a command line.
#[derive(Clone, Copy, Default)]
pub struct Words<'a> {
    /// The arguments, of which the first may be a file.
    pub heads: &'a [String],
    /// The heads that follow `--pin`.
    pub pins: &'a [String],
    /// Whether monitors that no head names are lit too. A `MODE` or a `FILE` by itself then only
    /// adds a monitor.
    pub lights_all: bool,
}

const LINK: &str = "cable";

/// The option of a head that gives the mode which its monitor is made up from.
pub const MONITOR: &str = "monitor";

/// A monitor that is named by one mode also has its size at those of these rates that are lower, so
/// that a "no" comes with something that works.
const LOWER_HZ: [u32; 5] = [144, 120, 100, 60, 30];

/// The description that a command line adds up to.
struct Question {
    description: Description,
    kind: ConnectorKind,
    /// The timing of the modes that name none.
    plain: Blanking,
    connectors: Vec<String>,
    /// By target: what its file calls its connector.
    labels: Vec<Option<String>>,
    origins: Vec<Origin>,
    /// The targets whose monitors have come from files.
    unknown_ranges: Vec<usize>,
    /// The files of `--edid` that no head has named yet, each with its connectors.
    unclaimed: Vec<(PathBuf, Vec<String>)>,
}

fn explain(error: description::Error) -> anyhow::Error {
    match LinkKey::from_name(error.key) {
        Some(key) => anyhow!("--{key}: {}", error.problem),
        None => anyhow!("{}", error.problem),
    }
}

fn is_built_in(monitor: &Listed) -> bool {
    let kind = monitor.connector.as_deref().and_then(spelling::kind_of);
    matches!(
        kind,
        Some(ConnectorKind::Edp | ConnectorKind::Lvds | ConnectorKind::Dsi)
    )
}

/// Takes the option [`MONITOR`] out of the `fields` of a head, and returns its mode.
fn take_monitor(fields: &mut Vec<String>) -> Result<Option<Request>> {
    let is_it = |field: &String| field.to_lowercase().starts_with(&format!("{MONITOR}="));
    let Some(index) = fields.iter().skip(1).position(is_it) else {
        return Ok(None);
    };
    let field = fields.remove(index + 1);
    let mode = field.split_once('=').map_or("", |(_, mode)| mode);
    spelling::mode(mode).map(Some)
}

impl Question {
    fn new(standard: Standard, options: &LinkOptions) -> Result<Self, description::Error> {
        let mut description = Description::new("question")?;
        description.add_link(LINK)?;
        description.set_link(LINK, LinkKey::Standard, standard.name())?;
        description.set_link(LINK, LinkKey::Lanes, options.lanes.as_deref().unwrap_or(""))?;
        description.set_link(LINK, LinkKey::Dsc, if options.dsc { "1" } else { "" })?;
        description.set_link(LINK, LinkKey::Mst, if options.mst { "1" } else { "" })?;
        Ok(Self {
            description,
            kind: if standard.is_hdmi() {
                ConnectorKind::HdmiA
            } else {
                ConnectorKind::DisplayPort
            },
            plain: Blanking::plain(Some(standard), None),
            connectors: Vec::new(),
            labels: Vec::new(),
            origins: Vec::new(),
            unknown_ranges: Vec::new(),
            unclaimed: Vec::new(),
        })
    }

    fn has(&self, connector: &str) -> bool {
        self.connectors
            .iter()
            .any(|known| known.eq_ignore_ascii_case(connector))
    }

    /// Adds a target with its monitor, and returns its connector: `wanted`, if that is free.
    fn add(&mut self, wanted: Option<&str>, key: FileKey, file: &[u8]) -> Result<String> {
        let index = self.connectors.len();
        let to = &mut self.description;
        to.add_target(index).map_err(explain)?;
        to.set_target(index, TargetKey::Link, LINK)
            .map_err(explain)?;
        to.set_target(index, TargetKey::Type, self.kind.name())
            .map_err(explain)?;
        to.set_file(index, key, file).map_err(explain)?;
        let numbered = (1..).map(|number| format!("{}-{number}", self.kind));
        let mut names = wanted.map(String::from).into_iter().chain(numbered);
        let name = names
            .find(|name| spelling::is_connector(name) && !self.has(name))
            .unwrap_or_default();
        self.connectors.push(name.clone());
        self.labels.push(wanted.map(String::from));
        self.origins.push(Origin::Connector);
        Ok(name)
    }

    fn add_edids(&mut self, file: &Path) -> Result<Vec<String>> {
        let mut all = file::read_monitors(file)?;
        if !all.iter().all(is_built_in) {
            for panel in all.iter().filter(|found| is_built_in(found)) {
                let name = panel.connector.as_deref().unwrap_or_default();
                warn(format_args!(
                    "{}: leaving out {name}, as a built-in panel is on no cable",
                    file.display()
                ));
            }
            all.retain(|found| !is_built_in(found));
        }
        all.iter().map(|listed| self.add_listed(listed)).collect()
    }

    fn add_listed(&mut self, listed: &Listed) -> Result<String> {
        let connector = listed.connector.as_deref();
        self.unknown_ranges.push(self.connectors.len());
        if !listed.edid.is_empty() {
            return self.add(connector, FileKey::Edid, &listed.edid);
        }
        let list = spelling::mode_list(&listed.modes, self.plain)?;
        self.add(connector, FileKey::Modes, list.as_bytes())
    }

    fn add_mode(
        &mut self,
        connector: Option<&str>,
        mode: Request,
        plain: Blanking,
    ) -> Result<String> {
        let is_lower = |hz: &u32| hz * 1000 + 500 < mode.refresh_millihz.unwrap_or(60_000);
        let lower = LOWER_HZ.into_iter().filter(is_lower).map(|hz| Request {
            refresh_millihz: Some(hz * 1000),
            blanking: Blanking::Usual,
            ..mode
        });
        let list = spelling::mode_list(&Vec::from_iter([mode].into_iter().chain(lower)), plain)?;
        let name = self.add(connector, FileKey::Modes, list.as_bytes())?;
        self.origins[self.connectors.len() - 1] = Origin::Mode;
        Ok(name)
    }

    /// Returns the connectors of the monitors in the `file` of a head. They are added, unless
    /// `--edid` has done that.
    fn add_file(&mut self, file: &str) -> Result<Vec<String>> {
        let path = Path::new(file);
        if let Some(index) = self.unclaimed.iter().position(|(given, _)| given == path) {
            return Ok(self.unclaimed.remove(index).1);
        }
        let first = self.connectors.len();
        let added = self.add_edids(path)?;
        // No argument can start as standard input's name does, and hold a mode too.
        for place in (0..added.len()).filter(|_| !file.starts_with('-')) {
            let label = self.labels[first + place].clone();
            self.origins[first + place] = Origin::File(match added.len() {
                1 => file.to_owned(),
                _ => format!("{file}#{}", label.unwrap_or((place + 1).to_string())),
            });
        }
        Ok(added)
    }

    /// Adds the monitors that `text` names, and returns its heads. It is `MODE`, `FILE`, `FILE=MODE`
    /// or `CONNECTOR=MODE`, and options may follow. With `is_open`, the first two pin no mode.
    fn heads(&mut self, text: &str, plain: Blanking, is_open: bool) -> Result<Vec<Head>> {
        let mut fields = head::fields(text);
        let monitor = take_monitor(&mut fields)?;
        let (left, mode) = fields[0]
            .split_once('=')
            .map_or((&*fields[0], None), |(l, m)| (l, Some(m)));
        let is_open = is_open && mode.is_none();
        let is_new = !self.has(left);
        let is_file = file::exists(Path::new(left));
        let (connectors, mode) = match (mode, spelling::mode(mode.unwrap_or(left))) {
            (Some(mode), _) if self.has(left) => (vec![left.to_owned()], mode),
            (None, Ok(mode)) => (vec![self.add_mode(None, mode, plain)?], left),
            (mode, _) if is_file => (self.add_file(left)?, mode.unwrap_or("preferred")),
            (Some(text), mode)
                if spelling::is_connector(left) && spelling::kind_of(left).is_some() =>
            {
                // A dark monitor still shares the link.
                let is_off = text.trim().eq_ignore_ascii_case("off");
                let mode = match monitor {
                    Some(best) => Ok(best),
                    None if is_off => spelling::mode("1080p"),
                    None => mode,
                };
                (vec![self.add_mode(Some(left), mode?, plain)?], text)
            }
            (None, Err(error)) => bail!("there is no file of that name, and as a mode: {error}"),
            (Some(_), _) => {
                bail!("there is no file {left}, and it is not a connector's name such as DP-1")
            }
        };
        ensure!(
            monitor.is_none() || (is_new && connectors == [left]),
            "{MONITOR} needs a connector that has no monitor yet, as in DP-1=any,{MONITOR}=4K@60"
        );
        if is_open && fields.len() == 1 {
            return Ok(Vec::new());
        }
        let mode = if is_open { "any" } else { mode };
        let head = |connector: &String| {
            let fields = [format!("{connector}={mode}")]
                .into_iter()
                .chain(fields[1..].iter().cloned());
            Vec::from_iter(fields).join(",").parse()
        };
        connectors.iter().map(head).collect()
    }
}

/// Gives `standard` to each socket that is unknown, which is that of an HDMI monitor.
fn set_sockets(checked: &mut Checked, standard: Standard) -> Result<()> {
    ensure!(standard.is_hdmi(), "--socket: expected a standard of HDMI");
    let count = checked.unknowns.len();
    for unknown in std::mem::take(&mut checked.unknowns) {
        let Part::Socket(index) = unknown.part else {
            checked.unknowns.push(unknown);
            continue;
        };
        let to = &mut checked.description;
        to.set_target(index, TargetKey::Standard, standard.name())
            .map_err(explain)?;
    }
    ensure!(
        checked.unknowns.len() < count,
        "--socket needs the EDID of an HDMI monitor on a DisplayPort link"
    );
    checked.adapter = checked.build()?;
    Ok(())
}

/// Returns the description that a link of `standard` makes with the monitors of `--edid` and of
/// `words`, and the heads of those.
pub fn ask(
    LinkStandard(known): LinkStandard,
    options: &LinkOptions,
    words: Words<'_>,
) -> Result<(Checked, Vec<Head>)> {
    let standard = known.unwrap_or(Standard::Dp14);
    let mut question = Question::new(standard, options).map_err(explain)?;
    for file in &options.edid {
        let connectors = question.add_edids(file)?;
        let is_named = |name: &String| {
            let mut all = words.heads.iter().chain(words.pins);
            all.any(|head| {
                head.split_once('=')
                    .is_some_and(|(left, _)| left.eq_ignore_ascii_case(name))
            })
        };
        if !words.lights_all && !connectors.iter().any(is_named) {
            question.unclaimed.push((file.clone(), connectors));
        }
    }
    let given = question.connectors.clone();
    let mut parsed: Vec<Head> = Vec::new();
    let heads = words.heads.iter().map(|text| (text, words.lights_all));
    for (text, is_open) in heads.chain(words.pins.iter().map(|text| (text, false))) {
        let heads = question.heads(text, Blanking::plain(Some(standard), None), is_open);
        parsed.extend(heads.map_err(|error| error.context(text.clone()))?);
    }
    // A mode beside `--edid` is most likely meant for that monitor, but has made another.
    let is_named = |name: &&String| {
        parsed
            .iter()
            .any(|head| head.connector.eq_ignore_ascii_case(name))
    };
    if let Some(name) = given.iter().find(|name| !is_named(name)) {
        ensure!(
            words.lights_all || question.connectors.len() == given.len(),
            "{name}, from --edid, would stay dark while another monitor is added; write {name}=MODE, {name}=preferred or {name}=off"
        );
    }
    ensure!(
        !question.connectors.is_empty(),
        "name each monitor by its best mode, such as 4K@60, or by the file of its EDID"
    );
    let mut checked = Checked::new(question.description, question.connectors).map_err(explain)?;
    checked.origins = question.origins;
    checked.unknown_ranges = question.unknown_ranges;
    let mut keys = OpenKeys::default();
    if known.is_none() {
        let link = Part::Link(checked.adapter.links[0]);
        keys.add(link, LinkKey::Standard.name(), Open::Unknown)?;
    }
    checked.leave_open(&keys).map_err(explain)?;
    if let Some(standard) = options.socket {
        set_sockets(&mut checked, standard)?;
    }
    Ok((checked, parsed))
}
