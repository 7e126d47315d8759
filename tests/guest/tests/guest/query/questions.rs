// SPDX-License-Identifier: GPL-2.0

//! Questions about the machine itself, about unknown links and about other drivers.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        with_no_adapter_a_question_is_about_the_machine,
        an_unknown_dock_is_created_at_its_slowest_and_other_drivers_answer_for_it,
    ]
}

fn with_no_adapter_a_question_is_about_the_machine() -> Result<()> {
    let machine = Machine::new().display("bochs-display").without_driver();
    let guest = machine.boot()?;
    guest.load("bochs", "")?;
    guest.sh("cat /sys/class/drm/card0-*/status && vidpnctl describe >/tmp/desk.toml")?;
    for question in ["recommend", "modes", "check Virtual-1=preferred"] {
        let file = ctl(&guest, &format!("{question} --file /tmp/desk.toml"))?;
        assert_eq!(file["verdict"], "yes");
        for options in ["", "--device card0"] {
            let mut unasked = ctl(&guest, &format!("{question} {options}"))?;
            assert_eq!(unasked["device"], "/sys/class/drm");
            unasked["device"] = file["device"].clone();
            assert_eq!(unasked, file);
        }
    }

    // Beside a virtual adapter, a connector of the other card is still found.
    guest.load(&driver(), "")?;
    create(&guest, &example("dock")?)?;
    assert_eq!(ctl(&guest, "check DP-1=preferred")?["name"], "dock");
    assert_eq!(ctl(&guest, "check Virtual-1=preferred")?["name"], "desk");
    Ok(())
}

fn an_unknown_dock_is_created_at_its_slowest_and_other_drivers_answer_for_it() -> Result<()> {
    let target = "[[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = '4K@120 4K@60 1080p60'\n";
    let description = format!(
        "name = 'dock'\nlinks.hub.standard = 'unknown'\n{}",
        target.repeat(3)
    );
    let (guest, minor) = boot(&description)?;
    let three = "check DP-1=4K@120 DP-2=4K@120 DP-3=4K@120";
    let offline = guest.run(&format!("vidpnctl {three} --file /tmp/adapter.toml"))?;
    assert_eq!(offline.status, Some(3));
    assert_eq!(ctl(&guest, three)?["verdict"], "no");
    assert_eq!(ctl(&guest, "check DP-1=1080p60")?["verdict"], "yes");
    destroy(&guest, minor)?;
    let warning = guest.run("vidpnctl create /tmp/adapter.toml")?.stderr;
    ensure!(
        warning.contains("link hub is unknown, and is taken as DP 1.2 with 2 lanes"),
        "{warning}"
    );

    // Other drivers are asked about the link as it is trained now.
    guest.sh("vidpnctl link hub --standard HBR3 --lanes 4")?;
    let two = "check DP-1=4K@60 DP-2=4K@60";
    let standard = ctl(&guest, two)?;
    assert_eq!(standard["verdict"], "no");
    let drivers = Vec::from_iter(items(&standard["drivers"]).map(|other| &other["driver"]));
    assert_eq!(drivers, ["i915", "xe"]);
    for (driver, verdict) in [("i915", "yes"), ("amdgpu", "no")] {
        let reply = ctl(&guest, &format!("{two} --driver {driver}"))?;
        assert_eq!(reply["verdict"], verdict, "{driver}");
    }
    Ok(())
}
