// SPDX-License-Identifier: GPL-2.0

//! Heads and pivots as the command line gives them: `DP-1=2560x1440@100,rotation=90`.

use crate::{
    adapter::{Adapter, Target},
    output::join,
};
use anyhow::{anyhow, bail, ensure, Context, Error, Result};
use std::{fmt::Display, str::FromStr};
use vidpn_model::{
    monitor::{text, Request},
    network::{Format, Rotation, Scaling, Signal, Size},
    query::records::{self, Path, Record},
    standards::Tables,
};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Off,
    Any,
    Pinned(Request),
}

/// What the user wants of one connector. A choice that is `None` is left to the solver.
#[derive(Clone)]
pub struct Head {
    pub connector: String,
    mode: Mode,
    clock_khz: Option<u32>,
    source: Option<usize>,
    picture: Option<Size>,
    format: Option<Format>,
    scaling: Option<Scaling>,
    rotation: Option<Rotation>,
    bpc: u8,
}

/// Parses one of `choices`, or `any`.
fn choice<T: Copy + Display>(text: &str, choices: &[T]) -> Result<Option<T>> {
    let named = |choice: &&T| choice.to_string().eq_ignore_ascii_case(text);
    match choices.iter().find(named) {
        None if text != "any" => bail!("expected {} or any", join(choices, ", ")),
        found => Ok(found.copied()),
    }
}

fn number<T: FromStr>(text: &str) -> Result<T> {
    text.parse()
        .ok()
        .context("expected a whole number in range")
}

/// Splits `text` at each comma that is not a decimal one.
fn fields(text: &str) -> Vec<String> {
    let mut fields: Vec<String> = Vec::new();
    for part in text.split(',') {
        match fields.last_mut() {
            Some(last) if part.starts_with(|c: char| c.is_ascii_digit()) => {
                *last = format!("{last},{part}");
            }
            _ => fields.push(part.trim().to_owned()),
        }
    }
    fields
}

impl FromStr for Head {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let fields = fields(text);
        let (first, options) = fields.split_first().context("expected a head")?;
        let (connector, mode) = first
            .split_once('=')
            .context("expected CONNECTOR=MODE, such as DP-1=1920x1080@60")?;
        let mut head = Self::desktop(connector.trim());
        head.mode = match mode.trim().to_lowercase().as_str() {
            "off" => Mode::Off,
            "any" => Mode::Any,
            _ => Mode::Pinned(Request::parse(mode).map_err(Error::msg)?),
        };
        // `picture` changes the default scaling, so it goes first.
        let mut options: Vec<_> = options.iter().map(|option| option.to_lowercase()).collect();
        options.sort_by_key(|option| !option.starts_with("picture"));
        for option in options {
            let (key, value) = option.split_once('=').unwrap_or((&option, ""));
            head.set(key.trim(), value.trim())
                .map_err(|error| anyhow!("{option}: {error}"))?;
        }
        ensure!(
            head.picture.is_none() || head.format.is_some(),
            "a picture needs a format other than any"
        );
        Ok(head)
    }
}

impl Head {
    /// Returns a head with any mode, used as a stock client uses it.
    pub fn desktop(connector: &str) -> Self {
        Self {
            connector: connector.to_owned(),
            mode: Mode::Any,
            clock_khz: None,
            source: None,
            picture: None,
            format: Some(Format::Xrgb8888),
            scaling: Some(Scaling::Identity),
            rotation: Some(Rotation::R0),
            bpc: 0,
        }
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        match key {
            "picture" => {
                let Some((width, height, "")) = text::pair(value) else {
                    bail!("expected a size such as 1280x720");
                };
                self.picture = Some(Size::new(width, height));
                self.scaling = Some(Scaling::Aspect);
            }
            "scaling" => {
                self.scaling = choice(&value.replace("centered", "centred"), Scaling::ALL)?
            }
            "rotation" => self.rotation = choice(value, Rotation::ALL)?,
            "format" => self.format = choice(value, Format::ALL)?,
            "bpc" => self.bpc = number::<std::num::NonZeroU8>(value)?.get(),
            "source" => self.source = Some(number(value)?),
            "clock" if matches!(self.mode, Mode::Pinned(_)) => {
                self.clock_khz = Some(number(value)?);
            }
            "clock" => bail!("expected a mode before it"),
            _ => bail!("expected picture, scaling, rotation, format, bpc, source or clock"),
        }
        Ok(())
    }

    /// Returns the timing that the head asks for: its monitor's, or else a standard one.
    fn signal(&self, target: &Target) -> Result<Option<Signal>> {
        let Mode::Pinned(request) = self.mode else {
            return Ok(None);
        };
        match (listed(target, request, self.clock_khz), self.clock_khz) {
            (Some(signal), _) => Ok(Some(signal)),
            (None, Some(khz)) => bail!("the monitor has no {request} with a clock of {khz} kHz"),
            (None, None) => request.signal(&Tables).map(Some).map_err(Error::msg),
        }
    }

    /// Returns the head as the driver takes it.
    pub fn path(&self, adapter: &Adapter) -> Result<Path> {
        let target = adapter.target(&self.connector)?;
        let signal = self.signal(target).with_context(|| target.name.clone())?;
        let mut path = Path {
            connector_id: target.id,
            bpc: self.bpc,
            ..Path::blank()
        };
        if let Some(source) = self.source {
            let count = adapter.sources.len();
            path.crtc_id = *adapter.sources.get(source).with_context(|| {
                format!("there is no source {source}; the adapter has {count}, counted from 0")
            })?;
        }
        if let Some(signal) = signal {
            path.pin_timing(signal);
        }
        if let Some(format) = self.format {
            let unscaled = self.scaling == Some(Scaling::Identity);
            let implied = signal.zip(self.rotation).filter(|_| unscaled);
            let implied = implied.map(|(signal, rotation)| rotation.apply(signal.size()));
            path.pin_picture(format, self.picture.or(implied));
        }
        path.pin_transform(self.scaling, self.rotation);
        Ok(path)
    }
}

/// Returns the paths of those `heads` that are lit.
pub fn paths(adapter: &Adapter, heads: &[Head]) -> Result<Vec<Path>> {
    let mut named = Vec::new();
    for head in heads {
        let name = &adapter.target(&head.connector)?.name;
        ensure!(!named.contains(&name), "{name} is named twice");
        named.push(name);
    }
    let lit = || heads.iter().filter(|head| head.mode != Mode::Off);
    if let Some(head) = lit().find(|head| head.source.is_none()) {
        ensure!(
            lit().all(|head| head.source.is_none()),
            "{} needs a source too: give one to every head or to none",
            head.connector
        );
    }
    lit().map(|head| head.path(adapter)).collect()
}

/// Returns the mode of `target`'s monitor that a person means by `request`.
fn listed(target: &Target, request: Request, clock_khz: Option<u32>) -> Option<Signal> {
    let candidates = target.modes.iter().copied().filter(|signal| {
        signal.size() == request.size
            && !signal.interlaced
            && clock_khz.is_none_or(|khz| khz == signal.clock_khz)
    });
    let Some(rate) = request.refresh_millihz else {
        return candidates.max_by_key(|&s| (Some(s) == target.preferred, s.refresh_millihz()));
    };
    // A rate is as exact as its last digit, except that DMT's "72" is 72.8.
    let error = |signal: &Signal| signal.refresh_millihz().abs_diff(rate);
    let tolerance = [1000, 100].into_iter().find(|step| rate % step == 0);
    let standard = request.signal(&Tables).ok();
    candidates
        .filter(|&s| error(&s) <= tolerance.unwrap_or(10) / 2 || Some(s) == standard)
        .min_by_key(error)
}

/// Returns the shortest text that stands for `signal` on `target`.
pub fn spell(target: &Target, signal: Signal) -> String {
    let short = signal.to_string();
    let meant = Request::parse(&short).ok();
    match meant.and_then(|request| listed(target, request, None)) {
        Some(other) if other.clock_khz != signal.clock_khz && target.modes.contains(&signal) => {
            format!("{short},clock={}", signal.clock_khz)
        }
        _ => short,
    }
}

/// The set that an enumeration leaves alone.
#[derive(Clone)]
pub struct Pivot {
    /// One of the `PIVOT_*` values.
    pub kind: u32,
    pub connector: String,
}

impl FromStr for Pivot {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (kind, connector) = text.split_once([':', '=']).unwrap_or(("target", text));
        let kind = match kind.trim().to_lowercase().as_str() {
            "target" => records::PIVOT_TARGET,
            "source" => records::PIVOT_SOURCE,
            "scaling" => records::PIVOT_SCALING,
            "rotation" => records::PIVOT_ROTATION,
            _ => bail!("expected target, source, scaling or rotation before the connector"),
        };
        let connector = connector.trim().to_owned();
        Ok(Self { kind, connector })
    }
}
