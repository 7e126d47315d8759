// SPDX-License-Identifier: GPL-2.0

//! The options that describe a virtual monitor, and the keys that they set.

use super::{file, spelling};
use anyhow::{anyhow, Context, Result};
use clap::Args;
use std::path::PathBuf;
use vidpn_model::{
    description::{FileKey, TargetKey},
    monitor::{self, parse_peak_nits, parse_variable_rate, signals, Blanking, PhysicalSize},
    standards::Tables,
};

/// The keys that describe a monitor, beside its modes or its EDID.
pub const TEXT_KEYS: [TargetKey; 5] = [
    TargetKey::Name,
    TargetKey::SizeMm,
    TargetKey::Hdr,
    TargetKey::Vrr,
    TargetKey::PeakNits,
];

/// Keys of a target, each with the value to write.
pub type Values = Vec<(&'static str, Vec<u8>)>;

/// Returns the values that reset [`TEXT_KEYS`].
pub fn defaults() -> Values {
    TEXT_KEYS.map(|key| (key.name(), Vec::new())).into()
}

#[derive(Args)]
pub struct MonitorOptions {
    /// The monitor's EDID: binary, or any common dump or log; FILE#CONNECTOR picks one of several
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["mode", "name", "hdr", "peak_nits", "vrr"])]
    pub edid: Option<PathBuf>,

    /// The monitor takes HDR10
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true", value_parser = clap::builder::BoolishValueParser::new())]
    pub hdr: Option<bool>,

    /// The monitor's peak luminance in cd/m2, from 100 to 10000; implies --hdr, unless that is false
    #[arg(long, value_name = "N")]
    pub peak_nits: Option<String>,

    /// The monitor has a variable refresh rate, such as 48-120, or off
    #[arg(long, value_name = "MIN-MAX")]
    pub vrr: Option<String>,

    /// The monitor's name, by which desktops remember it
    #[arg(long)]
    pub name: Option<String>,

    /// The size of the monitor's screen, such as 600x340
    #[arg(long, value_name = "WIDTHxHEIGHT")]
    pub size_mm: Option<String>,
}

impl MonitorOptions {
    /// Returns the values to write for a monitor with `modes` or an EDID. They are all checked
    /// first, so that a mistake changes nothing.
    pub fn values(&self, modes: &[String], plain: Blanking) -> Result<Values> {
        let [name_key, size_key, hdr_key, vrr_key, peak_key] = TEXT_KEYS.map(TargetKey::name);
        let option =
            |option: &'static str| move |error: monitor::Error| anyhow!("{option}: {error}");
        let mut values = Vec::new();
        if let Some(path) = &self.edid {
            values.extend(defaults());
            values.push((FileKey::Edid.name(), file::read_edid(path)?));
        }
        if !modes.is_empty() {
            let modes = spelling::modes(&modes.join("\n")).context("--mode")?;
            let list = spelling::mode_list(&modes, plain).context("--mode")?;
            signals(&list, plain, &Tables).map_err(option("--mode"))?;
            values.push((FileKey::Modes.name(), list.into()));
        }
        if let Some(name) = &self.name {
            let name = monitor::Name::new(name.trim()).map_err(option("--name"))?;
            values.push((name_key, name.as_str().into()));
        }
        if let Some(size) = &self.size_mm {
            let size = spelling::values::size_mm(size);
            PhysicalSize::parse(&size).map_err(option("--size-mm"))?;
            values.push((size_key, size.into()));
        }
        if let Some(nits) = &self.peak_nits {
            let nits = spelling::values::luminance(nits);
            parse_peak_nits(&nits).map_err(option("--peak-nits"))?;
            values.extend([(hdr_key, "1".into()), (peak_key, nits.into())]);
        }
        match self.hdr {
            Some(true) => values.push((hdr_key, "1".into())),
            // A script may give a peak for the clients that turn out to have HDR.
            Some(false) => values.extend([(hdr_key, "0".into()), (peak_key, Vec::new())]),
            None => {}
        }
        match self.vrr.as_deref().map(spelling::values::rate_range) {
            Some(off) if off == "off" => values.push((vrr_key, Vec::new())),
            Some(range) => {
                let range = parse_variable_rate(&range).map_err(option("--vrr"))?;
                values.push((vrr_key, range.to_string().into()));
            }
            None => {}
        }
        Ok(values)
    }
}
