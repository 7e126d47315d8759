// SPDX-License-Identifier: GPL-2.0

//! Commands that race, that are stopped, or that ask for one card too many.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        plugs_at_once_each_get_their_own_result,
        a_create_that_is_stopped_leaves_all_or_nothing,
        a_card_too_many_is_refused
    ]
}

fn plugs_at_once_each_get_their_own_result() -> Result<()> {
    let guest = dark().cpus(2).boot()?;
    let adapter = guest.create(
        "shared",
        &[("target.0/modes", "320x200"), ("target.1/modes", "320x200")],
    )?;
    let spoil = format!(
        "until [ -e /tmp/stop ]; do echo nonsense >{}/target.1/modes; done",
        adapter.path
    );
    guest.spawn("spoil", &spoil)?;
    guest.sh("for n in $(seq 20); do vidpnctl plug Virtual-1 --mode 640x480 || exit; done; touch /tmp/stop")?;
    assert_eq!(adapter.get("target.0/error")?, "");
    ensure!(adapter.get("target.1/error")?.contains("nonsense"));
    Ok(())
}

fn a_create_that_is_stopped_leaves_all_or_nothing() -> Result<()> {
    let guest = dark().cpus(2).boot()?;
    guest.write(
        "/tmp/a.toml",
        format!(
            "name = 'a'\n{}",
            "[[targets]]\nmodes = ['640x480']\n".repeat(16)
        ),
    )?;
    let directory = format!("{}/a", VirtualAdapter::ROOT);
    for (signal, part) in [("TERM", "."), ("HUP", "target.8")] {
        guest.run(&format!("vidpnctl create /tmp/a.toml & until [ -e {directory}/{part} ]; do :; done; kill -{signal} $!; wait"))?;
        assert_eq!(guest.read(&format!("{directory}/enabled"))?, "1\n");
        guest.sh("vidpnctl destroy a")?;
    }
    Ok(())
}

fn a_card_too_many_is_refused() -> Result<()> {
    let guest = dark().boot()?;
    guest.sh(&format!(
        "cd {} && mkdir -p $(seq -f a%g/target.0 128) &&
         for a in a*; do echo 0 >$a/target.0/connected && echo 1 >$a/enabled || exit; done",
        VirtualAdapter::ROOT
    ))?;
    guest.sh("for card in /dev/dri/card*; do : <$card || exit; done")?;
    let refusal = guest.run("vidpnctl add 640x480")?;
    ensure!(
        refusal.status == Some(2) && refusal.stderr.contains("128 cards"),
        "{refusal:?}"
    );
    assert_eq!(guest.list(VirtualAdapter::ROOT)?.len(), 128);
    Ok(())
}
