// SPDX-License-Identifier: GPL-2.0

//! What Linux's drivers do with a link, as presets of a description's plain keys.
//!
//! Each rule names the functions of Linux 7.3 that it comes from. A preset holds for the newest
//! hardware that the driver has, with the driver's default parameters.

use super::description::Checked;
use clap::ValueEnum;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    description::{
        AdapterKey::{self, *},
        Description,
    },
    network::Transmitter,
};

/// A kernel driver that has a preset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Driver {
    I915,
    Xe,
    Amdgpu,
    Nouveau,
}

/// A key with its value.
type Rule = (AdapterKey, &'static str);

/// xe is built from the display code of i915.
const INTEL: &[Rule] = &[
    // intel_dp_compute_link_config_wide() goes down to intel_dp_min_bpp() before DSC is tried, and
    // intel_dp_compute_formats() tries 4:2:0 last.
    (DpFallbacks, "6bpc DSC 4:2:0"),
    // intel_dp_compute_config_limits() prefers DSC to 6 bits for an HDMI monitor.
    (ConverterFallbacks, "DSC 6bpc 4:2:0"),
    // mst_stream_compute_config() sends only RGB. intel_dp_mst_check_bw() lowers any stream until
    // all fit.
    (MstFallbacks, "6bpc DSC"),
    // intel_dp_compute_config_limits()
    (MstMaxBpc, "8"),
    // intel_dp_mtp_tu_compute_config()
    (SlotAlign, "4"),
    // mst_connector_mode_valid_ctx()
    (MstModeBpp, "18"),
    // intel_dp_add_properties()
    (DpMaxBpc, "12"),
    // intel_hdmi_compute_formats()
    (HdmiFallbacks, "4:2:0"),
    // intel_hdmi_add_properties()
    (HdmiMaxBpc, "12"),
    // intel_hdmi_mode_valid()
    (Frl, "0"),
    (HdmiMaxPixelClockKhz, "600000"),
];

const AMDGPU: &[Rule] = &[
    // amdgpu_dm_create_validate_stream_for_sink() tries each depth of RGB, of 4:2:2 and of 4:2:0,
    // each with DSC if it needs that, and has no 6 bits for HDMI.
    (DpFallbacks, "DSC 6bpc 4:2:2 4:2:0"),
    (MstFallbacks, "DSC 6bpc 4:2:2 4:2:0"),
    (ConverterFallbacks, "DSC 4:2:2 4:2:0"),
    (HdmiFallbacks, "4:2:2 4:2:0"),
    // dm_dp_mst_is_port_support_mode() judges each stream alone, and
    // compute_mst_dsc_configs_for_link() then only compresses them. So each keeps its monitor's
    // depth, as amdgpu_dm_connector_init_helper() starts `max bpc` at 16.
    (MstSharing, "DSC"),
    // kbps_to_peak_pbn() adds 3.1% on top of the 0.6% of every stream.
    (FecPpm, "31186"),
    // amdgpu_dm_init() leaves FRL off unless the parameter dcfeaturemask has DC_FRL_MASK.
    (Frl, "0"),
    // dcn10_link_encoder_validate_hdmi_output()
    (HdmiMaxBpc, "12"),
];

const NOUVEAU: &[Rule] = &[
    // nv50_outp_atomic_fix_depth() goes from 10 bits down to 6, and has no other encoding.
    (DpFallbacks, "6bpc"),
    (ConverterFallbacks, "6bpc"),
    (DpMaxBpc, "10"),
    // nv50_msto_atomic_check() keeps the depth that nv50_mstc_get_modes() has cut to 8 bits.
    (MstFallbacks, "none"),
    (MstMaxBpc, "8"),
    // nouveau_dp_probe_dpcd()
    (Uhbr, "0"),
    // nv50_sor_atomic_enable() sends TMDS at the default depth, and as RGB.
    (HdmiFallbacks, "none"),
    (HdmiMaxBpc, "8"),
    // get_tmds_link_bandwidth()
    (Frl, "0"),
    (HdmiMaxTmdsKhz, "594000"),
];

/// Gives `description` the preset of `driver` in place of any other, but for the keys of `kept`.
fn preset(description: &mut Description, driver: Option<Driver>, kept: &[AdapterKey]) {
    let all = Driver::ALL.iter().flat_map(|driver| driver.rules());
    let defaults = all.map(|&(key, _)| (key, ""));
    let rules = driver.iter().flat_map(|driver| driver.rules()).copied();
    for (key, value) in defaults.chain(rules) {
        if !kept.contains(&key) {
            let result = description.set(key, value);
            result.expect("a preset's values are valid");
        }
    }
}

impl Driver {
    pub const ALL: [Self; 4] = [Self::I915, Self::Xe, Self::Amdgpu, Self::Nouveau];

    /// Returns the name of its kernel module.
    pub fn name(self) -> &'static str {
        match self {
            Self::I915 => "i915",
            Self::Xe => "xe",
            Self::Amdgpu => "amdgpu",
            Self::Nouveau => "nouveau",
        }
    }

    /// Returns the driver of that name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::from_str(name.trim(), true).ok()
    }

    fn rules(self) -> &'static [Rule] {
        match self {
            Self::I915 | Self::Xe => INTEL,
            Self::Amdgpu => AMDGPU,
            Self::Nouveau => NOUVEAU,
        }
    }

    /// Gives `description` this preset, in place of any other.
    pub fn apply(self, description: &mut Description) {
        preset(description, Some(self), &[]);
    }

    /// Returns what it does with its links.
    pub fn transmitter(self) -> Transmitter {
        let mut description = blank();
        self.apply(&mut description);
        description.transmitter()
    }
}

fn blank() -> Description {
    Description::new("preset").expect("the name is valid")
}

impl Display for Driver {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Checked {
    /// Replaces the preset with that of `driver`, or with none.
    pub fn set_driver(&mut self, driver: Option<Driver>) {
        preset(&mut self.description, driver, &self.own_keys);
        self.adapter.capabilities.transmitter = self.description.transmitter();
        self.driver = driver;
    }

    /// Returns the transmitter that the adapter would have with the preset of `driver`.
    pub fn transmitter(&self, driver: Option<Driver>) -> Transmitter {
        let mut description = blank();
        for &key in &self.own_keys {
            let mut value = String::new();
            let shown = self.description.show(key, &mut value);
            shown.expect("a string takes any text");
            let result = description.set(key, &value);
            result.expect("a key takes the value that it shows");
        }
        preset(&mut description, driver, &self.own_keys);
        description.transmitter()
    }
}
