// SPDX-License-Identifier: GPL-2.0

//! What the EDID of an added monitor says, and finding a monitor by its name.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![a_name_is_one_monitor, an_added_monitor_has_its_own_edid]
}

fn edid(guest: &Guest, number: u32) -> Result<Vec<u8>> {
    guest.read_bytes(&format!("/sys/class/drm/card0-Virtual-{number}/edid"))
}

/// A generated EDID has a CTA block only for HDR.
fn has_hdr(edid: &[u8]) -> bool {
    edid.get(128) == Some(&2)
}

fn a_name_is_one_monitor() -> Result<()> {
    let guest = boot()?;
    guest.sh("vidpnctl allow audio && vidpnctl add 96x64")?;
    let add = |options: &str| guest.sh(&format!("{AS_MEMBER} vidpnctl add {options}"));
    assert_eq!(add("96x64 --name 'my tablet' --hdr")?, "Virtual-2\n");
    ensure!(has_hdr(&edid(&guest, 2)?));
    guest.sh("vidpnctl remove Virtual-1")?;
    assert_eq!(add("80x72 --name 'My Tablet'")?, "Virtual-2\n");
    assert_eq!(connected(&guest)?, "0100");
    ensure!(!has_hdr(&edid(&guest, 2)?));

    // The driver takes no list as long as this from a member, and the old monitor stays.
    let modeline = |n| format!(" 'Modeline 25.175 640 656 752 {n} 480 490 492 525 +hsync +vsync'");
    let long = String::from_iter((800..900).map(modeline));
    let command = format!("{AS_MEMBER} vidpnctl add --name 'my tablet' {long}");
    fails_with(&guest, &command, "4094 bytes")?;
    shows_a_picture(&guest, "Virtual-2", (80, 72))?;

    guest.sh("for n in 1 2 3; do vidpnctl add 96x64 --name phone & done; wait")?;
    assert_eq!(connected(&guest)?, "1100");
    guest.sh("vidpnctl plug Virtual-3 --mode 96x64 --name phone")?;
    fails_with(&guest, "vidpnctl remove phone", "Virtual-1, Virtual-3")?;
    let remove = format!("{AS_MEMBER} vidpnctl remove 'my tablet'");
    assert_eq!(guest.sh(&remove)?, "Removed Virtual-2\n");
    fails_with(&guest, &remove, "no monitor is named my tablet")?;
    assert_eq!(connected(&guest)?, "1010");
    Ok(())
}

fn an_added_monitor_has_its_own_edid() -> Result<()> {
    const SERIAL: std::ops::Range<usize> = 12..16;
    /// Where the CTA block has the code of the peak, which is 50 × 2^(code / 32) cd/m².
    const PEAK: usize = 128 + 15;

    let guest = boot()?;
    guest.sh("vidpnctl add 96x64")?;
    let first = edid(&guest, 1)?;
    guest.sh("vidpnctl remove Virtual-1 && vidpnctl add 80x72")?;
    assert_ne!(edid(&guest, 1)?[SERIAL], first[SERIAL]);
    guest.sh("vidpnctl add 96x64@60 && vidpnctl add 96x64")?;
    assert_eq!(edid(&guest, 2)?, first);
    assert_ne!(edid(&guest, 3)?[SERIAL], first[SERIAL]);
    guest.sh("vidpnctl remove Virtual-2 && vidpnctl plug Virtual-1 --mode 96x64")?;
    assert_eq!(edid(&guest, 1)?, first);

    guest.sh("vidpnctl add 800x600 --name tv --peak-nits '1600 nits'")?;
    let tv = edid(&guest, 2)?;
    assert_eq!(tv[PEAK], 160);
    guest.sh("vidpnctl add 800x600 --name tv --peak-nits 1600 --hdr=false")?;
    ensure!(!has_hdr(&edid(&guest, 2)?));
    for (options, message) in [
        ("80x72 --name tv --peak-nits 99", "from 100 to 10000"),
        ("--edid /etc/group", "/etc/group"),
        ("80x72 --edid /tmp/tv", "cannot be used with"),
        ("-- true", "required"),
    ] {
        fails_with(&guest, &format!("vidpnctl add {options}"), message)?;
    }
    assert_eq!(connected(&guest)?, "1110");

    // A pipe can be read only once.
    guest.write("/tmp/tv", &tv)?;
    guest.sh("vidpnctl remove tv && cat /tmp/tv | vidpnctl add --edid /proc/self/fd/0")?;
    assert_eq!(edid(&guest, 2)?, tv);
    shows_a_picture(&guest, "Virtual-2", (800, 600))
}
