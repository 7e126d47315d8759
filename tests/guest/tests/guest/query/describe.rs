// SPDX-License-Identifier: GPL-2.0

//! `describe` on a card whose docks only its connectors' `PATH` tells apart.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![describe_reads_the_docks_of_a_card_that_has_a_master]
}

/// The machine has vidpn's card, below files in sysfs like those of amdgpu.
fn describe_reads_the_docks_of_a_card_that_has_a_master() -> Result<()> {
    let target = |link| format!("[[targets]]\ntype = 'DP'\nlink = '{link}'\nmodes = '640x480'\n");
    let link = |name| format!("links.{name} = {{ standard = 'DP 1.2', mst = true }}\n");
    let links = ["a", "b"].map(link).concat();
    let targets = ["b", "a", "b"].map(target).concat();
    let (guest, minor) = boot(&format!("name = 'docks'\n{links}{targets}"))?;
    guest.sh(&format!(
        "mkdir -p /tmp/m/dev /tmp/m/sys/class/drm/card{minor}/device && cd /tmp/m && \
         ln -s /dev/dri dev/dri && ln -s /sys/kernel sys/kernel && cd sys/class/drm && \
         echo DRIVER=amdgpu >card{minor}/device/uevent && \
         for n in 1 2 3; do \
           port=card{minor}-DP-$n; mkdir -p $port/drm_dp_aux$n; echo connected >$port/status; \
           echo DPMST >$port/drm_dp_aux$n/name; \
           cat /sys/class/drm/$port/connector_id >$port/connector_id; \
         done && \
         for n in 1 2; do \
           aux=card{minor}-DP-1$n/drm_dp_aux1$n; mkdir -p $aux; \
           echo AMDGPU DM aux hw bus $n >$aux/name; \
         done"
    ))?;
    let mut registers = [0; 0x200];
    for (address, value) in [(0x100, 0x14), (0x101, 4), (0x111, 7)] {
        registers[address] = value;
    }
    guest.write("/tmp/m/dev/drm_dp_aux11", registers)?;
    guest.write("/tmp/m/dev/drm_dp_aux12", registers)?;
    let links = || -> Result<Vec<String>> {
        let text = guest.sh("vidpnctl describe --sysfs /tmp/m/sys/class/drm")?;
        let values = text.lines().filter_map(|line| line.strip_prefix("link = "));
        let names = values.filter_map(|value| value.split("   #").next());
        Ok(names.map(|name| name.replace('"', "")).collect())
    };

    assert_eq!(links()?, ["[dock-dp-11, dock-dp-12]"; 3]);
    let _master = guest.client()?;
    assert_eq!(links()?, ["dock-dp-12", "dock-dp-11", "dock-dp-12"]);
    Ok(())
}
