// SPDX-License-Identifier: GPL-2.0

//! Commits fail and EDIDs are late, at random, while members who may lose their right watch.

use super::{
    expect_no_leak, in_batches, length, play, quiet, random::heads, room_of_a_member, still_works,
};
use crate::cases::edids;
use crate::rig::{Device, Rig};
use vidpn_guest::stress::{Role, MEANWHILE, MEMBER};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![under_members]
}

/// Creates a dock with DSC and three monitors, the first of them behind a socket of HDMI 2.1.
pub fn dock(guest: &Guest) -> Result<Rig<'_>> {
    let target =
        |keys| format!("[[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = '640x480'\n{keys}\n");
    let description = format!(
        "name = 'dock'\ndriver = 'i915'\nrender_node = true\n\
         links.hub = {{ standard = 'DP 1.4', mst = true, dsc = true }}\n{}",
        ["standard = 'HDMI 2.1'", "", ""].map(target).concat()
    );
    Ok(Rig {
        guest,
        device: Device::Virtual,
        adapter: Some(guest.create_described("dock", &description)?),
    })
}

fn under_members() -> Result<()> {
    let guest = &quiet(Machine::new()).cpus(2).boot()?;
    let rig = dock(guest)?;
    let adapter = rig.adapter.as_ref().context("there is no adapter")?;
    let minor = adapter.minor()?;
    let path = || adapter.path.clone();
    let targets = Vec::from_iter((0..3).map(|n| format!("{}/target.{n}", adapter.path)));
    let mode = Mode::forced((64, 64), 250);
    let room = || {
        adapter.set("group", MEMBER.1.to_string())?;
        let client = adapter.client()?;
        client.light(&client.head(0)?, mode, 1)?;
        room_of_a_member(guest, adapter)
    };
    let first_room = room()?;

    let flip = Role::Flip {
        heads: heads(guest, minor)?,
        mode,
        exporter: guest.exporter()?,
    };
    let capture = Role::Capture {
        targets: targets.clone(),
    };
    let [left, right] = edids::tiled_5k();
    let plug = Role::Plug {
        targets,
        edids: vec![left, right, edids::tv_hdr(), edids::panel_with_formulas()],
    };
    let user = Some(MEMBER);
    let roles = [
        (flip, 60),
        (plug, MEANWHILE),
        (capture, MEANWHILE),
        (Role::Watch { minor, user }, MEANWHILE),
        (Role::Watch { minor, user: None }, MEANWHILE),
        (Role::Allow { adapter: path() }, MEANWHILE),
        (Role::Fail { adapter: path() }, MEANWHILE),
    ];
    let (mut seeds, mut sums) = (first_seed()?.., vec![(0, 0); roles.len()]);
    in_batches(length(1, 30)?, || {
        for (sum, tally) in sums.iter_mut().zip(play(guest, minor, &roles, &mut seeds)?) {
            *sum = (sum.0 + tally.yes, sum.1 + tally.no);
        }
        adapter.set("fail", "0")?;
        adapter.plug(0, "modes", "640x480")?;
        still_works(&rig)?;
        println!("flipped, plugged, captured, seen by member and root, allowed, failed: {sums:?}");
        Ok(sums.iter().all(|&(yes, no)| yes > 0 && no > 0))
    })?;
    assert_eq!(room()?, first_room);
    guest.sh("vidpnctl why --clear")?;
    expect_no_leak(&rig)
}
