// SPDX-License-Identifier: GPL-2.0

//! Paths as the arguments that stand for them, so that a printed head gets the same answer again.

use super::{
    head::{self, Head},
    link::MONITOR,
    matching::{spell, spell_exactly},
};
use crate::backend::adapter::{Adapter, Origin, Target};
use anyhow::{Context, Result};
use serde::{Serialize, Serializer};
use std::{
    borrow::Cow,
    fmt::{self, Display, Formatter},
};
use vidpn_model::{
    network::{Format, Rotation, Scaling},
    query::records::Path,
};

/// A head as `check` takes it. It is shown as it is typed into a shell, and JSON has it unquoted.
#[derive(Clone, Default, PartialEq)]
pub struct Argument {
    connector: String,
    /// Its connector, or the file of its monitor if the question gave it as that.
    name: String,
    pub mode: String,
    /// Its options, each after a comma.
    options: String,
    /// The mode that its monitor is made up from, if `mode` is left open.
    monitor: Option<String>,
}

impl Argument {
    /// Returns the head that gives `target` a desktop with `mode`.
    pub fn new(target: &Target, mode: impl Into<String>) -> Self {
        Self {
            connector: target.name.clone(),
            name: match &target.origin {
                Origin::File(file) => file.clone(),
                _ => target.name.clone(),
            },
            mode: mode.into(),
            options: String::new(),
            monitor: None,
        }
    }

    /// Reads it back, for the adapter that it has come from.
    pub fn head(&self) -> Result<Head> {
        format!("{}={}{}", self.connector, self.mode, self.options).parse()
    }

    /// Returns its text, with each part that may have any characters passed through `quote`.
    fn text(&self, quote: fn(&str) -> Cow<'_, str>) -> String {
        // Of modes, only a modeline has anything that a shell would act on.
        let mode = |mode: &String| {
            let is_modeline = mode.contains(' ');
            if is_modeline {
                quote(mode).into_owned()
            } else {
                mode.clone()
            }
        };
        let monitor = self
            .monitor
            .iter()
            .map(|own| format!(",{MONITOR}={}", mode(own)));
        let options = self.options.clone() + &String::from_iter(monitor);
        format!("{}={}{options}", quote(&self.name), mode(&self.mode))
    }
}

impl Display for Argument {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(|text| shlex::try_quote(text).unwrap_or(text.into())))
    }
}

impl Serialize for Argument {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text(|text| text.into()))
    }
}

/// Returns the option `key`, unless its `value` is the `usual` one.
fn option<T: Display + PartialEq>(key: &str, value: Option<T>, usual: T) -> String {
    match value {
        Some(value) if value == usual => String::new(),
        Some(value) => format!(",{key}={value}"),
        None => format!(",{key}=any"),
    }
}

/// Returns the argument of `path`. With `is_exact`, its mode can mean no other of the monitor's.
fn argument(adapter: &Adapter, path: &Path, is_exact: bool) -> Result<Argument> {
    let target = adapter.target_by_id(path.connector_id)?;
    let pins = path.pinned().ok();
    let pins = pins.context("the driver gave a path that is not valid")?;
    let implied = head::implied_picture(pins.signal, pins.scaling, pins.rotation);
    let picture = pins.size.filter(|&size| Some(size) != implied);
    let scaling = picture.map_or(Scaling::Identity, |_| Scaling::Aspect);
    let source = adapter.source_by_id(path.crtc_id);
    let options = [
        picture.map_or(String::new(), |size| format!(",picture={size}")),
        option("scaling", pins.scaling, scaling),
        option("rotation", pins.rotation, Rotation::R0),
        option("format", pins.format, Format::Xrgb8888),
        source.map_or(String::new(), |source| format!(",source={source}")),
        option("bpc", Some(path.bpc), 0),
    ];
    let mode = match pins.signal {
        Some(signal) if is_exact => spell_exactly(target, signal),
        Some(signal) => spell(target, signal),
        None => "any".to_owned(),
    };
    let is_unnamed = target.origin == Origin::Mode && pins.signal.is_none();
    let best = target.preferred.filter(|_| is_unnamed);
    Ok(Argument {
        options: options.concat(),
        monitor: best.map(|signal| spell(target, signal)),
        ..Argument::new(target, mode)
    })
}

/// Returns the argument of each of `paths`.
///
/// A short mode may mean several timings, of which `check` takes one that works. So where that
/// would be another than the path's, the modes say which they mean.
pub fn arguments(adapter: &Adapter, paths: &[Path]) -> Result<Vec<Argument>> {
    let all = |is_exact| paths.iter().map(move |p| argument(adapter, p, is_exact));
    let short = all(false).collect::<Result<Vec<_>>>()?;
    let heads = short.iter().map(Argument::head).collect::<Result<Vec<_>>>();
    let again = heads.and_then(|heads| head::paths(adapter, &heads));
    let is_same = |again: &[Path]| again.iter().zip(paths).all(|(a, b)| a.timing == b.timing);
    match again {
        Ok(again) if !is_same(&again) => all(true).collect(),
        _ => Ok(short),
    }
}

/// Returns the arguments of a whole question: those that are `lit`, and `off` for the `dark`
/// connectors. A monitor that a head has brought is named in any case, as it shares the link.
pub fn with_dark(adapter: &Adapter, lit: Vec<Argument>, dark: &[String]) -> Vec<Argument> {
    let argument = |target: &Target| {
        let own = lit.iter().find(|own| own.connector == target.name).cloned();
        let is_named = target.origin != Origin::Connector || dark.contains(&target.name);
        own.or(is_named.then(|| Argument::new(target, "off")))
    };
    // The order decides which connectors such monitors get.
    let all = Vec::from_iter(adapter.targets.iter().filter_map(argument));
    if all.len() == lit.len() || lit.is_empty() {
        lit
    } else {
        all
    }
}

/// Returns the driver's `suggested` paths without the sources and the depths that it chose itself.
/// They keep those that were `asked` for, and clones keep their sources.
pub fn as_asked(suggested: &[Path], asked: &[Path]) -> Vec<Path> {
    let is_clone = |path: &Path| {
        suggested
            .iter()
            .filter(|p| p.crtc_id == path.crtc_id)
            .count()
            > 1
    };
    let has_sources = asked.iter().any(|path| path.crtc_id != 0) || suggested.iter().any(is_clone);
    let strip = |path: &Path| {
        let is_own = |own: &Path| (own.connector_id, own.bpc) == (path.connector_id, path.bpc);
        Path {
            crtc_id: if has_sources { path.crtc_id } else { 0 },
            bpc: if asked.iter().any(is_own) {
                path.bpc
            } else {
                0
            },
            ..*path
        }
    };
    suggested.iter().map(strip).collect()
}
