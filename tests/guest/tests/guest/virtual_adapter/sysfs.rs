// SPDX-License-Identifier: GPL-2.0

//! An adapter's place in sysfs, from which desktops choose the card that they draw on.

use super::boot;
use std::time::Duration;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![it_is_a_platform_device_and_its_name_is_free_while_a_client_stays]
}

fn resolve(guest: &Guest, path: &str) -> Result<String> {
    Ok(guest.sh(&format!("realpath -e {path}"))?.trim().into())
}

fn it_is_a_platform_device_and_its_name_is_free_while_a_client_stays() -> Result<()> {
    let guest = boot()?;

    let mut clients = Vec::new();
    for minor in 0..2 {
        let adapter = guest.create("a", &[("target.0/modes", "96x64")])?;
        let card = format!("/sys/class/drm/card{minor}");
        let place = format!("/sys/devices/vidpn-a/drm/card{minor}");
        assert_eq!(resolve(&guest, &card)?, place);
        assert_eq!(
            resolve(&guest, &format!("{card}/device/drm/card{minor}"))?,
            place
        );
        assert_eq!(
            resolve(&guest, &format!("{card}/device/subsystem"))?,
            "/sys/bus/platform"
        );
        guest.await_file(
            &format!("{card}/device/uevent"),
            "MODALIAS=platform:vidpn-a",
        )?;
        let files = guest.list(&format!("{card}/device/driver"))?;
        ensure!(!files.contains(&"unbind".into()), "root can unbind it");

        let node = format!("DEVNAME=dri/card{minor}");
        let is_added = |event: &String| event.contains("ACTION=add") && event.contains(&node);
        until(|| {
            let events = guest.uevents(Duration::ZERO)?;
            ensure!(events.iter().any(is_added), "udev is not told of the card");
            Ok(())
        })?;

        let client = adapter.client()?;
        let head = client.head(0)?;
        adapter.expect(0, &client.light(&head, head.preferred()?, minor)?.image())?;
        clients.push(client);
        adapter.destroy()?;
        let left = guest.sh("find /sys/devices /sys/bus/platform -name 'vidpn-*'")?;
        ensure!(left.is_empty(), "{left}");
        // The second adapter must be bound even though the bus no longer does that by itself.
        guest.write("/sys/bus/platform/drivers_autoprobe", "0")?;
    }
    Ok(())
}
