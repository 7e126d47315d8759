// SPDX-License-Identifier: GPL-2.0

//! Heads and pivots as the command line gives them: `DP-1=2560x1440@100,rotation=90`.

use super::{
    matching::{self, Choice, ModeFilter},
    spelling,
};
use crate::{
    backend::adapter::{Adapter, Target},
    output::join,
};
use anyhow::{anyhow, bail, ensure, Context, Error, Result};
use std::{collections::HashSet, fmt::Display, num::NonZeroUsize, str::FromStr};
use vidpn_model::{
    monitor::Request,
    network::{Format, Rotation, Scaling, Signal, Size},
    query::records::{self, Path, Record},
    standards::Tables,
};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Off,
    Any,
    Pinned(Request),
    /// The monitor's own favourite.
    Preferred,
}

/// What the user wants of one connector. A choice that is `None` is left to the solver.
#[derive(Clone)]
pub struct Head {
    pub connector: String,
    mode: Mode,
    filter: ModeFilter,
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
pub fn fields(text: &str) -> Vec<String> {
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

/// Returns the size of the picture of a head that gives none, if its other choices decide that.
pub fn implied_picture(
    signal: Option<Signal>,
    scaling: Option<Scaling>,
    rotation: Option<Rotation>,
) -> Option<Size> {
    let size = rotation?.apply(signal?.size());
    (scaling == Some(Scaling::Identity)).then_some(size)
}

impl FromStr for Head {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let fields = fields(text);
        let (first, options) = fields.split_first().context("expected a head")?;
        let (connector, mode) = first.split_once('=').context(
            "expected CONNECTOR=MODE, such as DP-1=1920x1080@60; a mode alone needs --standard",
        )?;
        let mut head = Self::desktop(connector.trim());
        head.mode = match mode.trim().to_lowercase().as_str() {
            "off" => Mode::Off,
            "any" => Mode::Any,
            "preferred" => Mode::Preferred,
            _ => Mode::Pinned(spelling::mode(mode)?),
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
            filter: ModeFilter::default(),
            source: None,
            picture: None,
            format: Some(Format::Xrgb8888),
            scaling: Some(Scaling::Identity),
            rotation: Some(Rotation::R0),
            bpc: 0,
        }
    }

    /// Returns `heads`, and a desktop with any mode for each other monitor of `adapter`.
    pub fn with_the_rest(adapter: &Adapter, heads: &[Self]) -> Vec<Self> {
        let is_due = |target: &&Target| {
            let is_named = Self::find(heads, target).is_some();
            target.is_connected() && !is_named && Self::leave_to_light(adapter, heads, target)
        };
        let rest = adapter.targets.iter().filter(is_due);
        let rest = rest.map(|target| Self::desktop(&target.name));
        heads.iter().cloned().chain(rest).collect()
    }

    /// Returns the one of `heads` that names `target`.
    pub fn find<'a>(heads: &'a [Self], target: &Target) -> Option<&'a Self> {
        let mut heads = heads.iter();
        heads.find(|head| head.connector.eq_ignore_ascii_case(&target.name))
    }

    /// Returns whether `target`, which none of `heads` names, is needed to light its monitor.
    ///
    /// A tiled monitor takes only its main tile, unless a head or its own list calls for tile modes.
    fn leave_to_light(adapter: &Adapter, heads: &[Self], target: &Target) -> bool {
        let Some(tiles) = &target.tiles else {
            return true;
        };
        let members = adapter.targets.iter().filter(|t| tiles.ids.contains(&t.id));
        let named = Vec::from_iter(members.filter_map(|t| Some((t, Self::find(heads, t)?))));
        let is_tile = |&(tile, head): &(&Target, &Self)| match head.mode {
            Mode::Pinned(request) => request.size == tiles.size,
            Mode::Any => tile.is_further_tile() || !tiles.has_other_modes,
            Mode::Off | Mode::Preferred => false,
        };
        let is_spare = |&(tile, head): &(&Target, &Self)| tile.is_further_tile() && head.is_off();
        match named[..] {
            [] => !target.is_further_tile() || !tiles.has_other_modes,
            _ if named.iter().all(is_spare) => !target.is_further_tile(),
            _ => named.iter().all(is_tile),
        }
    }

    /// Returns whether the monitor of `target` may use all its tiles, although `heads` have only
    /// the main one, and leave its mode open.
    pub fn leave_tiles_free(adapter: &Adapter, heads: &[Self], target: &Target) -> bool {
        let is_open =
            |head: &Self| head.mode == Mode::Any && head.source.is_none() && head.picture.is_none();
        target.tiles.as_ref().is_some_and(|tiles| {
            let mut members = adapter.targets.iter().filter(|t| tiles.ids.contains(&t.id));
            members.all(|tile| match Self::find(heads, tile) {
                Some(head) => tile.id == tiles.main_id && is_open(head),
                None => tile.id != tiles.main_id,
            })
        })
    }

    fn is_off(&self) -> bool {
        self.mode == Mode::Off
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        match key {
            "picture" => {
                let Some((size, "")) = spelling::figures::size(value) else {
                    bail!("expected a size such as 1280x720");
                };
                self.picture = Some(size);
                self.scaling = Some(Scaling::Aspect);
            }
            "scaling" => {
                self.scaling = choice(&value.replace("centered", "centred"), Scaling::ALL)?
            }
            "rotation" => self.rotation = choice(value, Rotation::ALL)?,
            "format" => self.format = choice(value, Format::ALL)?,
            "bpc" => self.bpc = number::<std::num::NonZeroU8>(value)?.get(),
            "source" => self.source = Some(number(value)?),
            "clock" | "variant" if self.request().is_none() => bail!("expected a mode before it"),
            "clock" => self.filter.clock_khz = Some(number(value)?),
            "variant" => self.filter.variant = Some(number::<NonZeroUsize>(value)?.get()),
            _ => {
                bail!("expected picture, scaling, rotation, format, bpc, source, clock or variant")
            }
        }
        Ok(())
    }

    /// Returns the mode that was typed, if any.
    pub fn request(&self) -> Option<Request> {
        match self.mode {
            Mode::Pinned(request) => Some(request),
            _ => None,
        }
    }

    /// Returns the timings that the head may mean, the likeliest first: its monitor's, or else a
    /// standard one. There are none if its mode is left open.
    fn signals(&self, target: &Target) -> Result<Vec<Signal>> {
        let Some(request) = self.request() else {
            return Ok(Vec::from_iter(
                target.preferred.filter(|_| self.mode == Mode::Preferred),
            ));
        };
        let listed = matching::listed(target, request, self.filter);
        match self.filter {
            _ if !listed.is_empty() => Ok(listed),
            ModeFilter {
                variant: Some(n), ..
            } => bail!("the monitor has no variant {n} of {request}"),
            ModeFilter {
                clock_khz: Some(khz),
                ..
            } => bail!("the monitor has no {request} with a clock of {khz} kHz"),
            _ => Ok(vec![request
                .or_blanking(target.plain_blanking())
                .signal(&Tables)
                .map_err(Error::msg)?]),
        }
    }

    /// Returns the head as the driver takes it, once for each timing that it may mean. `named` has
    /// the connectors of all the heads.
    fn choices(&self, adapter: &Adapter, named: &[&String]) -> Result<Vec<Choice>> {
        let target = adapter.target(&self.connector)?;
        let choice = |&signal: &Signal| self.choice(adapter, signal, named);
        match &self.signals(target).with_context(|| target.name.clone())?[..] {
            [] => Ok(vec![vec![self.path_at(adapter, None)?]]),
            signals => signals.iter().map(choice).collect(),
        }
    }

    /// Returns the paths of the head at `signal`. A mode of a whole tiled monitor, which is what
    /// that prefers, has one for each tile that is not `named` by itself.
    fn choice(&self, adapter: &Adapter, signal: Signal, named: &[&String]) -> Result<Choice> {
        let target = adapter.target(&self.connector)?;
        let tiled = target.tiles.as_ref().and_then(|tiles| match self.mode {
            Mode::Preferred => Some((tiles, signal)),
            _ => Some((tiles, tiles.tile_mode(signal)?)),
        });
        let Some((tiles, tile_mode)) = tiled else {
            return Ok(vec![self.path_at(adapter, Some(signal))?]);
        };
        let path = self.path_at(adapter, Some(tile_mode))?;
        let mut paths = Vec::new();
        for &connector_id in &tiles.ids {
            let name = &adapter.target_by_id(connector_id)?.name;
            if connector_id != target.id && named.contains(&name) {
                ensure!(
                    self.mode == Mode::Preferred,
                    "{name} is named twice, since {}={signal} lights every tile of its monitor",
                    target.name
                );
            } else {
                paths.push(Path {
                    connector_id,
                    ..path
                });
            }
        }
        ensure!(
            paths.len() == 1 || (self.source.is_none() && self.picture.is_none()),
            "{} is tiled, so a source or a picture needs a head for each tile, at {tile_mode}",
            target.name
        );
        Ok(paths)
    }

    /// Returns the head as the driver takes it, with `signal` for its mode.
    pub fn path_at(&self, adapter: &Adapter, signal: Option<Signal>) -> Result<Path> {
        let target = adapter.target(&self.connector)?;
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
            let implied = implied_picture(signal, self.scaling, self.rotation);
            path.pin_picture(format, self.picture.or(implied));
        }
        path.pin_transform(self.scaling, self.rotation);
        Ok(path)
    }
}

/// Returns the paths of those `heads` that are lit. Where a mode may mean several timings, it is
/// one with which they all work, if there is any.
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
    let choices = lit().map(|head| head.choices(adapter, &named));
    let mut paths = matching::choose_timings(adapter, &choices.collect::<Result<Vec<_>>>()?)?;
    // Two heads that are `preferred` may both have brought a third tile.
    let mut seen = HashSet::new();
    paths.retain(|path| seen.insert(path.connector_id));
    Ok(paths)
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
