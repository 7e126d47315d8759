// SPDX-License-Identifier: GPL-2.0

//! The target whose input is what `vidpnctl describe` finds on a machine.

use crate::{adapter::any_edid, text::open};
use arbitrary::Unstructured;
use std::{error::Error, fs, os::unix::fs::FileExt, path::Path};
use vidpnctl::testing::describe;

const NAMES: [&str; 6] = ["DP", "DP", "eDP", "HDMI-A", "Virtual", "Unknown"];

/// The first address and the length of each run of registers that tells of a DisplayPort link.
const REGISTERS: [(u64, usize); 13] = [
    (0, 7),
    (0xe, 1),
    (0x60, 14),
    (0x80, 4),
    (0x90, 1),
    (0xa0, 3),
    (0x100, 2),
    (0x108, 1),
    (0x111, 1),
    (0x120, 1),
    (0x160, 1),
    (0x500, 12),
    (0x2200, 22),
];

/// Writes the files of one connector, and the registers at the far end of its cable.
fn connector(input: &mut Unstructured, root: &Path, number: u32) -> Result<(), Box<dyn Error>> {
    let (card, name) = (input.int_in_range(0..=1)?, input.choose(&NAMES)?);
    let directory = root.join(format!("sys/class/drm/card{card}-{name}-{}", number / 2));
    let aux = format!("drm_dp_aux{number}");
    fs::create_dir_all(directory.join(&aux))?;
    let status = input.choose(&["connected", "disconnected"])?;
    fs::write(directory.join("status"), status)?;
    let channel = input.choose(&["DPMST", "AUX A", "AMDGPU DM aux hw bus 1"])?;
    fs::write(directory.join(&aux).join("name"), channel)?;

    let registers = fs::File::create(root.join("dev").join(aux))?;
    for (address, len) in REGISTERS {
        registers.write_all_at(input.bytes(len)?, address)?;
    }
    let device = root.join(format!("sys/class/drm/card{card}/device"));
    fs::create_dir_all(&device)?;
    let driver = input.choose(&["i915", "xe", "amdgpu", "nouveau"])?;
    fs::write(device.join("uevent"), format!("DRIVER={driver}\n"))?;
    let mut edid = any_edid(input)?;
    edid.truncate(*input.choose(&[edid.len(), 128, 100, 0])?);
    fs::write(directory.join("edid"), edid)?;
    let len = input.int_in_range(0..=32)?;
    Ok(fs::write(directory.join("modes"), input.bytes(len)?)?)
}

/// Fails unless what `describe` prints, if anything, is a description that opens.
fn hold_to_its_word(sysfs: &Path, listing: Option<&Path>) {
    if let Ok(described) = describe(sysfs, listing, None) {
        let text = described.to_string();
        if let Err(error) = open(text.as_bytes(), &[]) {
            panic!("{error:#}\n{text}");
        }
    }
}

/// The input as a listing of monitors, and as the connectors in a copy of sysfs.
pub fn machine(bytes: &[u8]) {
    let root = tempfile::tempdir().unwrap();
    let sysfs = root.path().join("sys/class/drm");
    let listing = root.path().join("listing");
    fs::write(&listing, bytes).unwrap();
    hold_to_its_word(&sysfs, Some(&listing));

    fs::create_dir(root.path().join("dev")).unwrap();
    let mut input = Unstructured::new(bytes);
    // The connectors end with the input.
    let _ = (0..8).try_for_each(|number| connector(&mut input, root.path(), number));
    hold_to_its_word(&sysfs, None);
}
