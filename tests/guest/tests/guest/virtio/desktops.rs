// SPDX-License-Identifier: GPL-2.0

//! Stock compositors on the adapter.

use std::time::Duration;
use vidpn_guest::host::{machine, resize};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![compositors_show_a_desktop_that_stays_when_the_window_changes]
}

fn compositors_show_a_desktop_that_stays_when_the_window_changes() -> Result<()> {
    let guest = machine("virtio-vga,xres=640,yres=480", 1).boot()?;
    // Each starts at the size that the window was given under the one before.
    let sizes = [(640, 480), (801, 601), (645, 400), (1024, 600)];
    for (desktop, sizes) in Desktop::ALL.into_iter().zip(sizes.windows(2)) {
        desktop.start(&guest, "", "")?;
        let shown = guest
            .screen()
            .await_that(|image| Desktop::is_shown(image).map(|()| image.size()));
        assert_eq!(shown.context(desktop.name())?, sizes[0]);

        guest.uevents(Duration::ZERO)?;
        resize(&guest, 0, sizes[1])?;
        guest.await_hotplug()?;
        guest
            .screen()
            .await_that(Desktop::is_shown)
            .context(desktop.name())?;
        desktop.stop(&guest)?;
        assert_eq!(guest.client()?.refusals()?, "", "{}", desktop.name());
    }
    Ok(())
}
