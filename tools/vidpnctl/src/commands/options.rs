// SPDX-License-Identifier: GPL-2.0

//! The options that several commands share, and the adapters that those choose.

use crate::{
    backend::{adapter::Adapter, card},
    input::{
        description::{self, Checked},
        driver::Driver,
        file,
        head::Head,
        link::{self, LinkOptions, Words},
        machine, spelling,
    },
    output::{self, reply::Reply, Report},
    question::{Adapters, Answer},
};
use anyhow::{anyhow, bail, ensure, Context, Result};
use clap::Args;
use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

/// The help on heads.
pub const HEADS: &str = "\
A head is CONNECTOR=MODE, or =any, =preferred or =off. With --standard it may also be a MODE, the \
FILE of an EDID, or FILE=MODE. Otherwise the first may be the FILE of a description or of a listing \
such as xrandr --verbose. A FILE of - is standard input.

A MODE is such as 2560x1440@144, 4K@60, 1080p60 or a modeline; 3840x2160R@60 and 3840x2160R2@120 \
have reduced blanking. A head is a plain desktop unless options follow, each after a comma:
  picture=WIDTHxHEIGHT   the size that is drawn, if not the mode's
  scaling=KIND           identity, centred, stretched, aspect, custom or any
  rotation=DEGREES       0, 90, 180, 270 or any
  format=NAME            XRGB8888, RGB565 and so on, or any
  bpc=BITS               bits a channel on the link
  source=NUMBER          from 0: the same for clones; for every head or none
  clock=KHZ              picks among a monitor's modes of one size and rate
  variant=NUMBER         picks among those that have the same clock too
  monitor=MODE           with --standard, the best mode of its monitor";

// How to supply a missing fact, by where the description has come from.
const FILE_ADVICE: &str = "put what the spec sheets say into the description";
const LINK_ADVICE: &str =
    "give --standard, --lanes, --dsc and --socket as the spec sheets have them";
const LISTING_ADVICE: &str =
    "save vidpnctl describe --from FILE, put in what the spec sheets say, and ask with --file";
const MACHINE_ADVICE: &str =
    "save vidpnctl describe, which reads more as root, put in what the spec sheets say, \
     and ask with --file";

const NO_MACHINE: &str = "\
there is no vidpn adapter either. Give --file what vidpnctl describe prints on a machine with monitors,
or name a link and its modes:
  vidpnctl check --standard \"DP 1.4\" 4K@60 4K@60";

// The options of every command. clap would print a doc comment on such a struct as help.
#[derive(Args)]
pub struct Global {
    /// Report in JSON
    #[arg(long, global = true)]
    pub json: bool,

    /// The adapter, where there are several: /dev/dri/card1, card1 or a virtual adapter's name
    #[arg(long, short, global = true)]
    pub device: Option<String>,
}

impl Global {
    pub fn device(&self) -> Option<&str> {
        self.device.as_deref()
    }

    /// Prints a report in the form that was asked for, and returns whether its answer is yes.
    pub fn print(&self, report: impl Report) -> Result<bool> {
        output::print(self.json, report)
    }

    /// Prints the reply to a question, and returns the exit status of its verdict.
    pub fn reply(&self, reply: Reply<impl Answer>) -> Result<ExitCode> {
        let status = reply.verdict().into();
        self.print(reply).map(|_| status)
    }
}

// The options that put a question to a description or a link, and not to the driver.
#[derive(Args)]
pub struct Offline {
    /// Answer for the adapter that this file describes, or - for standard input; needs no driver
    #[arg(long, short, value_name = "FILE.toml")]
    pub file: Option<PathBuf>,

    /// Answer for the machine whose /sys/class/drm this is
    #[arg(long, value_name = "DIR", conflicts_with_all = ["file", "standard"])]
    sysfs: Option<PathBuf>,

    #[command(flatten)]
    link: LinkOptions,
}

// The options of `check`, `modes` and `recommend`.
#[derive(Args)]
pub struct Asked {
    #[command(flatten)]
    offline: Offline,

    /// Answer as this driver would, and not as the standards allow
    #[arg(long, value_name = "NAME", ignore_case = true)]
    driver: Option<Driver>,
}

/// What a question is about.
enum Subject {
    Cards(Vec<Adapter>),
    /// A description, where it is from, and how to supply a fact that it lacks.
    Described(Box<Checked>, PathBuf, &'static str),
}

impl Subject {
    fn described(checked: Checked, origin: &Path, advice: &'static str) -> Self {
        Self::Described(Box::new(checked), file::name(origin).into(), advice)
    }

    fn machine(sysfs: Option<&Path>, card: Option<&str>) -> Result<Self> {
        let sysfs = sysfs.unwrap_or(Path::new(machine::SYSFS));
        let checked = machine::description_at(sysfs, card)?;
        Ok(Self::described(checked, sysfs, MACHINE_ADVICE))
    }

    /// Returns the card that `device` names, or else all of vidpn's, or else this machine.
    fn local(device: Option<&str>) -> Result<Self> {
        let Some(device) = device else {
            if card::candidates().is_empty() {
                return Self::machine(None, None)
                    .map_err(|error| anyhow!("{error:#};\n{NO_MACHINE}"));
            }
            return Ok(Self::Cards(Adapter::open_all()?));
        };
        match card::of_other_driver(device) {
            Some(card) => Self::machine(None, Some(&card)),
            None => Ok(Self::Cards(vec![Adapter::open(device)?])),
        }
    }

    /// Returns what the command line asks about, and its heads.
    fn new(global: &Global, offline: &Offline, words: Words<'_>) -> Result<(Self, Vec<Head>)> {
        let device = global.device();
        if let Some(standard) = offline.link.standard {
            ensure!(device.is_none(), "give --standard or --device, not both");
            let (checked, heads) = link::ask(standard, &offline.link, words)?;
            let origin = Path::new(standard.name());
            return Ok((Self::described(checked, origin, LINK_ADVICE), heads));
        }
        let is_file = |word: &&String| !word.contains('=') && file::exists(Path::new(word));
        let is_named = offline.file.is_some() || offline.sysfs.is_some() || device.is_some();
        let listing = words.heads.first().filter(|w| !is_named && is_file(w));
        if let Some(word) = words
            .heads
            .first()
            .filter(|_| !is_named && listing.is_none())
        {
            ensure!(
                word.contains('=') || spelling::mode(word).is_ok(),
                "there is no file {word}, and it is no head such as DP-1=1920x1080@60"
            );
        }
        let heads = words.heads.iter().skip(listing.iter().len());
        let parse = |text: &String| text.parse().with_context(|| text.clone());
        let heads = heads.chain(words.pins).map(parse).collect::<Result<_>>()?;
        let subject = match (&offline.file, &offline.sysfs, listing.map(Path::new)) {
            (Some(_), ..) if device.is_some() => bail!("give --file or --device, not both"),
            (Some(file), ..) => Self::described(description::read(file)?, file, FILE_ADVICE),
            (_, Some(sysfs), _) => Self::machine(Some(sysfs), device)?,
            (.., Some(file)) => {
                let is_toml = file.extension().is_some_and(|end| end == "toml");
                let advice = if is_toml { FILE_ADVICE } else { LISTING_ADVICE };
                Self::described(machine::description_of(file)?, file, advice)
            }
            _ => Self::local(device)?,
        };
        Ok((subject, heads))
    }
}

/// Opens the adapters that the command line leaves to choose from. Without `offline` they are cards.
pub fn adapters(global: &Global, offline: Option<&Offline>) -> Result<Vec<Adapter>> {
    let Some(offline) = offline else {
        return match global.device() {
            Some(device) => Ok(vec![Adapter::open(device)?]),
            None => Adapter::open_all(),
        };
    };
    match Subject::new(global, offline, Words::default())?.0 {
        Subject::Cards(cards) => Ok(cards),
        Subject::Described(checked, origin, _) => {
            Ok(vec![Adapter::from_description(&checked, &origin)?])
        }
    }
}

impl Asked {
    /// Parses the heads, and returns them with the adapters that they are put to. Of several cards,
    /// that is the one that has the first head.
    pub fn open(&self, global: &Global, words: Words<'_>) -> Result<(Adapters, Vec<Head>)> {
        let (subject, heads) = Subject::new(global, &self.offline, words)?;
        let adapters = self.choose(subject, heads.first(), global.device.is_none())?;
        Ok((adapters, heads))
    }

    /// `may_be_elsewhere` says that a connector that no card has may be another driver's.
    fn choose(
        &self,
        subject: Subject,
        first: Option<&Head>,
        may_be_elsewhere: bool,
    ) -> Result<Adapters> {
        let mut cards = match subject {
            Subject::Cards(cards) => cards,
            Subject::Described(checked, origin, advice) => {
                return Adapters::described(*checked, &origin, self.driver, advice)
            }
        };
        let has_head = |a: &Adapter| first.is_some_and(|head| a.target(&head.connector).is_ok());
        let found = cards.iter().position(has_head);
        if found.is_none() && first.is_some() && may_be_elsewhere {
            let machine = Subject::machine(None, None).and_then(|m| self.choose(m, first, false));
            if let Some(machine) = machine.ok().filter(|machine| has_head(machine.given())) {
                return Ok(machine);
            }
        }
        if let Some(index) = found.or((cards.len() == 1).then_some(0)) {
            return Adapters::live(cards.swap_remove(index), self.driver);
        }
        let choice = |card: &Adapter| format!("\n  {}: {}", card.identity, card.connector_names());
        let choices = String::from_iter(cards.iter().map(choice));
        match first {
            Some(head) => bail!("no adapter has {}:{choices}", head.connector),
            None => bail!("choose an adapter with --device:{choices}"),
        }
    }
}
