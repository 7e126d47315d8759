// SPDX-License-Identifier: GPL-2.0

//! Which of IGT's programs are run, and why the others are not.

use crate::machine::setting;
use crate::{ensure, Result};
use std::fs;

/// What a guest is like, apart from its driver.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Setup {
    /// Whether a virtual adapter has a second monitor. Most programs would only repeat their work
    /// for each pair of a CRTC and a monitor.
    pub(super) has_two_monitors: bool,
    /// Whether the processor has half its speed. That halves the cost of subtests that keep it busy
    /// for a fixed time.
    pub(super) is_slow: bool,
}

const USUAL: Setup = Setup {
    has_two_monitors: false,
    is_slow: false,
};
const SLOW: Setup = Setup {
    is_slow: true,
    ..USUAL
};
const TWO_MONITORS: Setup = Setup {
    has_two_monitors: true,
    ..USUAL
};
const SLOW_WITH_TWO: Setup = Setup {
    has_two_monitors: true,
    is_slow: true,
};

/// What is run: each word is a name or `name@pattern`. The long ones come first, so that the queue's
/// workers finish together.
const RUN: [(Setup, &str); 4] = [
    (
        SLOW_WITH_TWO,
        "kms_cursor_legacy@cursorB-*,cursorA-vs-flipB-*,2x-*cursor-vs-flip-*",
    ),
    (
        SLOW,
        "kms_cursor_legacy@*-bo,*-move,cursor-vs-flip-*,cursorA-vs-flipA-*",
    ),
    (
        TWO_MONITORS,
        "kms_flip@2x-*,!*suspend* kms_cursor_legacy@2x-*,!*cursor-vs-flip-* kms_setmode \
         kms_vrr@negative-basic kms_display_modes kms_multipipe_modeset",
    ),
    (USUAL, MOST),
];

/// `lease-uevent` runs apart, since it would take the late uevent of the subtest before it for its
/// own. `kms_flip` fails at its exit, on any driver, if it has just skipped a suspend.
const MOST: &str = "kms_flip@*,!2x-*,!*suspend* \
    kms_cursor_legacy@*,!2x-*,!*-bo,!*-move,!cursor*-vs-flip* \
    kms_cursor_crc kms_plane kms_cursor_edge_walk kms_atomic_transition kms_atomic_interruptible kms_vblank \
    kms_vrr@*,!negative-basic dumb_buffer kms_rotation_crc kms_color kms_plane_alpha_blend kms_hdr \
    core_auth core_getclient core_getversion core_setmaster_vs_auth drm_read fbdev \
    kms_3d kms_addfb_basic kms_async_flips kms_atomic kms_bw kms_color_pipeline kms_colorop \
    kms_concurrent kms_content_protection kms_debugfs kms_dither kms_dp_aux_dev \
    kms_explicit_fence kms_feature_discovery kms_flip_event_leak kms_force_connector_basic \
    kms_getfb kms_hdmi_inject kms_invalid_mode kms_lease@*,!lease-uevent kms_lease@lease-uevent \
    kms_panel_fitting kms_pipe_crc_basic kms_plane_cursor kms_plane_lowres kms_plane_multiple \
    kms_plane_scaling kms_prime kms_prop_blob kms_properties kms_rmfb kms_scaling_modes \
    kms_sequence kms_sysfs_edid_timing kms_tiled_display kms_tv_load_detect kms_universal_plane \
    kms_writeback";

/// Each reason for leaving programs out, and those programs.
const LEFT_OUT: [(&str, &str); 2] = [
    (
        "for Intel's drivers only",
        "kms_big_fb kms_busy kms_ccs kms_cdclk kms_dirtyfb kms_dp_link_training \
         kms_dp_linktrain_fallback kms_draw_crc kms_dsc kms_fb_coherency kms_fbc_dirty_rect \
         kms_fbcon_fbt kms_fence_pin_leak kms_flip_scaled_crc kms_flip_tiling \
         kms_frontbuffer_tracking kms_joiner kms_legacy_colorkey kms_mmap_write_crc kms_mst \
         kms_pipe_b_c_ivb kms_pipe_stress kms_pm_backlight kms_pm_dc kms_pm_lpsp kms_pm_rpm \
         kms_psr kms_psr2_sf kms_psr2_su kms_psr_stress_test kms_pwrite_crc kms_sharpness_filter",
    ),
    ("DRM's own unit tests, which use no driver", "kms_selftest"),
];

/// A program, and which of its subtests to run.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) program: &'a str,
    /// As for IGT's `--run-subtest`.
    pub(super) pattern: &'a str,
    pub(super) setup: Setup,
}

/// Parses words that are each a name or `name@pattern`.
fn parse(list: &str, setup: Setup) -> impl Iterator<Item = Entry<'_>> {
    list.split_whitespace().map(move |word| {
        let (program, pattern) = word.split_once('@').unwrap_or((word, "*"));
        Entry {
            program,
            pattern,
            setup,
        }
    })
}

fn all() -> impl Iterator<Item = Entry<'static>> {
    RUN.into_iter().flat_map(|(setup, list)| parse(list, setup))
}

/// Returns the entries for the words of `list`. A bare name is run as it is in a whole run, and so
/// is a pattern that [`RUN`] has.
pub(super) fn select(list: &str) -> Result<Vec<Entry<'_>>> {
    let installed = installed()?;
    let mut entries = Vec::new();
    for wanted in parse(list, USUAL) {
        let program = wanted.program;
        let is_installed = installed.iter().any(|name| name == program);
        ensure!(is_installed, "IGT has no program {program:?}");
        let known: Vec<_> = all()
            .filter(|entry| entry.program == program)
            .filter(|entry| wanted.pattern == "*" || wanted.pattern == entry.pattern)
            .collect();
        if known.is_empty() {
            entries.push(wanted);
        }
        entries.extend(known);
    }
    Ok(entries)
}

/// Returns the entries of a whole run, unless the guest has a program that nobody has decided on.
pub(super) fn whole_run() -> Result<Vec<Entry<'static>>> {
    check(&installed()?)?;
    for (reason, programs) in LEFT_OUT {
        println!("Left out, {reason}: {programs}");
    }
    Ok(all().collect())
}

fn installed() -> Result<Vec<String>> {
    let directory = setting("VIDPN_GUEST_ROOT")? + "/usr/libexec/igt-gpu-tools";
    fs::read_dir(directory)?
        .map(|file| Ok(file?.file_name().to_string_lossy().into_owned()))
        .collect()
}

fn check(installed: &[String]) -> Result<()> {
    let left_out = LEFT_OUT.iter().flat_map(|(_, list)| parse(list, USUAL));
    let known: Vec<_> = all().chain(left_out).map(|entry| entry.program).collect();
    let unknown: Vec<_> = installed
        .iter()
        .filter(|name| name.starts_with("kms_") && !known.contains(&name.as_str()))
        .collect();
    ensure!(
        unknown.is_empty(),
        "IGT's {unknown:?} are neither run nor left out: add them to {}",
        file!()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kms_program_must_be_run_or_left_out() {
        let mut installed = ["kms_flip", "kms_psr", "gem_busy"].map(String::from);
        assert!(check(&installed).is_ok());
        installed[2] = "kms_new".into();
        let error = check(&installed).unwrap_err().to_string();
        assert!(error.contains("[\"kms_new\"]"), "{error}");
    }
}
